"""Which notices an account's consumers have had, so that a correction tells them only what is new."""

from collections.abc import Iterable, Iterator, Sequence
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

    def news(self, notices: Sequence[Notice]) -> Iterator[Notice]:
        """Of notices raised by going forward, those that change what the consumers know.

        What a snapshot raises was told when the snapshot arrived, and is not gone through again at the next event.
        """
        told_up_to = {n.subject: index for index, n in enumerate(notices) if n == self.restrictions.get(n.subject)}
        return self._changes(n for index, n in enumerate(notices) if index > told_up_to.get(n.subject, -1))

    def corrections(self, notices: list[Notice], cause: str, since: int, now: int) -> list[Notice]:
        """What brings the consumers to where a replay has ended.

        The replay began after `since` and raised `notices`, which start with the restrictions that stood then.
        """
        last = {notice.subject: notice for notice in notices if notice.scope}
        interim = self._reschedule(notices, last, cause, now)
        unchanged = [
            notice
            for notice in last.values()
            if notice.kind != "release" and self._stands(notice.subject) and notice.subject not in interim
        ]
        causeless = [
            _withdrawn(told, cause)
            for subject, told in self.restrictions.items()
            if told.time > since and subject not in last
        ]
        # Of a restriction that the consumers have heard of, only its last state can be news.
        due = [
            step
            for n in notices
            if n.subject not in self.restrictions or n is last[n.subject]
            for step in (*interim.get(n.subject, ()), n)
        ]
        sooner = [notice for notice in last.values() if self._ends_sooner(notice, now)]
        told_before = dict(self.restrictions)
        news = [*self._changes([*causeless, *due]), *sooner]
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

    def _changes(self, notices: Iterable[Notice]) -> Iterator[Notice]:
        for notice in notices:
            if notice.percent:
                if notice.percent > self.thresholds.get(notice.subject, (0, 0))[0]:
                    self.thresholds[notice.subject] = notice.percent, notice.time
                    yield notice
            elif (notice.kind == "release") == self._stands(notice.subject):
                self.restrictions[notice.subject] = notice
                yield notice

    def _reschedule(
        self, notices: list[Notice], last: dict[str, Notice], cause: str, now: int
    ) -> dict[str, tuple[Notice, ...]]:
        """Restrictions that end in the state last told, but get there at another time, which is still to come.

        A future snapshot can cause that: a limit is lifted today, and comes back on Monday. Each such subject's
        last notice must be told again, after what holds until then.
        """
        interim: dict[str, tuple[Notice, ...]] = {}
        for subject, notice in last.items():
            told = self.restrictions.get(subject)
            if not told or told.kind != notice.kind or told.time == notice.time or max(told.time, notice.time) <= now:
                continue
            earlier = [n for n in notices if n.subject == subject][-2:-1]
            if notice.kind == "release":
                if notice.scope == "spend" and notice.time > told.time and earlier:
                    interim[subject] = (earlier[0],)
            elif notice.time > told.time:
                interim[subject] = (earlier[0] if earlier else _withdrawn(told, cause),)
            else:
                interim[subject] = ()
                self.restrictions[subject] = _withdrawn(told, cause)
        return interim

    def _stands(self, subject: str) -> bool:
        return subject in self.restrictions and self.restrictions[subject].kind != "release"

    def _ends_sooner(self, notice: Notice, now: int) -> bool:
        """A release dated in the future would leave the line slow until then, though it has become due sooner."""
        told = self.restrictions.get(notice.subject)
        return told is not None and told.kind == notice.kind == "release" and told.time > max(notice.time, now)


def _withdrawn(told: Notice, cause: str) -> Notice:
    return replace(told, kind="release", event=cause, kbps=None)


def _overtaken(notice: Notice, standing: list[Notice]) -> bool:
    """A consumer keeps one restriction for each scope, so news of an older one must not undo a newer one."""
    return any(newer.scope == notice.scope and newer.time >= notice.time for newer in standing)
