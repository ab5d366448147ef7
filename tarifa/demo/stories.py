"""The planted events of stories.toml, which says what each field means."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import msgspec

from tarifa.demo.clock import Message
from tarifa.demo.market import Section

Event = dict[str, Any]


class Story(Section, frozen=True):
    title: str
    telling: str
    shows: Literal["allowance", "throttle", "revision", "rejection", "invoice"]
    subscriber: str
    account: dict[str, Any]
    events: list[Event]
    about: tuple[str, ...] = ()
    live: bool = False

    def snapshot(self, at: datetime) -> Event:
        return {"type": "account", "id": "snapshot", "subscriber": self.subscriber, "time": at, **self.account}

    def usage(self) -> Iterator[Event]:
        for planted in self.events:
            event = {**planted, "subscriber": self.subscriber}
            if days := event.pop("days", None):
                for day in range(days):
                    yield event | {"id": f"{event['id']}-{day + 1}", "time": event["time"] + timedelta(days=day)}
            else:
                yield event


class LateCall(Section, frozen=True):
    telling: str
    event: Event


class Script(Section, frozen=True):
    start: datetime
    end: datetime
    stories: list[Story]
    late: LateCall

    def late_call(self) -> Event:
        return {**self.late.event, "subscriber": self.stories[-1].subscriber}


@cache
def script() -> Script:
    return msgspec.toml.decode(files(__package__).joinpath("stories.toml").read_bytes(), type=Script)


def as_message(event: Event) -> Message:
    return event["subscriber"].encode(), msgspec.json.encode(event)
