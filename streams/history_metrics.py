"""The metrics of a worker that has a history. Without one, these series do not exist."""

from collections.abc import Callable, Iterator

from prometheus_client import Histogram, Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from state.postgres import PostgresHistory
from streams.upkeep import Upkeep

_BOUNDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


class HistoryMetrics(Collector):
    def __init__(
        self, history: PostgresHistory, upkeep: Callable[[], list[Upkeep]], waiting: Callable[[], int]
    ) -> None:
        self._tally = history.tally
        self._upkeep = upkeep
        self._waiting = waiting
        self._seconds = Histogram(
            "tarifa_history_seconds", "A call to PostgreSQL.", ["operation"], buckets=_BOUNDS, registry=None
        )
        series = {operation: self._seconds.labels(operation) for operation in ("read", "write")}
        history.on_call = lambda operation, seconds: series[operation].observe(seconds)

    def collect(self) -> Iterator[Metric]:
        tally, upkeep = self._tally, self._upkeep()
        for name, meaning, level in (
            ("up", "1 unless the last write to PostgreSQL failed.", not any(one.failing for one in upkeep)),
            ("unmoved", "Journals and archives of invoices that wait in Redis.", sum(one.waiting for one in upkeep)),
            ("waiting_partitions", "Partitions in which an event waits for PostgreSQL.", self._waiting()),
        ):
            yield GaugeMetricFamily(f"tarifa_history_{name}", meaning, level)
        for name, meaning, count in (
            ("written", "Rows written to PostgreSQL.", tally.written),
            ("deleted", "Rows deleted from PostgreSQL, since nothing needed them.", tally.deleted),
            ("missing", "Times that PostgreSQL lacked what Redis names.", tally.missing),
        ):
            yield CounterMetricFamily(f"tarifa_history_{name}", meaning, count)
        yield from self._seconds.collect()
