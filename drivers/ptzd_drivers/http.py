"""HTTP as cameras need it: one request at a time, a deadline, a size limit, and no silent resend."""

import asyncio
import math
import os
import re
import ssl
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import aiohttp
from yarl import URL

from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import LoginRefused, Misconfigured, Rejected, Unreachable
from ptzd_drivers.http_auth import Challenge, best_challenge

REPLY_LIMIT = 1 << 20
PICTURE_LIMIT = 16 << 20
_IDLE_CONNECTION, _DAY = 3.0, 86_400.0
LOGIN_ADVICE = "the camera refused the login; check username and password, and that the account may use PTZ"


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    challenge: Challenge | None = None

    @property
    def text(self) -> str:
        try:
            return self.body.decode()
        except UnicodeDecodeError:
            return self.body.decode("latin-1")


class CameraHttp:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.on_reply: Callable[[str, bytes], None] | None = None
        """Told the name and body of each reply, for recordings."""
        self.keep_alive = False
        """Old firmware runs out of sockets under it. After any failure with it, it rests for a day."""
        self._failed_kept_at = -math.inf
        self._session: aiohttp.ClientSession | None = None
        self._session_keeps_alive = False
        self._turn = asyncio.Lock()
        self._challenges: dict[str, Challenge] = {}  # by path: one camera may use both schemes

    async def request(
        self,
        path: str,
        query: Mapping[str, str] | None = None,
        *,
        body: bytes | None = None,
        content_type: str = "application/x-www-form-urlencoded",
        login: bool = True,
        limit: int = REPLY_LIMIT,
    ) -> Reply:
        """GET, or POST if there is a body. A 401 that remains after logging in is returned."""
        try:
            url = URL(self.endpoint.origin + path)
            url = url.with_query(query) if query else url
            async with self._turn, asyncio.timeout(self.endpoint.timeout):
                return await self._exchange(url, body, content_type, login, limit)
        except (aiohttp.ClientError, OSError, ValueError, Unreachable) as error:
            if self._session_keeps_alive:
                self._failed_kept_at = asyncio.get_running_loop().time()
            if isinstance(error, TimeoutError):
                raise Unreachable(f"no complete answer within {self.endpoint.timeout:g} s") from None
            raise error if isinstance(error, Unreachable) else _translate(error) from None

    async def picture(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        reply = await self.request(path, query, limit=PICTURE_LIMIT)
        if reply.status == 401:
            raise LoginRefused(LOGIN_ADVICE)
        if reply.status != 200 or not reply.body.startswith(b"\xff\xd8"):
            raise Rejected(f"the camera sent no JPEG picture (HTTP {reply.status})")
        return reply.body

    def quote(self, text: str) -> str:
        """A camera's own words, made safe for an error message."""
        if self.endpoint.password:
            text = text.replace(self.endpoint.password, "***")
        return "".join(filter(str.isprintable, " ".join(text.split())[:160]))

    def record(self, name: str, body: bytes) -> None:
        if self.on_reply:
            self.on_reply(name, body)

    async def close(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.close()

    async def _exchange(
        self, url: URL, body: bytes | None, content_type: str, login: bool, limit: int
    ) -> Reply:
        method = "GET" if body is None else "POST"
        headers = {} if body is None else {"Content-Type": content_type}
        username, password = self.endpoint.username, self.endpoint.password
        for attempt in range(3):
            if login and (known := self._challenges.get(url.path)):
                headers["Authorization"] = known.answer(username, password, method, url.raw_path_qs)
            reply = await self._send(method, url, body, headers, limit)
            # A 401 means that nothing was carried out, so even a relative move may go again.
            if not (login and username and reply.status == 401 and reply.challenge):
                break
            self._challenges[url.path] = reply.challenge
            if attempt and not reply.challenge.is_stale:
                break
        if reply.status == 401:
            self._challenges.pop(url.path, None)
        return reply

    async def _send(
        self, method: str, url: URL, body: bytes | None, headers: dict[str, str], limit: int
    ) -> Reply:
        session = await self._fitting_session()
        async with session.request(method, url, data=body, headers=headers, allow_redirects=False) as got:
            received = bytearray()
            async for chunk in got.content.iter_any():
                received += chunk
                if len(received) > limit:
                    raise Unreachable(f"the reply is larger than {limit >> 20} MB")
            return Reply(
                got.status, bytes(received), best_challenge(got.headers.getall("WWW-Authenticate", []))
            )

    async def _fitting_session(self) -> aiohttp.ClientSession:
        keep_alive = self.keep_alive and asyncio.get_running_loop().time() > self._failed_kept_at + _DAY
        if self._session is None or keep_alive != self._session_keeps_alive:
            await self.close()
            self._session, self._session_keeps_alive = self._open(keep_alive), keep_alive
        return self._session

    def _open(self, keep_alive: bool) -> aiohttp.ClientSession:
        connector = aiohttp.TCPConnector(
            force_close=not keep_alive,
            keepalive_timeout=_IDLE_CONNECTION if keep_alive else None,
            ssl=_trust(self.endpoint.certificate),
        )
        return aiohttp.ClientSession(
            connector=connector,
            cookie_jar=aiohttp.CookieJar(unsafe=True),  # Axis control queues; cameras go by IP address
            auto_decompress=False,
            skip_auto_headers=["Accept-Encoding"],
            middlewares=[_never_resend],
            timeout=aiohttp.ClientTimeout(total=None),
        )


async def _never_resend(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """aiohttp repeats a GET after a dropped connection, unless the error is not its own."""
    try:
        return await send(request)
    except (aiohttp.ClientError, OSError) as error:
        raise _translate(error) from None


def _trust(certificate: str | None) -> aiohttp.Fingerprint | ssl.SSLContext | bool:
    if certificate is None:
        return True
    digits = certificate.lower().removeprefix("sha256:").replace(":", "")
    if re.fullmatch(r"[0-9a-f]{64}", digits):
        return aiohttp.Fingerprint(bytes.fromhex(digits))
    try:
        context = ssl.create_default_context(cafile=certificate)
    except OSError:
        raise Misconfigured(
            f"certificate {certificate} is no SHA-256 fingerprint or readable PEM file"
        ) from None
    context.check_hostname = False  # a camera's own certificate rarely names its address
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def _translate(error: Exception) -> Unreachable | Misconfigured:
    """aiohttp's own messages can hold request headers, so none is passed on."""
    match error:
        case aiohttp.ClientConnectorCertificateError():
            return Misconfigured(
                "the camera's certificate is not trusted; set certificate to its fingerprint or PEM file"
            )
        case aiohttp.ServerFingerprintMismatch():
            return Misconfigured(f"the camera's certificate has another fingerprint: {error.got.hex()}")
        case aiohttp.ClientSSLError():
            return Unreachable("the TLS handshake failed; check https and the port")
        case aiohttp.ClientConnectorDNSError():
            return Unreachable(f"the host name {error.host} does not resolve")
        case aiohttp.ClientConnectorError():
            reason = os.strerror(error.errno) if error.errno else "no route"
            return Unreachable(f"cannot connect to {error.host}:{error.port}: {reason.lower()}")
        case aiohttp.ServerDisconnectedError() | aiohttp.ClientPayloadError() | OSError():
            return Unreachable("the connection broke before the reply was complete")
        case _:
            return Unreachable("the reply is not valid HTTP")
