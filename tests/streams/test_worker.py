"""The worker as a process, on a real Kafka and Redis."""

import base64
import json
import random
import re
import time

import pytest
import redis
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions

import tarifa
from tarifa.stack import Redis, free_port
from tests.support.audit import audit, outcomes
from tests.support.events import AUSTRIA, FIXED, LOCAL, MOBILE, account, call, data, write_catalog
from tests.support.traffic import traffic
from tests.support.waiting import wait_until
from tests.support.worker import Installation

pytestmark = pytest.mark.slow

DEARER = 'plans.alap.rates.local.price = "20"'


@pytest.fixture
def store(stack):
    with redis.Redis.from_url(stack.redis.url) as client:
        yield client


def rate(site, *events, **sending):
    site.send(events, **sending)
    site.settle()


def empty(store, site):
    store.delete(*store.keys(f"{site.prefix}:*"))


def refusal(worker):
    """The last line of a worker that stopped by itself."""
    assert worker.process.wait(90) == 2
    assert "Traceback" not in worker.log()
    return worker.log().splitlines()[-1]


def charges(site):
    return [(r["revision"], r["charge"]) for r in site.records("rated")]


def test_two_workers_settle_on_the_files_answer_for_a_shuffled_repeated_unkeyed_feed(site):
    events = traffic(seed=1, accounts=25, events=1500)
    workers = [site.start_worker(), site.start_worker()]
    wait_until(lambda: [worker.metric("tarifa_partitions_owned") for worker in workers] == [2, 2])
    rate(site, *random.Random(1).sample(events + events[::10], len(events) + 150), keyed=False)
    assert audit(site.records(), tarifa.rate(events), events).faults == []
    assert sum(worker.metric("tarifa_duplicates_total") for worker in workers) == 150
    assert [worker.stop() for worker in workers] == [0, 0]


def test_records_are_keyed_and_counted_and_no_metric_or_log_holds_a_number(site):
    worker = site.start_worker()
    rate(
        site,
        account(FIXED, "alap"),
        call(FIXED, LOCAL, 61),
        call(FIXED, AUSTRIA, 60),
        account(MOBILE, "like"),
        data(MOBILE, 1 << 30),
    )
    keys = {topic: {m.key().decode() for m in site.messages(topic)} for topic in ("rated", "notifications", "rejected")}
    assert keys == {"rated": {FIXED, MOBILE}, "notifications": {MOBILE}, "rejected": {FIXED}}
    wait_until(lambda: worker.metric("tarifa_latency_seconds_count") == 5)
    assert worker.metric("tarifa_charged_total", plan="alap", currency="HUF") == 35.48
    assert worker.metric("tarifa_events_total", type="call", outcome="rated") == 1
    assert worker.metric("tarifa_rejections_total", reason="no_price") == 1
    assert worker.metric("tarifa_notifications_total", kind="throttle") == 1
    assert not re.search("12345678|01234567", worker.get("/metrics")[1] + worker.log())
    assert worker.get("/healthz")[0] == 200


def test_any_message_at_all_is_one_rejection_and_the_next_event_is_rated(site):
    good = call(FIXED, LOCAL, 60)
    changes = [{"seconds": -1}, {"seconds": 1e99}, {"time": "0001-01-01T00:00:00Z"}, {"to": "nobody"}]
    bad = [
        None,
        b"",
        b"null",
        b"\xff\xfe\x00",
        b"[" * 30_000,
        b"\x01" * 900_000,
        *(json.dumps(good | c) for c in changes),
    ]
    site.start_worker()
    rate(site, account(FIXED, "alap"), *((FIXED, payload) for payload in bad))
    rate(site, (FIXED, b"{}"), headers=[("tarifa-internal", site.prefix)])
    rate(site, good, headers=[("tarifa-origin", b"\xff"), ("empty", None)])
    rejected = sorted(site.records("rejected"), key=lambda record: record["offset"])
    assert [record["reason"] for record in rejected] == ["malformed"] * (len(bad) + 1)
    assert base64.b64decode(rejected[3]["payload_base64"]) == bad[3]
    assert (len(rejected[5]["payload"]), rejected[5]["truncated"]) == (64 * 1024, True)
    assert charges(site) == [(0, "20.24")]


