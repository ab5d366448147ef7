"""Kafka as operators run it: on three brokers, or with ACLs and quotas. Each is a context manager."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from confluent_kafka import KafkaException
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from tarifa.stack import Kafka, free_port, programs
from tarifa.stack.kafka import new_cluster_id
from tests.support.waiting import wait_until


class KafkaCluster:
    """Three nodes, each a broker and a controller. Every topic has three replicas, of which two must be in sync."""

    def __init__(self, directory):
        self.brokers = [Kafka(directory / str(node)) for node in (1, 2, 3)]
        self.address = ",".join(broker.address for broker in self.brokers)
        shared = {
            "controller.quorum.voters": ",".join(f"{n}@{b.controller}" for n, b in enumerate(self.brokers, 1)),
            "default.replication.factor": 3,
            "min.insync.replicas": 2,
            "offsets.topic.replication.factor": 3,
            "offsets.topic.num.partitions": 3,
            "transaction.state.log.replication.factor": 3,
            "transaction.state.log.min.isr": 2,
            "transaction.state.log.num.partitions": 3,
            "leader.imbalance.check.interval.seconds": 2,  # so that a broker that is back leads again
            "auto.create.topics.enable": "false",
        }
        cluster_id = new_cluster_id()
        for node, broker in enumerate(self.brokers, 1):
            broker.settings, broker.cluster_id = shared | {"node.id": node}, cluster_id

    def __enter__(self):
        try:
            with ThreadPoolExecutor() as pool:  # none answers until a majority is up
                list(pool.map(Kafka.start, self.brokers))
            self._admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
            wait_until(self.is_whole)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for broker in self.brokers:
            broker.kill()

    def is_whole(self):
        """Whether every broker is up and has every partition in sync."""
        found = self._metadata()
        partitions = [p for topic in found.topics.values() for p in topic.partitions.values()] if found else []
        return found and len(found.brokers) == 3 and all(len(partition.isrs) == 3 for partition in partitions)

    def leaders(self, topic):
        """The brokers that lead its partitions."""
        found = self._metadata()
        partitions = found.topics[topic].partitions.values() if found and topic in found.topics else ()
        return {self.brokers[partition.leader - 1] for partition in partitions if partition.leader > 0}

    def _metadata(self):
        with suppress(KafkaException):
            return self._admin.list_topics(timeout=3)


class GuardedKafka(Kafka):
    """On `guarded_address`, each of `USERS` may do only what `allow` grants. On `address`, anybody may do anything."""

    USERS = ("worker", "feed", "rerate", "close", "repartition", "notifier", "redeliver")

    def __init__(self, directory):
        self.guarded_address = f"127.0.0.1:{free_port()}"
        logins = " ".join(f'user_{user}="sesame"' for user in self.USERS)
        module = "org.apache.kafka.common.security.plain.PlainLoginModule"
        settings = {
            "listeners": f"SASL_PLAINTEXT://{self.guarded_address}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": f"{module} required {logins};",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
            "auto.create.topics.enable": "false",
            "group.min.session.timeout.ms": 3000,
            "transaction.max.timeout.ms": 300_000,  # less than a worker asks for at first
        }
        super().__init__(directory, settings=settings)

    def environment(self, user):
        login = {"TARIFA_KAFKA_SASL": "PLAIN", "TARIFA_KAFKA_USER": user, "TARIFA_KAFKA_PASSWORD": "sesame"}
        return {"TARIFA_KAFKA": self.guarded_address, **login}

    def allow(self, user, rights):
        """A right is (kind of resource, name, operation). A name that ends with * is a prefix."""
        admin = AdminClient({"bootstrap.servers": self.address})
        fields = [
            (
                ResourceType[kind],
                name.removesuffix("*"),
                ResourcePatternType.PREFIXED if name.endswith("*") else ResourcePatternType.LITERAL,
                f"User:{user}",
                "*",
                AclOperation[operation],
                AclPermissionType.ALLOW,
            )
            for kind, name, operation in rights
        ]
        for created in admin.create_acls([AclBinding(*each) for each in fields]).values():
            created.result()
        wait_until(lambda: all(admin.describe_acls(AclBindingFilter(*each)).result() for each in fields))


def set_producer_quota(kafka, bytes_per_second):
    """Every client id may write this much to the broker. No Python client can set it."""
    tool = [programs.java(), "-XX:TieredStopAtLevel=1", "-cp", programs.kafka_jars() / "*", "kafka.admin.ConfigCommand"]
    change = ["--alter", "--add-config", f"producer_byte_rate={bytes_per_second}"]
    where = ["--bootstrap-server", kafka.address, "--entity-type", "clients", "--entity-default"]
    programs.run([*tool, *where, *change], kafka.directory, "set a quota")
