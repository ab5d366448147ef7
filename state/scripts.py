"""The Lua scripts, and how one is run."""

from collections.abc import Sequence
from hashlib import sha1
from importlib.resources import files
from typing import Any

from redis.exceptions import NoPermissionError, NoScriptError, ResponseError

from state import keys
from state.connection import Client
from state.errors import Displaced, refused, torn

Argument = str | bytes | memoryview | int

# Whole calls, whether each has one, two, three or four arguments. Lua can hold 8,000 on its stack.
GROUP = 1200
_LASTING = ("WRONGTYPE", "can't run this command", "can't access", "ACL failure", "no permissions")


class Script:
    def __init__(self, *names: str) -> None:
        self._source = "".join((files("state") / "lua" / f"{name}.lua").read_text() for name in ("whole", *names))
        self.sha = sha1(self._source.encode(), usedforsecurity=False).hexdigest()

    async def run(self, client: Client, head: str, *arguments: Argument) -> Any:
        """The first argument is the partition's base. Keys made from it share the hash tag of `head`, and its node."""
        base = head.removesuffix(keys.HEAD)
        try:
            try:
                return await client.evalsha(self.sha, 2, head, base + keys.ABSENT, *arguments)
            except NoScriptError:
                return await client.eval(self._source, 2, head, base + keys.ABSENT, *arguments)
        except ResponseError as error:
            raise _explained(error, base) from None


def packed(parts: Sequence[bytes]) -> tuple[str, memoryview]:
    """A group of arguments, as `cut` in whole.lua takes it. The client sends a view as it is, and copies bytes."""
    if not all(parts):
        raise ValueError("To Lua's struct, a length of 0 means something else.")
    return "c%d" * len(parts) % tuple(map(len, parts)), memoryview(b"".join(parts))


def in_groups(parts: Sequence[bytes]) -> list[Argument]:
    return [half for start in range(0, len(parts), GROUP) for half in packed(parts[start : start + GROUP])]


def _explained(error: ResponseError, base: str) -> Exception:
    message = str(error).removeprefix("ERR ")
    code, _, cause = message.partition(" ")
    if code == "DISPLACED":
        return Displaced("Redis is not as this worker left it")
    if code == "TORN":
        return torn(base, cause)
    if code == "REFUSED":
        return refused(base, cause)
    if isinstance(error, NoPermissionError) or any(sign in message for sign in _LASTING):
        return refused(base, message.partition(" script: ")[0])
    return error


CLAIM = Script("claim")
CHECK = Script("guard")
GET = Script("guard", "get")
JOURNALS = Script("guard", "journals")
INVOICES = Script("guard", "invoices")
COMMIT = Script("guard", "commit")
CONFIRM = Script("guard", "confirm")
NOTE_CATALOG = Script("guard", "note_catalog")

GET_BESIDE = Script("beside", "get")
UNMOVED = Script("beside", "unmoved")
MOVED = Script("beside", "moved")
NOTE_MOVED = Script("beside", "note_moved")
POINTERS = Script("beside", "pointers")
DROP_POINTERS = Script("beside", "drop_pointers")

READ = Script("read")
READ_INVOICES = Script("invoices")
PROGRESS = Script("progress")
