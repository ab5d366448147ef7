"""Logs as JSON lines on standard error, with no secret, whole phone number or account's name in them.

Masking happens in the formatter, so it also covers libraries' messages and exceptions' texts.
"""

import json
import logging
import re
import sys
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime

LIBRARY_LEVELS = {
    # aiokafka reports every step of a routine rebalance, and every retry, as a warning.
    "aiokafka": logging.ERROR,
    "aiohttp.access": logging.WARNING,
    "faust": logging.WARNING,
    "mode": logging.WARNING,
}
REPEAT_SECONDS = 10
HIDDEN = "***"

_SECRET_NAME = r"(?:password|secret|token|authorization)"
_SECRETS = (
    re.compile(r"(://)[^/\s]*(?=@)"),
    re.compile(rf"""({_SECRET_NAME}['"]?\s*[=:]\s*)(?:'[^']*'|"[^"]*"|(?:Bearer |Basic )?[^\s&,;)]+)""", re.I),
    re.compile(r"(whsec_)\S+"),
)
# Seven digits or more, spelled as people and switches do. A date, an IP address or a decimal fraction
# has as many, so those are matched first and left alone.
_DATE = r"(?:19|20)\d\d-[01]\d-[0-3]\d(?!\d)"
_IP_ADDRESS = r"\d{1,3}(?:\.\d{1,3}){3}(?!\.?\d)"
_FRACTION = r"\d{1,2}\.\d+(?!\.?\d)"
_NUMBER = re.compile(rf"\b(?P<harmless>{_DATE}|{_IP_ADDRESS}|{_FRACTION})|\d(?:(?:[ ()/.-]|%20){{0,2}}\d){{6,}}")
# A name may hold any character, so only a closing quote or the end of the line shows where it ends.
_NAME = re.compile(r"""(?<=')id:(?:\\.|[^'\n])+|(?<=")id:(?:\\.|[^"\n])+|\bid:\S.*|\bid%3[Aa]\S+""")
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}


def configure(secrets: Iterable[str | None] = ()) -> None:
    """Send all logging to standard error. `secrets` are hidden wherever they turn up, labelled or not."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines(secrets))
    handler.addFilter(_FewerRepeats())
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library, level in LIBRARY_LEVELS.items():
        logging.getLogger(library).setLevel(level)
    sys.excepthook = lambda *error: logging.getLogger("tarifa").critical("crashed", exc_info=error)


def without_subscribers(text: str) -> str:
    """With its phone numbers and accounts' names masked."""
    text = _NAME.sub(f"id:{HIDDEN}", text)
    return _NUMBER.sub(lambda found: found["harmless"] or f"{found[0][:2]}{HIDDEN}{found[0][-3:]}", text)


class _JsonLines(logging.Formatter):
    def __init__(self, secrets: Iterable[str | None]) -> None:
        super().__init__()
        self._secrets = [secret for secret in secrets if secret]

    def format(self, record: logging.LogRecord) -> str:
        fields = {name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._masked_text(record.getMessage()),
        }
        return json.dumps(line | {name: self._masked(name, value) for name, value in fields.items()})

    def _masked(self, name: str, value: object) -> object:
        """Numbers pass as they are: they are offsets and counts, for a phone number is always text."""
        if re.search(_SECRET_NAME, name, re.I):
            return HIDDEN
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, Mapping):
            return {self._masked_text(str(key)): self._masked(str(key), item) for key, item in value.items()}
        if isinstance(value, list | tuple | set | frozenset):
            return [self._masked(name, item) for item in value]
        return self._masked_text(str(value))

    def _masked_text(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        for pattern in _SECRETS:
            text = pattern.sub(rf"\1{HIDDEN}", text)
        return without_subscribers(text)


class _FewerRepeats(logging.Filter):
    """While a server is down, a library says so many times a second. Once in a while is enough."""

    def __init__(self) -> None:
        super().__init__()
        self._last_said: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(("aiokafka", "redis")):
            return True
        if "GroupCoordinatorNotAvailableError" in record.getMessage():
            return False  # a new broker says so until it has made its offsets topic, and the client asks again
        place = (record.pathname, record.lineno)
        if record.created - self._last_said.get(place, 0) < REPEAT_SECONDS:
            return False
        self._last_said[place] = record.created
        return True