def test_received_is_the_kafka_timestamp_even_for_a_forwarded_event(site):
    site.start_worker()
    may_30_ms = 1_464_566_400_000
    rate(site, account(FIXED, "alap"))
    for partition in range(4):
        rate(site, call(FIXED, LOCAL, 60), partition=partition, timestamp=may_30_ms)
    assert [record["reason"] for record in site.records()] == ["future_time"] * 4


def pass_days(site, days):
    """As the workers' own ticks would."""
    start = time.time_ns() // 1000
    ticks = [json.dumps({"type": "tarifa.tick", "now": start + day * 86_400_000_000}) for day in range(days)]
    for partition in range(4):
        site.send(ticks, partition=partition, headers=[("tarifa-internal", site.prefix)])
    site.settle()


def test_a_quiet_months_journal_goes_and_its_invoice_stays(site, store):
    events = [account(FIXED, "alap"), call(FIXED, LOCAL, 60), call(FIXED, LOCAL, 60, "2016-08-01T10:00:00")]
    site.start_worker("--open-months", "2")
    rate(site, *events)
    pass_days(site, 32)
    events.append(call(FIXED, LOCAL, 120, "2016-09-01T10:00:00"))
    rate(site, events[-1], call(FIXED, LOCAL, 60))
    assert [record["reason"] for record in site.records("rejected")] == ["too_late"]
    assert not store.keys(f"{site.prefix}:*:2016-06")
    assert store.ttl(store.keys(f"{site.prefix}:*:i:{FIXED}")[0]) > 731 * 24 * 3600
    for month, final in {"2016-06": True, "2016-07": True, "2016-08": False, "2016-09": False}.items():
        live = json.loads(site.tarifa("bill", "--live", "--month", month).stdout)
        assert live == tarifa.bill(events, month)[0] | {"final": final}


def test_suspense_lasts_ninety_of_the_workers_days_whatever_a_producers_clock_says(site, store):
    worker, now_ms = site.start_worker(), int(time.time() * 1000)
    rate(site, call(FIXED, LOCAL, 60), timestamp=now_ms + 3_000_000)  # Kafka itself refuses more than an hour
    pass_days(site, 60)
    rate(site, call(MOBILE, LOCAL, 60), timestamp=now_ms - 100 * 86_400_000)
    assert worker.stop() == 0
    site.start_worker()
    pass_days(site, 32)
    assert not store.keys(f"{site.prefix}:*{FIXED}*")
    rate(site, account(FIXED, "alap"), account(MOBILE, "eco"))
    assert [record["subscriber"] for record in site.records("rated")] == [MOBILE]


def test_redis_keeps_only_the_newest_two_catalogs_and_accounts_of_any_are_read(site, store, tmp_path):
    site.start_worker()
    numbers = [f"+361234567{n}" for n in range(5)]
    for price, number in enumerate(numbers, 20):
        rate(site, account(number, "alap"), call(number, LOCAL, 60))
        catalog = write_catalog(tmp_path, f'plans.alap.rates.local.price = "{price}"')
        assert site.tarifa("rerate", "--month", "2016-06", "--catalog", catalog, "--subscriber", number).returncode == 0
    site.settle()
    assert len(store.keys(f"{site.prefix}:catalog:*")) == 2
    live = site.tarifa("bill", "--live", "--month", "2016-06").stdout.splitlines()
    assert [json.loads(line)["total"] for line in live] == ["4429.00"] * 5
    to_be_sent = site.tarifa("rerate", "--month", "2016-06", "--dry-run").stdout.splitlines()
    assert sorted(json.loads(line)["delta"] for line in to_be_sent) == ["1.00", "2.00", "3.00", "4.00"]


def test_large_bad_records_make_small_batches(site):
    site.start_worker().stop()
    site.send([(FIXED, b"x" * 60_000)] * 200)
    worker = site.start_worker()
    site.settle()
    wait_until(lambda: worker.metric("tarifa_rejections_total", reason="malformed") == 200)
    assert worker.metric("tarifa_batch_events_bucket", le="30.0") == worker.metric("tarifa_batch_events_count")


