"""Usage of a number that no account holds is kept in suspense, so that a late snapshot can still have it rated."""

from rater.ledger.duplicates import restart_id_filter
from rater.ledger.ledger import Ledger
from rater.ledger.profile import Profile, blank_state
from rater.model.calendar import FOREVER


def note_suspense(ledger: Ledger, received: int) -> None:
    profile = ledger.profile
    if not profile.assignments and all(entry.reason for entry in profile.snapshots):
        profile.in_suspense_since = max(profile.in_suspense_since or 1, min(received, FOREVER))
        ledger.unsaved.profile = True


def expire(ledger: Ledger, cutoff: int) -> None:
    """Forget the number, unless an event of it has come since the cutoff."""
    profile = ledger.profile
    if profile.in_suspense_since and profile.in_suspense_since < cutoff:
        ledger.unsaved.dropped_months += profile.months
        ledger.unsaved.profile = True
        ledger.profile, ledger.journals = Profile(ledger.context.catalog.version), {}
        ledger.resume_from(blank_state())
        restart_id_filter(ledger)
