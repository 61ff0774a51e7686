"""HTTP to one camera: one command and one picture at a time, a deadline, a size limit, and no silent resend."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import aiohttp
from yarl import URL

from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import CannotConnect, LoginRefused, Rejected, TimedOut, Unreachable, during
from ptzd_drivers.http import pictures, wire
from ptzd_drivers.http.auth import Challenge, best_challenge
from ptzd_drivers.http.concurrency import Concurrency, Download

ANY_LOGIN = ("digest", "basic")
_REPLY_LIMIT = 1 << 20
_RECORDED_OF_A_FAILURE = 64 << 10
_IDLE_CONNECTION = 3.0
_DAY = 86_400.0
_BUSY = 503
_MOST_REDIRECTS = 2


@dataclass(frozen=True)
class Reply:
    """A camera's answer to one request, with the few headers that ptzd uses."""

    status: int
    body: bytes
    challenge: Challenge | None = None
    location: str = ""
    date: str = ""
    login_sent: bool = False

    @property
    def text(self) -> str:
        """The body, decoded as UTF-8 or else as Latin-1."""
        try:
            return self.body.decode()
        except UnicodeDecodeError:
            return self.body.decode("latin-1")


class CameraHttp:
    """The HTTP client for one camera. It answers login challenges, and keeps each call to a deadline."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.on_reply: Callable[[str, bytes], None] | None = None
        """Told the name and body of each reply, for recordings."""
        self.keep_alive = False
        """Old firmware runs out of sockets under it. After any failure with it, it rests for a day."""
        self.concurrency = Concurrency(endpoint.picture_timeout)
        self._failed_kept_at = -math.inf
        self._session: aiohttp.ClientSession | None = None
        self._session_keeps_alive = False
        self._command_turn = asyncio.Lock()
        self._picture_turn = asyncio.Lock()
        self._challenges: dict[str, Challenge] = {}  # by path: one camera may use both schemes

    async def request(
        self,
        name: str,
        path: str,
        query: Mapping[str, str] | None = None,
        *,
        body: bytes | None = None,
        content_type: str = "application/x-www-form-urlencoded",
        logins: Sequence[str] = ANY_LOGIN,
    ) -> Reply:
        """Send a GET, or a POST if there is a body, and return the reply.

        A 401 that remains after logging in is returned. `name` is for recordings.
        """
        try:
            url = URL(self.endpoint.origin + path if path.startswith("/") else path)
        except ValueError:
            raise Rejected("the camera gave a malformed address") from None
        url = url.with_query(query) if query else url
        send = partial(self._send, name, url, body, content_type)
        async with self._command_turn:
            reply = await self._beside_pictures(
                partial(self._with_login, "GET" if body is None else "POST", url, logins, send)
            )
        if url.scheme == "http":
            wire.refuse_https_redirect(reply.status, reply.location)
        return reply

    async def picture(self, address: str) -> bytes:
        """Fetch a JPEG from a path on the camera or a whole URL, unless the endpoint names another."""
        seconds = self.endpoint.picture_timeout
        with during("snapshot"):
            try:
                url = URL(self.endpoint.origin).join(URL(self.endpoint.snapshot or address))
                async with asyncio.timeout(seconds), self._picture_turn:
                    await self._free_the_connection()
                    reply = await self._follow_to_picture(url)
            except TimeoutError:
                raise TimedOut(f"no complete picture within {seconds:g} s; raise picture_timeout") from None
            except ValueError:
                raise Rejected("its address is malformed") from None
            if reply.status == 401:
                raise LoginRefused(wire.LOGIN_ADVICE)
            if not reply.body:
                raise Rejected(f"the camera sent no JPEG picture (HTTP {reply.status})")
        return reply.body

    def quote(self, text: str) -> str:
        """Return a camera's own words, made safe for an error message."""
        if self.endpoint.password:
            text = text.replace(self.endpoint.password, "***")
        return "".join(filter(str.isprintable, " ".join(text.split())[:160]))

    def record(self, name: str, body: bytes) -> None:
        """Pass a reply to `on_reply`, if a recording is being made."""
        if self.on_reply:
            self.on_reply(name, body)

    def record_failure(self, name: str, body: bytes) -> None:
        """Record the first 64 KB of a reply that could not be used."""
        self.record(f"{name}.failed.txt", body[:_RECORDED_OF_A_FAILURE])

    async def close(self) -> None:
        """Close the connection for commands. A later request opens a new one."""
        session = self._session
        self._session = None
        if session:
            await session.close()

    async def _beside_pictures(self, exchange: Callable[[], Awaitable[Reply]]) -> Reply:
        """Carry out an exchange, allowing for a picture that is being downloaded.

        A camera that is busy with a picture may answer late, or turn the command away unread.
        """
        sent = asyncio.get_running_loop().time()
        download = self.concurrency.download
        behind = download if self.concurrency.one_at_a_time is not False else None
        try:
            reply = await self._in_time(exchange, behind)
        except CannotConnect:
            if behind is None:
                raise
            reply = Reply(_BUSY, b"")
        if behind and reply.status == _BUSY:
            await asyncio.wait([behind.ended], timeout=self.concurrency.time_left(behind))
            reply = await self._in_time(exchange, None)
        self.concurrency.note_answer(sent, download)
        return reply

    async def _in_time(self, exchange: Callable[[], Awaitable[Reply]], behind: Download | None) -> Reply:
        """Carry out an exchange within the deadline. Waiting behind a picture does not count against it."""
        now = asyncio.get_running_loop().time
        seconds = self.endpoint.timeout
        try:
            async with asyncio.timeout(seconds + (self.concurrency.time_left(behind) if behind else 0)):
                return await exchange()
        except (aiohttp.ClientError, OSError, ValueError, Unreachable) as error:
            if self._session_keeps_alive:
                self._failed_kept_at = now()
            if isinstance(error, TimeoutError):
                raise TimedOut(f"no complete answer within {seconds:g} s") from None
            raise error if isinstance(error, Unreachable) else wire.translate(error) from None

    async def _with_login(
        self, method: str, url: URL, logins: Sequence[str], send: Callable[[str | None], Awaitable[Reply]]
    ) -> Reply:
        username, password = self.endpoint.username, self.endpoint.password
        for attempt in range(3):
            known = self._challenges.get(url.path)
            known = known if known and known.scheme in logins else None
            reply = await send(known.answer(username, password, method, url.raw_path_qs) if known else None)
            # A 401 means that nothing was carried out, so even a relative move may go again.
            if not (
                username and reply.status == 401 and reply.challenge and reply.challenge.scheme in logins
            ):
                break
            self._challenges[url.path] = reply.challenge
            if attempt and not reply.challenge.is_stale:
                break
        if reply.status == 401:
            self._challenges.pop(url.path, None)
        return replace(reply, login_sent=known is not None)

    async def _send(
        self, name: str, url: URL, body: bytes | None, content_type: str, authorization: str | None
    ) -> Reply:
        method, headers = ("GET", {}) if body is None else ("POST", {"Content-Type": content_type})
        headers |= {"Authorization": authorization} if authorization else {}
        session = await self._fitting_session()
        received = bytearray()
        async with session.request(method, url, data=body, headers=headers, allow_redirects=False) as got:
            try:
                async for chunk in got.content.iter_any():
                    received += chunk
                    if len(received) > _REPLY_LIMIT:
                        raise Unreachable(f"the reply is larger than {_REPLY_LIMIT >> 20} MB")
            except BaseException:
                self.record_failure(name, bytes(received))
                raise
            challenge = best_challenge(got.headers.getall("WWW-Authenticate", []))
            location, date = got.headers.get("Location", ""), got.headers.get("Date", "")
            return Reply(got.status, bytes(received), challenge, location, date)

    async def _follow_to_picture(self, url: URL) -> Reply:
        """Download a picture, following redirects.

        The login goes with the request, so no redirect is followed to another host, or out of HTTPS.
        """
        for _ in range(1 + _MOST_REDIRECTS):
            reply = await self._with_login("GET", url, ANY_LOGIN, partial(self._download, url))
            if url.scheme == "http":
                wire.refuse_https_redirect(reply.status, reply.location)
            onward = url.join(URL(reply.location))
            if not 300 <= reply.status < 400 or (onward.scheme, onward.host) != (url.scheme, url.host):
                break
            url = onward
        return reply

    async def _download(self, url: URL, authorization: str | None) -> Reply:
        got = pictures.PictureReply()
        try:
            with self.concurrency.downloading() as download:
                await pictures.fetch(url, authorization, self.endpoint.certificate, got)
            if got.jpeg:
                self.concurrency.note_picture(download)
        finally:
            if got.transcript and not got.jpeg and got.status != 401:
                self.record_failure("snapshot", got.transcript)
        challenge = best_challenge(got.header("www-authenticate"))
        return Reply(got.status, got.jpeg or b"", challenge, "".join(got.header("location")[:1]))

    async def _free_the_connection(self) -> None:
        """Close the connection that is kept open for commands, if it could block a picture.

        A camera that serves one at a time would not take the picture's while ours is kept open.
        """
        if self._session_keeps_alive and self.concurrency.one_at_a_time is not False:
            async with self._command_turn:
                await self._fitting_session()

    async def _fitting_session(self) -> aiohttp.ClientSession:
        keep_alive = (
            self.keep_alive
            and asyncio.get_running_loop().time() > self._failed_kept_at + _DAY
            and (not self._picture_turn.locked() or self.concurrency.one_at_a_time is False)
        )
        if self._session is None or keep_alive != self._session_keeps_alive:
            await self.close()
            self._session = self._open(keep_alive)
            self._session_keeps_alive = keep_alive
        return self._session

    def _open(self, keep_alive: bool) -> aiohttp.ClientSession:
        certificate = self.endpoint.certificate
        fingerprint = wire.fingerprint_in(certificate)
        connector = aiohttp.TCPConnector(
            socket_factory=self.endpoint.permit.open_socket if self.endpoint.permit else None,
            force_close=not keep_alive,
            keepalive_timeout=_IDLE_CONNECTION if keep_alive else None,
            ssl=aiohttp.Fingerprint(fingerprint)
            if fingerprint
            else not certificate or wire.tls_context(certificate),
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
    """Send a request, and turn any failure into a DriverError so that it is not sent again.

    aiohttp repeats a GET after a dropped connection, unless the error is not its own.
    """
    try:
        return await send(request)
    except (aiohttp.ClientError, OSError) as error:
        raise wire.translate(error) from None