def test_records_that_are_published_from_an_outbox_are_counted(site):
    site.start_worker().stop()
    site.send([account(FIXED, "alap"), call(FIXED, LOCAL, 61), call(FIXED, AUSTRIA, 60)])
    doom = {"DOOM": "after the Redis commit:SIGKILL:1"}
    site.start_worker(env=doom, module="tests.chaos.doomed", wait=False).process.wait(60)
    assert site.records() == []
    worker = site.start_worker()
    site.settle()
    wait_until(lambda: worker.metric("tarifa_charged_total", plan="alap") == 35.48)
    assert worker.metric("tarifa_rejections_total", reason="no_price") == 1


def test_rerate_shows_and_then_applies_a_correction_that_a_rebuild_meets_again(site, store, tmp_path):
    other, corrected = "+3612345679", write_catalog(tmp_path, DEARER)
    worker = site.start_worker()
    rate(site, account(FIXED, "alap"), first := call(FIXED, LOCAL, 60), account(other, "alap"), call(other, LOCAL, 120))
    rerate = ["rerate", "--month", "2016-06", "--catalog", corrected]

    dry = site.tarifa(*rerate, "--dry-run")
    assert sorted((d["account"], d["delta"]) for d in map(json.loads, dry.stdout.splitlines())) == [
        (FIXED, "4.76"),
        (other, "9.52"),
    ]
    assert len(charges(site)) == 2

    assert site.tarifa(*rerate, "--subscriber", "06 1 234 5678").returncode == 0
    site.settle()
    assert sorted(charges(site)) == [(0, "20.24"), (0, "35.48"), (1, "25.00")]
    assert site.tarifa("rerate", "--month", "2016-06").returncode == 0
    site.settle()
    assert len({record["catalog"] for record in site.records("rated")}) == 2

    empty(store, site)
    wait_until(lambda: "rebuilding it" in worker.log())
    rate(site, first | {"type": "cancel", "id": "undo", "target": first["id"]})
    assert sorted(charges(site)) == [(0, "20.24"), (0, "35.48"), (1, "25.00"), (1, "45.00"), (2, "0.00")]


def test_in_a_rolling_restart_all_workers_rate_by_the_newest_catalog(site, tmp_path):
    corrected = write_catalog(tmp_path, DEARER, zones="AT,1\n")
    numbers = [f"+36123456{n:02}" for n in range(12)]
    before = [event for n in numbers for event in (account(n, "alap"), call(n, AUSTRIA, 60))]
    old = site.start_worker()
    rate(site, *before)
    new = site.start_worker("--catalog", str(corrected))
    wait_until(lambda: old.metric("tarifa_partitions_owned") == 2 and old.is_ready() and new.is_ready())
    site.settle()
    assert charges(site) == [(0, "61.90")] * 12  # what waited for a price needs no rerate
    rate(site, *(after := [call(n, LOCAL, 60) for n in numbers]))
    assert outcomes(site.records()) == outcomes(tarifa.rate(before + after, catalog=corrected))


def test_a_catalog_too_large_for_one_message_reaches_a_worker_that_was_not_given_it(site, tmp_path):
    chance = random.Random(1)
    numbers = [f"+3630{n:07}" for n in chance.sample(range(10**7), 300_000)]
    write_catalog(tmp_path, ported="".join(f"{number},vodafone\n" for number in numbers))
    site.start_worker()
    assert site.tarifa("rerate", "--month", "2016-06", "--catalog", tmp_path).returncode == 0
    rate(site, account(FIXED, "felezo"), call(FIXED, numbers[-1], 60))
    assert site.records("rated")[0]["lines"][0]["rule"] == "felezo/vodafone"
    assert sum(message.key() != b"edition" for message in site.messages("catalogs")) > 2


def test_it_stops_when_redis_is_behind_and_the_log_no_longer_reaches_back(site, store):
    worker = site.start_worker()
    rate(site, account(FIXED, "alap"), call(FIXED, LOCAL, 60))
    [partition] = {message.partition() for message in site.messages("events")}
    admin = AdminClient(site.client)
    [deleted] = admin.delete_records([TopicPartition(f"{site.prefix}.events", partition, 1)]).values()
    deleted.result()
    empty(store, site)
    assert re.search("no longer reaches back.*Restore a Redis backup", refusal(worker))
    assert charges(site) == [(0, "20.24")]


