from base64 import b64encode
from datetime import datetime
from itertools import permutations

import msgspec
import pytest
from aiohttp.test_utils import TestServer as Server

from streams.notifier.receiver import Receiver
from streams.notifier.webhook import Webhook
from tests.support.webhook import SECRET

LINES = ["+36301234567", "+36307654321"]
THROTTLE = {
    "id": "n1",
    "kind": "throttle",
    "account": LINES[0],
    "sequence": 1,
    "allowance": "data",
    "time": "2016-06-20T10:00:00+02:00",
    "until": "2016-07-01T00:00:00+02:00",
    "numbers": LINES,
}
RELEASE = THROTTLE | {"id": "n2", "kind": "release", "sequence": 2}
IN_JULY = {"time": "2016-07-20T10:00:00+02:00", "until": "2016-08-01T00:00:00+02:00"}


def throttled(receiver, day):
    return list(receiver.throttled(datetime.fromisoformat(f"{day}T12:00:00+02:00")))


@pytest.mark.parametrize(
    ("secret", "status", "lines"), [(SECRET, 204, LINES), (b64encode(b"another").decode(), 401, [])]
)
async def test_only_a_rightly_signed_notification_counts(secret, status, lines):
    receiver = Receiver(SECRET)
    async with Server(receiver.app) as server, Webhook(str(server.make_url("/")), secret) as webhook:
        assert (await webhook.deliver("n1", msgspec.json.encode(THROTTLE))).status == status
    assert throttled(receiver, "2016-06-25") == lines


def test_a_throttle_holds_from_its_time_until_its_end():
    receiver = Receiver(SECRET)
    receiver.note(THROTTLE)
    assert [throttled(receiver, day) for day in ("2016-06-19", "2016-06-20", "2016-07-01")] == [[], LINES, []]


def test_a_release_ends_only_its_own_throttle_in_whatever_order_they_come():
    for order in permutations([THROTTLE, RELEASE, THROTTLE | IN_JULY | {"id": "n0", "sequence": 0}]):
        receiver = Receiver(SECRET)
        for notification in order:
            receiver.note(notification)
        assert (throttled(receiver, "2016-06-25"), throttled(receiver, "2016-07-25")) == ([], LINES)


def test_a_change_that_is_dated_in_the_future_waits_for_its_time():
    receiver, monday = Receiver(SECRET), {"time": "2016-06-27T00:00:00+02:00"}
    for notification in (THROTTLE, RELEASE | monday, THROTTLE | monday | {"sequence": 3, "numbers": LINES[1:]}):
        receiver.note(notification)
    assert (throttled(receiver, "2016-06-26"), throttled(receiver, "2016-06-27")) == (LINES, LINES[1:])


def test_a_spend_block_of_a_named_account_is_kept_apart_from_its_throttle():
    receiver = Receiver(SECRET)
    throttle = THROTTLE | {"account": "id:north", "numbers": LINES[:1]}
    block = throttle | {"id": "n2", "kind": "block", "scope": "spend", "allowance": "spend_limit", "sequence": 2}
    for notification in (throttle, block, block | {"id": "n3", "kind": "release", "sequence": 3}):
        receiver.note(notification)
    receiver.note(block | {"id": "n4", "account": "id:trunk", "numbers": []})
    assert throttled(receiver, "2016-06-25") == [LINES[0], "id:trunk"]
