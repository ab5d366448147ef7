"""Connecting to Redis, whether it stands alone, is a cluster or is watched by Sentinel.

    redis://[[USER]:PASSWORD@]HOST[:PORT][/DB]             one server, or any node of a cluster
    redis://[[USER]:PASSWORD@]HOST:PORT,HOST:PORT          the first of these that answers
    redis+sentinel://[[USER]:PASSWORD@]HOST:PORT,HOST:PORT/SERVICE[/DB]

`rediss` in place of `redis` means TLS. The query may hold what `QUERY_OPTIONS` lists.
"""

from dataclasses import dataclass, field
from typing import Any, TypeAlias
from urllib.parse import unquote, urlsplit

from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import MasterNotFoundError
from redis.backoff import NoBackoff
from redis.exceptions import AuthenticationError, NoPermissionError, RedisClusterException, RedisError, ResponseError

from rater.model.errors import TarifaError

Client: TypeAlias = Redis | RedisCluster

# What a command may raise when Redis is in trouble. A cluster's errors are no RedisErrors.
REDIS_ERRORS = (RedisError, RedisClusterException, OSError)

DEFAULT_PORTS = {"redis": 6379, "rediss": 6379, "redis+sentinel": 26379, "rediss+sentinel": 26379}
TLS_OPTIONS = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
QUERY_OPTIONS = (*TLS_OPTIONS, "sentinel_username", "sentinel_password")
CONNECT_SECONDS = 3
REPLY_SECONDS = 15


@dataclass(frozen=True)
class _Location:
    """A Redis URL, taken apart."""

    nodes: list[tuple[str, int]]
    service: str | None
    db: int
    tls: dict[str, Any]
    username: str | None
    password: str | None = field(repr=False)
    sentinel_username: str | None
    sentinel_password: str | None = field(repr=False)

    def __str__(self) -> str:
        return ",".join(f"{host}:{port}" for host, port in self.nodes)

    def options(self) -> dict[str, Any]:
        return {
            **self.tls,
            "username": self.username,
            "password": self.password,
            "socket_connect_timeout": CONNECT_SECONDS,
            "socket_timeout": REPLY_SECONDS,
            # A commit whose reply was lost may have been applied. Only the caller can find out.
            "retry": Retry(NoBackoff(), 0),
            "protocol": 2,
        }


async def connect(url: str) -> Client:
    """A client that has answered once. A command that meets a failover raises, and a later one follows it."""
    location = _parse(url)
    try:
        return await (_through_sentinel(location) if location.service else _directly(location))
    except AuthenticationError:
        raise TarifaError(
            f"Redis at {location} refused the login. Check the user and the password in its URL."
        ) from None
    except REDIS_ERRORS as error:
        if isinstance(cause := error.__cause__ or error, NoPermissionError):  # a cluster's client wraps it
            raise _not_allowed(cause) from None
        raise TarifaError(
            f"Redis at {location} cannot be reached ({str(error).rstrip('.')}). "
            "Check --redis, or start one with `tarifa stack`."
        ) from None


async def probe(client: Client, prefix: str) -> None:
    """Raises one of `REDIS_ERRORS` unless Redis answers. It asks for a key that a user limited to `~PREFIX:*` may."""
    await client.exists(f"{prefix}:probe")


async def require_keys(client: Client, prefix: str) -> None:
    """Refuse a user who may not use this installation's keys. Any other trouble may pass, and is left to the caller."""
    try:
        await probe(client, prefix)
    except NoPermissionError as error:
        raise _not_allowed(error) from None
    except REDIS_ERRORS:
        return


async def eviction_warning(client: Client) -> str | None:
    """What to tell the operator if Redis would drop keys when it is full."""
    # INFO rather than CONFIG GET, which hosted services withhold.
    try:
        if isinstance(client, RedisCluster):
            reports = [await client.info("memory", target_nodes=node) for node in client.get_primaries()]
        else:
            reports = [await client.info("memory")]
    except ResponseError:
        return (
            "Redis does not allow INFO, so its maxmemory-policy is not checked. "
            "Make sure that it is noeviction, or grant +info."
        )
    for report in reports:
        if (policy := report.get("maxmemory_policy", "noeviction")) != "noeviction":
            return (
                f"Redis has maxmemory-policy {policy}: when it is full it will drop keys, "
                "and charges may then be wrong. Set it to noeviction."
            )
    return None


