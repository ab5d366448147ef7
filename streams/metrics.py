"""The worker's Prometheus metrics. They are updated once a batch, after it is published. No label holds a number."""

import time
from bisect import bisect_left
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector

from rater.model.calendar import SECOND
from rater.model.errors import Reason
from rater.model.money import Currency
from rater.model.records import NotificationKind
from streams.counts import Counts
from streams.partition import Done, Partition

_UNITS = {"call": "seconds", "hotspot": "seconds", "sms": "messages", "mms": "messages", "data": "bytes"}
_LATENCY_BOUNDS = (0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.25, 0.5, 1.0, 2.5, 10.0, 60.0, 600.0, 3600.0)


class _Latency(Collector):
    """A histogram that takes a batch at once: observing each event would cost a tenth of rating it."""

    def __init__(self) -> None:
        self._at_most = [0] * (len(_LATENCY_BOUNDS) + 1)
        self._sum_ms = 0

    def observe(self, received_ms: list[int], now_ms: int) -> None:
        ordered = sorted(received_ms)
        for index, bound in enumerate(_LATENCY_BOUNDS):
            self._at_most[index] += len(ordered) - bisect_left(ordered, now_ms - bound * 1000)
        self._at_most[-1] += len(ordered)
        past = ordered[: bisect_left(ordered, now_ms)]  # a sender's clock may be ahead
        self._sum_ms += now_ms * len(past) - sum(past)

    def collect(self) -> Iterator[HistogramMetricFamily]:
        buckets = list(zip([*map(str, _LATENCY_BOUNDS), "+Inf"], self._at_most, strict=True))
        yield HistogramMetricFamily(
            "tarifa_latency_seconds", "From an event's Kafka timestamp to publication.", buckets, self._sum_ms / 1000
        )


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        sale = ("plan", "destination", "currency")
        self._events = self._counter("events", "Events by what became of them on arrival.", "type", "outcome")
        self._rejections = self._counter("rejections", "Rejected records.", "reason")
        self._duplicates = self._counter("duplicates", "Events dropped as repeats.")
        self._revisions = self._counter("revisions", "Rated records after an event's first.")
        self._charged = self._counter("charged", "Money added to bills.", *sale)
        self._refunded = self._counter("refunded", "Money taken back by revisions.", *sale)
        self._usage = self._counter("usage", "Usage rated.", "plan", "destination", "unit")
        self._notifications = self._counter("notifications", "Notifications raised.", "kind")
        self._used_up = self._counter("allowances_used_up", "Thresholds of 100% raised.", "allowance")
        self._invoices = self._counter("invoices_issued", "Invoices issued by bill runs.")
        self._unsettled = self._counter("unsettled", "Events that bill runs found unsettled.", "reason")
        self._run_active = self._gauge("bill_run_active", "1 while a bill run is under way.", "partition")
        self._open_month_end = self._gauge(
            "first_open_month_end_timestamp_seconds", "When the month to close next ends, or ended.", "partition"
        )
        self.recoveries = self._counter("recoveries", "Times that a partition had to be taken over again.")
        self._batch = self._histogram("batch_events", "Records in a batch.", 1, 10, 30, 100, 300, 1000, 2000, 5000)
        self._commit = self._histogram(
            "redis_commit_seconds", "A batch's Lua call.", 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5
        )
        self._latency = _Latency()
        self.registry.register(self._latency)
        self.lag = self._gauge("consumer_lag", "Offsets not yet rated.", "partition")
        self.partitions = self._gauge("partitions_owned", "Partitions assigned to this worker.")
        self.ready = self._gauge("ready", "1 while the worker can commit.")
        self.refused = self._gauge("refused_partitions", "Partitions whose commits Redis refuses, or has torn.")
        self.cached = self._gauge("cached_accounts", "Accounts held in memory.")
        self.catalog = self._gauge("catalog_info", "The catalogs that its partitions rate by.", "version")
        # Prometheus sees no increase in a series that first appears at 1, and would miss the first throttle.
        for reason in get_args(Reason):
            self._rejections.labels(reason)
        for reason in (*get_args(Reason), "unmatched_cancel"):
            self._unsettled.labels(reason)
        for kind in get_args(NotificationKind):
            self._notifications.labels(kind)

    def observe(self, done: Done) -> None:
        self._commit.observe(done.commit_seconds)
        if done.counts:  # a batch that is only replayed was counted when it was first rated
            self._batch.observe(done.records)
            self._latency.observe(done.batch.received_ms, time.time_ns() // 1_000_000)
            self._count(done.counts, done.batch.context.catalog.currency)

    def observe_takeover(self, index: int, partition: Partition) -> None:
        if partition.recovered:
            self._count(partition.recovered, partition.catalog.currency)
        self.observe_bill_runs(index, partition)

    def observe_bill_runs(self, index: int, partition: Partition) -> None:
        """Where no month was ever closed these series do not exist, so nothing can be overdue."""
        if runs := partition.control.state.runs:
            first_open = runs[-1].month + runs[-1].finished
            self._run_active.labels(index).set(not runs[-1].finished)
            self._open_month_end.labels(index).set(partition.catalog.calendar.midnight(first_open + 1) // SECOND)

    def forget_bill_runs(self, index: int) -> None:
        self._run_active.remove(index)
        self._open_month_end.remove(index)

    def _count(self, counts: Counts, currency: Currency) -> None:
        for (event_type, outcome), count in counts.outcomes.items():
            self._events.labels(event_type, outcome).inc(count)
            if outcome == "duplicate":
                self._duplicates.inc(count)
        self._count_sales(counts, currency)
        self._revisions.inc(counts.revisions)
        self._invoices.inc(counts.invoices)
        for counter, by_label in (
            (self._rejections, counts.rejections),
            (self._notifications, counts.notifications),
            (self._used_up, counts.allowances_used_up),
            (self._unsettled, counts.unsettled),
        ):
            for label, count in by_label.items():
                counter.labels(label).inc(count)

    def _count_sales(self, counts: Counts, currency: Currency) -> None:
        whole = 10**currency.decimals  # Prometheus knows only floats; bills come from the records
        for (plan, destination, usage), revenue in counts.sales.items():
            for counter, amount in ((self._charged, revenue.charged), (self._refunded, revenue.refunded)):
                if amount:
                    counter.labels(plan, destination or usage, currency.code).inc(amount / whole)
            if usage in _UNITS:
                self._usage.labels(plan, destination or usage, _UNITS[usage]).inc(revenue.quantity)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"tarifa_{name}", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"tarifa_{name}", meaning, labels, registry=self.registry)

    def _histogram(self, name: str, meaning: str, *bounds: float) -> Histogram:
        return Histogram(f"tarifa_{name}", meaning, buckets=bounds, registry=self.registry)
