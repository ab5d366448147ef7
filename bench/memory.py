"""What Redis holds for events, accounts and invoices, once a worker has rated a workload."""

from collections import Counter

import redis

from bench.drain import installation, open_accounts, wait_for_commits

SLOT_BYTES = 16  # a key's share of Redis's own table, which MEMORY USAGE leaves out

_OWNERS = {
    **dict.fromkeys((b"j", b"m"), "events"),
    **dict.fromkeys((b"p", b"c", b"accounts", b"unpriced", b"waiting"), "accounts"),
    b"i": "invoices",
}


def memory(stack, workload):
    with installation(stack) as site, redis.Redis.from_url(stack.redis.url) as client:
        open_accounts(site, workload)
        worker = site.start_worker()
        site.send(workload.usage)
        wait_for_commits(site)
        assert worker.stop() == 0
        workload.verify(site)
        used, journalled = _bytes_used(client), sum(map(client.llen, client.keys("*:j:*")))
    return {
        "journalled rows an account": journalled / workload.accounts,
        "B a row, with the journal's key and the marks": used["events"] / journalled,
        "B an account": used["accounts"] / workload.accounts,
        "B more for an account's closed invoices": used["invoices"] / workload.accounts,
    }


def _bytes_used(client):
    keys, pipeline, used = client.keys("*:{*}:*"), client.pipeline(transaction=False), Counter()
    for key in keys:
        pipeline.memory_usage(key, samples=0)
    for key, size in zip(keys, pipeline.execute(), strict=True):
        if (kind := key.split(b":")[2]) != b"head":
            used[_OWNERS[kind]] += size + SLOT_BYTES
    return used
