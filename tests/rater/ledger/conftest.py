import pytest

from rater.engine.account import Account


@pytest.fixture
def ratings(monkeypatch):
    """The events that the engine is given, replays included."""
    counted, rate = [], Account.rate
    monkeypatch.setattr(Account, "rate", lambda self, event: counted.append(event) or rate(self, event))
    return counted
