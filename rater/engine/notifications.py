"""Which notices an account's consumers have had, so that a correction tells them only what is new."""

from collections.abc import Iterable, Iterator
from hashlib import blake2b

from msgspec import Struct
from msgspec.structs import replace

from rater.engine.counters import Notice
from rater.model.calendar import Calendar
from rater.model.records import Notification


def notification(calendar: Calendar, account: str, notice: Notice, sequence: int) -> Notification:
    name = "\0".join((account, str(sequence), notice.kind, notice.subject, notice.event))
    return Notification(
        f"ntf_{blake2b(name.encode(), digest_size=12).hexdigest()}",
        notice.kind,
        account,
        notice.event,
        calendar.text(notice.time),
        sequence,
        notice.allowance,
        notice.percent,
        notice.kbps,
        until=calendar.text(notice.until) if notice.until else None,
        scope=notice.scope,
        numbers=notice.numbers,
    )


class Notified(Struct, array_like=True, gc=False):
    """Keyed by subject, since after a correction another event may be the one that raises a notice."""

    sequence: int = 0
    thresholds: dict[str, tuple[int, int]] = {}  # the highest percent told, and when
    restrictions: dict[str, Notice] = {}  # the last thing told: the throttle or block, or its release

    def news(self, notices: Iterable[Notice]) -> Iterator[Notice]:
        """Of notices raised by going forward, those that change what the consumers know."""
        for notice in notices:
            if notice.percent:
                if notice.percent > self.thresholds.get(notice.subject, (0, 0))[0]:
                    self.thresholds[notice.subject] = notice.percent, notice.time
                    yield notice
            elif (notice.kind == "release") == self._stands(notice.subject):
                self.restrictions[notice.subject] = notice
                yield notice

    def corrections(self, notices: list[Notice], cause: str, since: int, now: int) -> list[Notice]:
        """What brings the consumers to where a replay has ended.

        The replay began after `since` and raised `notices`, which start with the restrictions that stood then.
        """
        last = {notice.subject: notice for notice in notices if notice.scope}
        unchanged = [notice for notice in last.values() if notice.kind != "release" and self._stands(notice.subject)]
        causeless = [
            replace(told, kind="release", event=cause, kbps=None)
            for subject, told in self.restrictions.items()
            if told.time > since and subject not in last
        ]
        # Of a restriction that the consumers have heard of, only its last state can be news.
        due = [n for n in notices if n.subject not in self.restrictions or n is last[n.subject]]
        sooner = [notice for notice in last.values() if self._ends_sooner(notice, now)]
        told_before = dict(self.restrictions)
        news = [*self.news([*causeless, *due]), *sooner]
        self.restrictions.update(last)
        for notice in news:
            # One that ran out and whose release is held back still counts as told, so it is not raised again.
            ran_out = notice.kind == "release" and (notice.until or 0) <= now and notice.subject in told_before
            if ran_out and _overtaken(notice, unchanged):
                self.restrictions[notice.subject] = told_before[notice.subject]
        return [notice for notice in news if not _overtaken(notice, unchanged)]

    def forget_before(self, instant: int) -> None:
        self.thresholds = {subject: told for subject, told in self.thresholds.items() if told[1] >= instant}
        self.restrictions = {
            subject: told for subject, told in self.restrictions.items() if (told.until or 0) > instant
        }

    def _stands(self, subject: str) -> bool:
        return subject in self.restrictions and self.restrictions[subject].kind != "release"

    def _ends_sooner(self, notice: Notice, now: int) -> bool:
        """A release dated in the future would leave the line slow until then, though it has become due sooner."""
        told = self.restrictions.get(notice.subject)
        return told is not None and told.kind == notice.kind == "release" and told.time > max(notice.time, now)


def _overtaken(notice: Notice, standing: list[Notice]) -> bool:
    """A consumer keeps one restriction for each scope, so news of an older one must not undo a newer one."""
    return any(newer.scope == notice.scope and newer.time >= notice.time for newer in standing)
