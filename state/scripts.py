"""The Lua scripts, and how one is run."""

from hashlib import sha1
from importlib.resources import files
from typing import Any

from redis.exceptions import NoScriptError

from state.connection import Client


class Script:
    def __init__(self, *names: str) -> None:
        self._source = "".join((files("state") / "lua" / f"{name}.lua").read_text() for name in names)
        self.sha = sha1(self._source.encode(), usedforsecurity=False).hexdigest()

    async def run(self, client: Client, key: str, *arguments: str | bytes | int) -> Any:
        """Other keys are made from the arguments. They share the hash tag of `key`, and so its node."""
        try:
            return await client.evalsha(self.sha, 1, key, *arguments)
        except NoScriptError:
            return await client.eval(self._source, 1, key, *arguments)


CLAIM = Script("claim")
CHECK = Script("guard")
LOAD = Script("guard", "load")
JOURNALS = Script("guard", "journals")
GET = Script("guard", "get")
COMMIT = Script("guard", "commit")
CONFIRM = Script("guard", "confirm")
NOTE_CATALOG = Script("guard", "note_catalog")
READ = Script("read")
PROGRESS = Script("progress")
