"""/readyz needs no token, so its reason must not say whose data is in trouble."""

import pytest
from aiohttp.test_utils import TestClient, TestServer
from prometheus_client import CollectorRegistry

from state.chains import Chain
from state.errors import damaged, history_lacks
from tarifa.web.access import Access
from tarifa.web.server import application


@pytest.mark.parametrize("number", ["+3612345678", "id:north wing"])
@pytest.mark.parametrize(
    "trouble", [lambda number: history_lacks(str(Chain("journal", number, 24197))), lambda number: damaged("t", number)]
)
async def test_the_reason_hides_the_subscriber_and_keeps_the_advice(number, trouble):
    app = application(Access.of("127.0.0.1", None), CollectorRegistry(), lambda: str(trouble(number)), reader=None)
    async with TestClient(TestServer(app)) as client:
        answer = await client.get("/readyz")
        reason = (await answer.json())["reason"]
    assert answer.status == 503 and number[3:] not in reason and "from Kafka" in reason
