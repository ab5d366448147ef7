"""A batch's records as they will be sent, kept in Redis until Kafka has them."""

from collections.abc import Mapping, Sequence

import msgspec
from cramjam import lz4
from msgspec import Struct

from rater.ledger.messages import Message
from rater.ledger.outputs import Outputs
from rater.model.invoices import Invoice
from rater.model.records import Notification, Rated
from state.placement import partition_of
from streams.internal import Internal, ToPartition, internal_header

Headers = list[tuple[str, bytes]]


class OutputBatch(Struct, array_like=True):
    """Records for one partition. Part of the stored format."""

    topic: str  # without the prefix
    partition: int
    keys: list[bytes | None] = []
    values: list[bytes] = []
    headers: list[Headers] = []  # one for each record, or none at all


class _StoredBatch(OutputBatch):
    """Its values are views of the unpacked outbox, which may be very large and is thus held only once."""

    values: list[memoryview] = []  # type: ignore[assignment]


to_json = msgspec.json.Encoder().encode


class Outbox:
    """`counts` are the partition counts of the topics, and `home` is the partition that is being rated."""

    def __init__(self, prefix: str, counts: Mapping[str, int], home: int) -> None:
        self._prefix = prefix
        self._counts = counts
        self._home = home
        self._output_batches: dict[tuple[str, int], OutputBatch] = {}

    def output_batches(self) -> list[OutputBatch]:
        return list(self._output_batches.values())

    def add_for_accounts(self, topic: str, records: Sequence[Rated | Notification | Invoice]) -> list[bytes]:
        """Returns their JSON."""
        keys, values = [record.account.encode() for record in records], list(map(to_json, records))
        if keys and self._counts[topic] == self._counts["events"]:  # then an account's key leads to its own partition
            output_batch = self._output_batch(topic, self._home)
            output_batch.keys += keys
            output_batch.values += values
        else:
            for key, value in zip(keys, values, strict=True):
                self._add(topic, key, value)
        return values

    def add_rest(self, outputs: Outputs) -> None:
        """All but the rated records and the invoices."""
        self.add_for_accounts("notifications", outputs.notifications)
        for rejected in outputs.rejected:
            self._add("rejected", rejected.subscriber.encode() if rejected.subscriber else None, to_json(rejected))
        for message in outputs.messages:
            self.add_event(message.to, to_json(message), internal_header(self._prefix))

    def add_own_messages(self, messages: Sequence[Message]) -> None:
        """To numbers of the partition that is being rated."""
        self._add_internal(self._home, [message.to.encode() for message in messages], messages)

    def add_control(self, partition: int, instruction: ToPartition) -> None:
        self._add_internal(partition, [None], [instruction])

    def add_event(self, number: str, payload: bytes, headers: Headers) -> None:
        self._add("events", number.encode(), payload).headers.append(headers)

    def _add_internal(self, partition: int, keys: Sequence[bytes | None], records: Sequence[Internal]) -> None:
        output_batch = self._output_batch("events", partition)
        output_batch.keys += keys
        output_batch.values += map(to_json, records)
        output_batch.headers += [internal_header(self._prefix)] * len(records)

    def _add(self, topic: str, key: bytes | None, value: bytes) -> OutputBatch:
        count = self._counts[topic]
        output_batch = self._output_batch(topic, partition_of(key, count) if key else self._home % count)
        output_batch.keys.append(key)
        output_batch.values.append(value)
        return output_batch

    def _output_batch(self, topic: str, partition: int) -> OutputBatch:
        if (topic, partition) not in self._output_batches:
            self._output_batches[topic, partition] = OutputBatch(topic, partition)
        return self._output_batches[topic, partition]


def pack(output_batches: list[OutputBatch]) -> bytes:
    """Records are much alike. Compressing them costs less than copying them to Redis, its log and its replicas."""
    return bytes(lz4.compress_block(msgspec.msgpack.encode(output_batches))) if output_batches else b""


def unpack(packed: bytes) -> list[OutputBatch]:
    return list(msgspec.msgpack.decode(lz4.decompress_block(packed), type=list[_StoredBatch]))