def _not_allowed(error: NoPermissionError) -> TarifaError:
    return TarifaError(f"The Redis user lacks a right ({str(error).rstrip('.')}). See the rights in docs/servers.md.")


async def _directly(location: _Location) -> Client:
    server = await _first_to_answer(location)
    if not await _is_cluster(server):
        return server
    await server.aclose()
    nodes = [ClusterNode(host, port) for host, port in location.nodes]
    return await RedisCluster(startup_nodes=nodes, db=location.db, **location.options()).initialize()


async def _is_cluster(server: Redis) -> bool:
    try:
        return bool((await server.info("cluster")).get("cluster_enabled"))
    except ResponseError:  # INFO counts as dangerous, while every user may say HELLO
        greeting = await server.execute_command("HELLO")  # type: ignore[no-untyped-call]
        return bool(greeting[greeting.index(b"mode") + 1] == b"cluster")


async def _first_to_answer(location: _Location) -> Redis:
    *others, last = (Redis(host=h, port=p, db=location.db, **location.options()) for h, p in location.nodes)
    for server in others:
        try:
            return await _answering(server)
        except REDIS_ERRORS:
            continue
    return await _answering(last)


async def _through_sentinel(location: _Location) -> Redis:
    login = {"username": location.sentinel_username, "password": location.sentinel_password}
    asking = location.options() | login | {"socket_timeout": CONNECT_SECONDS}
    sentinel = Sentinel(location.nodes, sentinel_kwargs=asking)
    try:
        return await _answering(sentinel.master_for(str(location.service), db=location.db, **location.options()))
    except MasterNotFoundError:
        # The library's own message spells out every connection's settings.
        raise TarifaError(
            f"No Sentinel at {location} names a master for {location.service}. "
            "Check the addresses, the service name and sentinel_password in the Redis URL."
        ) from None
    finally:
        await sentinel.aclose()  # it connects again when the master must be found anew


async def _answering(server: Redis) -> Redis:
    try:
        await server.ping()
    except BaseException:
        await server.aclose()
        raise
    return server


def _parse(url: str) -> _Location:
    """No error quotes the URL: it may hold a password, and a broken one may hold it anywhere."""
    scheme, _, rest = url.partition("://")
    if scheme not in DEFAULT_PORTS:
        raise TarifaError(f"A Redis URL begins with one of {', '.join(f'{s}://' for s in DEFAULT_PORTS)}.")
    rest, _, query_string = rest.partition("?")
    authority, _, path = rest.partition("/")
    login, _, hosts = authority.rpartition("@")
    username, _, password = login.partition(":")
    service, _, db = path.partition("/") if scheme.endswith("+sentinel") else (None, "", path)
    try:
        nodes = [_node(host, DEFAULT_PORTS[scheme]) for host in hosts.split(",")]
        db_number = int(db or 0)
    except ValueError:
        raise TarifaError(
            "The Redis URL is not of the form redis://[:PASSWORD@]HOST[:PORT][/DB]. "
            "A / or ? in the password must be percent-encoded."
        ) from None
    if service == "":
        raise TarifaError("A Sentinel URL ends with the service: redis+sentinel://HOST:PORT,HOST:PORT/SERVICE.")
    query = _query(query_string)
    return _Location(
        nodes=nodes,
        service=service,
        db=db_number,
        tls=_tls_options(scheme, query),
        username=unquote(username) or None,
        password=unquote(password) or None,
        sentinel_username=query.get("sentinel_username"),
        sentinel_password=query.get("sentinel_password"),
    )


def _query(text: str) -> dict[str, str]:
    """Not as a web form is read, where a + stands for a space: passwords in base64 are full of them."""
    pairs = (pair.partition("=") for pair in text.split("&"))
    return {unquote(name): unquote(value) for name, _, value in pairs if value}


def _node(address: str, default_port: int) -> tuple[str, int]:
    parts = urlsplit(f"//{address}")
    if not parts.hostname:
        raise ValueError("no host")
    return parts.hostname, parts.port or default_port


def _tls_options(scheme: str, query: dict[str, str]) -> dict[str, Any]:
    if query.keys() - QUERY_OPTIONS:
        raise TarifaError(f"The query of a Redis URL may hold only {', '.join(QUERY_OPTIONS)}.")
    files = {name: query[name] for name in TLS_OPTIONS if name in query}
    if scheme.startswith("rediss"):
        return {"ssl": True, **files}
    if files:
        raise TarifaError("The Redis URL names a certificate but not TLS. Begin it with rediss.")
    return {}
