"""As much of etcd's API as is needed, through the JSON gateway of whichever member answers."""

import asyncio
import base64
import errno
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import aiohttp

from ptzd.site.model.connections import Cluster
from ptzd.site.model.secrets import expand, tls_context

Json = dict[str, Any]
_DEADLINE = 3.0
_PATIENCE = 0.5
"""Seconds after which the next member is asked too. One that forwards to a dead leader answers very late."""
_UNAVAILABLE = 14
_UNAUTHENTICATED = 16
_LASTING = {3, 5, 7, 8, 9, 11, _UNAUTHENTICATED}
"""The gRPC codes that any other member would give too."""
_STALE_TOKEN = ("revision of auth store is old", "user name is empty")
_GATEWAY_CERTIFICATE = (
    "if etcd asks for client certificates, its own must allow clientAuth as well as serverAuth, "
    "because its JSON gateway logs in with that"
)
_SIZES = ("etcd_mvcc_db_total_size_in_bytes", "etcd_server_quota_backend_bytes")
_ADVICE = {
    "authentication failed": "check cluster.username and cluster.password",
    "user name is empty": "set cluster.username and cluster.password",
    "authentication is not enabled": "remove cluster.username, or run `etcdctl auth enable`",
    "permission denied": "give the user readwrite on the prefix ptzd/",
    "database space exceeded": "as etcd's root, run `etcdctl compact`, `defrag` and `alarm disarm`; "
    "then start every member with --auto-compaction-retention=10m",
    "learner": "list only voting members in cluster.etcd",
}


class EtcdError(OSError):
    """etcd refused a request, or could not be reached."""

    def __init__(self, reason: str, code: int = 0) -> None:
        super().__init__(errno.EIO, reason)
        self.code = code

    @property
    def is_lasting(self) -> bool:
        """Whether asking again, or asking another member, would give the same refusal."""
        return self.code in _LASTING and "learner" not in str(self)

    def __str__(self) -> str:
        return str(self.strerror)


@dataclass(frozen=True)
class Entry:
    """One key's value, with its lease and its revisions."""

    value: bytes
    lease: int
    created: int
    """The revision; so too `changed`."""
    changed: int


def put(key: str, value: bytes, lease: int = 0) -> Json:
    """Return the change that sets a key, for `Etcd.change`."""
    return {"request_put": {"key": _text(key), "value": _text(value), "lease": str(lease)}}


def delete(key: str) -> Json:
    """Return the change that deletes a key."""
    return {"request_delete_range": {"key": _text(key)}}


def is_absent(key: str) -> Json:
    """Return the condition that a key does not exist."""
    return {"key": _text(key), "target": "CREATE", "result": "EQUAL", "create_revision": "0"}


def is_equal(key: str, value: bytes) -> Json:
    """Return the condition that a key has this value."""
    return {"key": _text(key), "target": "VALUE", "result": "EQUAL", "value": _text(value)}


def is_less(key: str, value: bytes) -> Json:
    """Return the condition that a key's value sorts before this one."""
    return is_equal(key, value) | {"result": "LESS"}


