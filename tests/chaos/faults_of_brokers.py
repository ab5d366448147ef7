"""Faults in a Kafka cluster."""

from tests.support.brokers import KafkaCluster
from tests.support.waiting import wait_until


def each_broker_killed(trial):
    cluster = trial.start(KafkaCluster)
    trial.use_kafka(cluster.address)
    worker, events = trial.at_work(), f"{trial.site.prefix}.events"
    for broker in cluster.brokers:
        wait_until(lambda broker=broker: broker in cluster.leaders(events))
        trial.progress(worker, 20)
        broker.kill()
        wait_until(lambda broker=broker: (leaders := cluster.leaders(events)) and broker not in leaders)
        trial.progress(worker, 20)  # on the two that are left
        broker.start()
        wait_until(cluster.is_whole)
    assert worker.alive, worker.log()


FAULTS = {"Three brokers at replication 3, each killed in turn": each_broker_killed}