def test_an_idle_worker_commits_past_transaction_markers_and_a_rebuild_stops_there(site, store):
    worker = site.start_worker()
    for partition in range(4):
        rate(site, account(FIXED, "alap"), partition=partition)
    ends = site.ends("events")
    places = [TopicPartition(f"{site.prefix}.events", partition) for partition in ends]
    with Consumer({**site.client, "group.id": f"{site.prefix}.worker"}) as consumer:
        wait_until(lambda: {place.partition: place.offset for place in consumer.committed(places)} == ends)
    assert worker.stop() == 0
    empty(store, site)
    site.send([call(FIXED, LOCAL, 60)])
    site.start_worker()
    site.settle()
    assert charges(site) == [(0, "20.24")]


def test_it_goes_on_from_redis_when_the_groups_offsets_are_lost(site):
    worker = site.start_worker()
    rate(site, account(FIXED, "alap"), call(FIXED, LOCAL, 60))
    assert worker.stop() == 0
    admin = AdminClient(site.client)
    [deleted] = admin.delete_consumer_groups([f"{site.prefix}.worker"]).values()
    deleted.result()
    site.start_worker()
    rate(site, call(FIXED, LOCAL, 61))
    assert charges(site) == [(0, "20.24"), (0, "35.48")]


def test_it_refuses_a_changed_partition_count_whether_running_or_starting(site):
    worker, admin = site.start_worker(), AdminClient(site.client)
    [grown] = admin.create_partitions([NewPartitions(f"{site.prefix}.events", 6)]).values()
    grown.result()
    for stopped in (worker, site.start_worker(wait=False)):
        assert "has 6 partitions, but its accounts were placed in 4" in refusal(stopped)


def test_it_refuses_a_newer_stored_format(site, store):
    assert site.start_worker().stop() == 0
    store.hset(f"{site.prefix}:{{2}}:head", "format", 99)
    assert "holds format 99" in refusal(site.start_worker(wait=False))


def test_it_refuses_a_bad_catalog_and_one_in_another_currency(site, tmp_path):
    assert site.start_worker().stop() == 0
    for toml, cause in [
        ('plans.alap.rates.local.prise = "1"', "did you mean 'price'"),
        ('operator.currency = "EUR"', "kept in HUF"),
    ]:
        assert cause in refusal(site.start_worker("--catalog", str(write_catalog(tmp_path, toml)), wait=False))


def test_it_warns_of_a_redis_that_evicts(site, tmp_path):
    with Redis(tmp_path, settings={"maxmemory-policy": "allkeys-lru"}) as evicting:
        assert "allkeys-lru" in site.start_worker("--redis", evicting.url).log()


def test_it_warns_of_a_year_whose_days_off_are_not_known(site, tmp_path):
    worker = site.start_worker("--catalog", str(write_catalog(tmp_path, 'calendar.holidays = "AT"')))
    rate(site, account(FIXED, "alap"), call(FIXED, LOCAL, 60))
    wait_until(lambda: "no decreed days off for 2016" in worker.log())


@pytest.mark.parametrize(("flag", "address"), [("--kafka", "127.0.0.1:{}"), ("--redis", "redis://127.0.0.1:{}")])
def test_an_unreachable_server_gets_one_line(site, flag, address):
    worker = site.start_worker(flag, address.format(free_port()), wait=False)
    assert "cannot be reached" in refusal(worker)
    assert len(worker.log().splitlines()) == 1


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_every_command_works_over_tls_with_logins(secured_kafka, secured_redis, prefix, tmp_path, mechanism):
    environment = secured_kafka.environment | secured_redis.environment | {"TARIFA_KAFKA_SASL": mechanism}
    events = tmp_path / "events.jsonl"
    events.write_text("".join(json.dumps(event) + "\n" for event in (account(FIXED, "alap"), call(FIXED, LOCAL, 60))))
    with Installation(secured_kafka.address, secured_redis.url, prefix, environment) as site:
        worker = site.start_worker()
        assert site.tarifa("feed", events).returncode == 0
        site.settle()
        assert site.tarifa("rerate", "--month", "2016-06", "--catalog", write_catalog(tmp_path, DEARER)).returncode == 0
        site.settle()
        assert json.loads(site.tarifa("bill", "--live", "--month", "2016-06").stdout)["total"] == "4425.00"
        assert json.loads(site.tarifa("account", FIXED).stdout)["invoice"]["total"] == "4425.00"
        assert environment["TARIFA_KAFKA_PASSWORD"] not in worker.log()