class Etcd:
    """A client for etcd's members.

    A request may be carried out more than once, so each must bear that. Every call ends within a deadline, and
    fails only with EtcdError.
    """

    def __init__(self, settings: Cluster) -> None:
        self.endpoints = [expand(url) for url in settings.etcd]
        """The one that answered last comes first."""
        self.revision = 0
        self._login = settings.username and {
            "name": expand(settings.username),
            "password": expand(settings.password.get_secret_value()) if settings.password else "",
        }
        self._token = ""
        secure = any(url.startswith("https:") for url in self.endpoints)
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=tls_context(settings.tls, "cluster") if secure else True)
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def grant(self, seconds: int) -> int:
        """Start a lease, and return its id."""
        return int((await self._call("lease/grant", {"TTL": seconds}))["ID"])

    async def renew(self, lease: int) -> bool:
        """Extend a lease, and return whether it still exists."""
        return int((await self._call("lease/keepalive", {"ID": str(lease)})).get("TTL", 0)) > 0

    async def revoke(self, lease: int) -> None:
        """End a lease, which deletes its keys."""
        await self._call("lease/revoke", {"ID": str(lease)})

    async def read(self, prefix: str, *, keys_only: bool = False) -> dict[str, Entry]:
        """Read the keys under a prefix, by the rest of each.

        Only a member with a quorum answers, so the result is never stale.
        """
        end = prefix[:-1] + chr(ord(prefix[-1]) + 1)
        found = await self._call(
            "kv/range", {"key": _text(prefix), "range_end": _text(end), "keys_only": keys_only}
        )
        self.revision = int(found["header"]["revision"])
        return {
            base64.b64decode(pair["key"]).decode(errors="replace").removeprefix(prefix): Entry(
                base64.b64decode(pair.get("value", "")),
                int(pair.get("lease", 0)),
                int(pair["create_revision"]),
                int(pair["mod_revision"]),
            )
            for pair in found.get("kvs", ())
        }

    async def change(self, *changes: Json, only_if: Sequence[Json] = ()) -> bool:
        """Make all of these changes if the conditions hold, or else none. Return whether they held."""
        return bool((await self._call("kv/txn", {"compare": only_if, "success": changes})).get("succeeded"))

    async def compact(self, revision: int) -> None:
        """Drop every value that was replaced before this revision."""
        await self._call("kv/compaction", {"revision": str(revision)})

    async def share_used(self) -> float:
        """Return how much of its quota its file takes, by its metrics, which need no login."""
        try:
            async with (
                asyncio.timeout(_DEADLINE),
                self._session.get(f"{self.endpoints[0]}/metrics", allow_redirects=False) as response,
            ):
                lines = (await response.text()).splitlines()
            values = dict(line.split(" ", 1) for line in lines if line.startswith(_SIZES))
            used, quota = (float(values[name]) for name in _SIZES)
            return used / quota
        except (aiohttp.ClientError, OSError, ValueError, KeyError, ZeroDivisionError):
            raise EtcdError("its metrics cannot be read") from None

    async def _call(self, path: str, request: Json) -> Json:
        if self._token or not self._login:
            try:
                return await self._ask_any(path, request)
            except EtcdError as error:
                is_stale = error.code == _UNAUTHENTICATED or any(
                    words in str(error) for words in _STALE_TOKEN
                )
                if not (self._login and is_stale):
                    raise
        self._token = ""
        self._token = (await self._ask_any("auth/authenticate", self._login))["token"]
        return await self._ask_any(path, request)

    async def _ask_any(self, path: str, request: Json) -> Json:
        endpoints = list(self.endpoints)
        asked: dict[asyncio.Task[Json], str] = {}
        failures: dict[str, str] = {}
        try:
            async with asyncio.timeout(_DEADLINE):
                while len(failures) < len(endpoints):
                    working = [url for url in endpoints if url not in failures]
                    url = min(working, key=list(asked.values()).count)
                    asked[asyncio.create_task(self._ask(url, path, request))] = url
                    waiting = [task for task in asked if not task.done()]
                    done, _ = await asyncio.wait(
                        waiting, timeout=_PATIENCE, return_when=asyncio.FIRST_COMPLETED
                    )
                    for task in done:
                        error = task.exception()
                        if not isinstance(error, EtcdError) or error.is_lasting:
                            self.endpoints.sort(key=asked[task].__ne__)
                            return task.result()
                        failures[asked[task]] = str(error)
        except TimeoutError:
            pass
        finally:
            for task in asked:
                task.cancel()
            await asyncio.gather(*asked, return_exceptions=True)
        silent = "no answer, so it may have no quorum"
        raise EtcdError("; ".join(f"etcd at {url}: {failures.get(url, silent)}" for url in sorted(endpoints)))

    async def _ask(self, url: str, path: str, request: Json) -> Json:
        # Without a leader, a member then says so at once.
        headers = {"Grpc-Metadata-hasleader": "true"} | (
            {"Authorization": self._token} if self._token else {}
        )
        try:
            async with self._session.post(
                f"{url}/v3/{path}", json=request, headers=headers, allow_redirects=False
            ) as response:
                body = await response.read()
        except aiohttp.ClientSSLError as error:
            reason = getattr(error.__cause__, "verify_message", "the handshake failed")
            raise EtcdError(f"TLS: {reason}; check cluster.tls") from None
        except (aiohttp.ClientError, OSError, ValueError):
            wanted = ", or wants a client certificate" if url.startswith("https:") else ""
            raise EtcdError(f"it cannot be reached{wanted}") from None
        return _result_in(body, is_secure=url.startswith("https:"))


def _result_in(body: bytes, *, is_secure: bool) -> Json:
    try:
        reply = json.loads(body.partition(b"\n")[0])
        fault = reply["error"] if isinstance(reply.get("error"), dict) else reply  # a stream wraps both
        if "header" in (result := reply.get("result", reply)):
            return dict(result)
        reason, code = str(fault["message"])[:200], int(fault.get("grpc_code") or fault.get("code") or 0)
    except (ValueError, AttributeError, KeyError, TypeError):
        if body.startswith(b"404 page not found"):
            raise EtcdError(
                "it has no JSON gateway, or is not etcd; with --config-file, etcd needs `enable-grpc-gateway: true`"
            ) from None
        if b"CommonName" in body:
            raise EtcdError("with a login, the client certificate must have no common name") from None
        raise EtcdError(
            "the answer is not that of etcd 3.4 or later; check the port, and http or https"
        ) from None
    # The gateway's own connection to its member broke. The words for that depend on a race.
    if is_secure and code == _UNAVAILABLE and not reason.startswith("etcdserver:"):
        raise EtcdError(f"{reason}; {_GATEWAY_CERTIFICATE}", code)
    advice = next((f"; {remedy}" for words, remedy in _ADVICE.items() if words in reason), "")
    raise EtcdError(reason + advice, code)


def _text(value: str | bytes) -> str:
    return base64.b64encode(value.encode() if isinstance(value, str) else value).decode()
