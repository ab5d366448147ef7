"""One Apache Kafka node, both broker and KRaft controller."""

import struct
import uuid
from base64 import urlsafe_b64encode
from functools import cached_property
from pathlib import Path

from tarifa.stack import programs
from tarifa.stack.ports import LOOPBACK, free_port
from tarifa.stack.server import Server

DEFAULTS = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "log.dirs": "data",
    # One node holds the only copy, and few internal partitions are quick to create and to load.
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    # Redis is rebuilt from the log and the committed offsets, so neither may expire.
    "log.retention.ms": -1,
    "offsets.retention.minutes": 10 * 365 * 24 * 60,
    # A feed may start before the worker does. Its topic then appears with room for several workers.
    "auto.create.topics.enable": "true",
    "num.partitions": 4,
    # Nothing here crosses a network, so a newcomer or a death can be acted on at once.
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "broker.heartbeat.interval.ms": 250,
    "broker.session.timeout.ms": 4000,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
    # The cleaner's default buffer would take a quarter of the heap.
    "log.cleaner.dedupe.buffer.size": 16 * 1024 * 1024,
}

JVM_OPTIONS = (
    "-Xms256m",
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",  # the optimising compiler would compete with the worker for a small machine
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd HH:mm:ss.SSS",
)

# The smallest request that Kafka answers: its length, ApiVersions, version 0, an id, no client name.
API_VERSIONS_REQUEST = struct.pack(">ihhih", 10, 18, 0, 1, -1)


def new_cluster_id() -> str:
    return urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class Kafka(Server):
    """`settings` are the keys of server.properties. Their `listeners` are added to the plain one."""

    cluster_id: str | None = None  # nodes that are to form one cluster are given the same

    @cached_property
    def controller(self) -> str:
        return f"{LOOPBACK}:{free_port()}"

    def prepare(self) -> list[str | Path]:
        config = self.directory / "server.properties"
        config.write_text("".join(f"{name}={value}\n" for name, value in self._properties().items()))
        java: list[str | Path] = [programs.java(), *JVM_OPTIONS, "-cp", programs.kafka_jars() / "*"]
        if not (self.directory / "data" / "meta.properties").exists():
            cluster_id = self.cluster_id or new_cluster_id()
            programs.run(
                [*java, "kafka.tools.StorageTool", "format", f"--cluster-id={cluster_id}", "-c", config],
                self.directory,
                purpose=f"format Kafka's storage in {self.directory}",
            )
        return [*java, "kafka.Kafka", config]

    def answers(self) -> bool:
        return bool(self.ask(API_VERSIONS_REQUEST))

    def _properties(self) -> dict[str, object]:
        listeners = f"PLAINTEXT://{self.address},CONTROLLER://{self.controller}"
        if further := self.settings.get("listeners"):
            listeners += f",{further}"
        voters = f"1@{self.controller}"
        return {**DEFAULTS, "controller.quorum.voters": voters, **self.settings, "listeners": listeners}
