"""Which notices an account's consumers have had, so that a correction tells them only what is new."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b

from msgspec import Struct
from msgspec.structs import replace

from rater.engine.counters import Notice
from rater.engine.restrictions import in_effect
from rater.model.calendar import Calendar
from rater.model.records import Notification, Scope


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
    # Movable restrictions that snapshots raise or end after the latest event. They are told as soon as the
    # snapshot arrives, with its time, and pass into `restrictions` when events get that far.
    scheduled: list[Notice] = []

    def news(self, notices: Sequence[Notice]) -> list[Notice]:
        """Of notices raised by going forward, those that change what the consumers know."""
        news: list[Notice] = []
        for notice in notices:
            if notice in self.scheduled:
                self.scheduled.remove(notice)
                self.restrictions[notice.subject] = notice
            elif changes := list(self._changes([notice])):
                news += changes
                self.scheduled = [later for later in self.scheduled if later.scope != notice.scope]
        return news

    def corrections(
        self, notices: list[Notice], cause: str, since: int, now: int, legacy: bool = False
    ) -> list[Notice]:
        """What brings the consumers to where a replay has ended.

        The replay began after `since` and raised `notices`, which start with the restrictions that stood then.
        Before format 3 (`legacy`), a restriction that had run out could hold back the release of one that had not.
        """
        self.restrictions.update((notice.subject, notice) for notice in self.scheduled if notice.time <= now)
        told = [notice for notice in self.scheduled if notice.time > now]
        self.scheduled = [notice for notice in notices if notice.movable and notice.time > now]
        so_far = [notice for notice in notices if not notice.movable or notice.time <= now]
        news = self._corrections(so_far, cause, since, now, legacy)
        for scope in dict.fromkeys(notice.scope for notice in (*told, *self.scheduled)):
            past, planned, wanted, fresh = (_within(scope, some) for some in (so_far, told, self.scheduled, news))
            before, after = _rescheduling(past, planned, wanted, fresh, cause)
            news = [*before, *news, *after]
        return news

    def _changes(self, notices: Iterable[Notice]) -> Iterator[Notice]:
        for notice in notices:
            if notice.percent:
                if notice.percent > self.thresholds.get(notice.subject, (0, 0))[0]:
                    self.thresholds[notice.subject] = notice.percent, notice.time
                    yield notice
            elif (notice.kind == "release") == self._stands(notice.subject):
                self.restrictions[notice.subject] = notice
                yield notice

    def _corrections(self, notices: list[Notice], cause: str, since: int, now: int, legacy: bool) -> list[Notice]:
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
        changes = list(self._changes([*causeless, *due]))
        # A release that is brought forward must not lift a restriction that follows it.
        news = [*changes, *sooner] if legacy else [*sooner, *changes]
        self.restrictions.update(last)
        for notice in news:
            # One that ran out and whose release is held back still counts as told, so it is not raised again.
            ran_out = notice.kind == "release" and (notice.until or 0) <= now and notice.subject in told_before
            if ran_out and _overtaken(notice, unchanged):
                self.restrictions[notice.subject] = told_before[notice.subject]
        running = unchanged if legacy else [notice for notice in unchanged if in_effect(notice, now)]
        return [n for n in news if not _overtaken(n, running if _ends_one_running(n, now) else unchanged)]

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


def _within(scope: Scope | None, notices: list[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.scope == scope]


def _rescheduling(
    past: list[Notice], planned: list[Notice], wanted: list[Notice], fresh: list[Notice], cause: str
) -> tuple[list[Notice], list[Notice]]:
    """What replaces one scope's `planned` notices by the `wanted` ones: some go before its `fresh` news, some after.

    A notification overrides those before it from its own time on. So fresh news wipes out the whole plan, and
    a plan is withdrawn by saying again what holds before it.
    """
    kept = 0
    while not fresh and kept < min(len(planned), len(wanted)) and planned[kept] == wanted[kept]:
        kept += 1
    withdrawn = planned[kept:]
    if not withdrawn:
        return [], wanted[kept:]
    start = withdrawn[0].time
    holding = [n for n in [*past, *wanted[:kept]][-1:] if n.kind != "release" and in_effect(n, start)]
    raised = [n for n in withdrawn if n.kind != "release"][-1:]
    ends = [replace(n, kind="release", event=cause, time=start, kbps=None) for n in raised]
    return ends, [*(n for n in holding if n not in fresh), *wanted[kept:]]


def _ends_one_running(notice: Notice, now: int) -> bool:
    return notice.kind == "release" and in_effect(notice, now)


def _overtaken(notice: Notice, standing: list[Notice]) -> bool:
    """A consumer keeps one restriction for each scope, so news of an older one must not undo a newer one."""
    return any(newer.scope == notice.scope and newer.time >= notice.time for newer in standing)
