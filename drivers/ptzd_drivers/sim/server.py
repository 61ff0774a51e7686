"""A simulated camera's web server: its port, its login, and what can go wrong on the wire."""

import asyncio
import base64
import secrets
import socket
import ssl
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext, suppress
from contextvars import ContextVar
from dataclasses import replace
from typing import ClassVar, NoReturn, Self
from weakref import WeakSet

from aiohttp import web
from aiohttp.typedefs import Handler

from ptzd_drivers.head import Pose
from ptzd_drivers.http.auth import digest_response, parse_challenges
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.faults import Fault

USERNAME = "ptzd"
PASSWORD = "simulated"
CLIENT = ContextVar[str | None]("client", default=None)
"""The address of whoever is being answered."""
_FOR_EVER = 600.0


class CameraServer:
    """The web server of a simulated camera. Subclasses add one protocol's routes."""

    scheme: ClassVar[str]

    def __init__(self, camera: SimCamera, faults: Iterable[Fault] = ()) -> None:
        self.camera = camera
        self.faults = set(faults)
        self.password = PASSWORD
        self.host = "127.0.0.1"
        self.port = 0
        self.refused_logins = self.connections = 0
        self._clients = WeakSet[asyncio.BaseTransport]()
        self.exchanges: deque[tuple[str, bytes, bytes]] = deque(maxlen=200)
        """The latest requests: path and query, body, and the reply's body."""
        self.fails_with: Callable[[], web.HTTPException] | None = None
        """The answer to every request, as from a camera whose software has died."""
        self._nonce = secrets.token_hex(8)
        self._runner: web.AppRunner | None = None
        self._turn = asyncio.Lock()
        self.picture_port = 0
        """The same as `port`, unless a fault says otherwise."""
        self.second_channel = (
            SimCamera(camera.head.spec, {"9": Pose(0, -30)}) if Fault.TWO_CHANNELS in self.faults else None
        )
        if Fault.SNAP_SLOW in self.faults:
            camera.picture_seconds = 4.0
        if Fault.BURNT_IN_CLOCK in self.faults:
            camera.truth = replace(camera.truth, clock=True)

    @property
    def url(self) -> str:
        """The camera's URL as a site file gives it. Its port is known only after `start`."""
        return f"{self.scheme}://{self.host}:{self.port}"

    def routes(self) -> list[web.RouteDef]:
        """List the routes of this server's protocol."""
        raise NotImplementedError

    async def start(self, tls: ssl.SSLContext | None = None) -> None:
        """Start listening. After `stop`, the server comes back on the same port."""
        app = web.Application(middlewares=[self._take_turns, self._wire])
        app.add_routes([web.get("/stream.mjpg", self._serve_stream), *self.routes()])
        self._runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        await self._runner.setup()

        async def listen(runner: web.AppRunner, port: int) -> int:
            listener = socket.create_server((self.host, port))
            await web.SockSite(runner, listener, ssl_context=tls).start()
            return int(listener.getsockname()[1])

        self.port = await listen(self._runner, self.port)
        apart = Fault.SNAP_PORT in self.faults and self.scheme == "onvif"
        self.picture_port = await listen(self._runner, self.picture_port) if apart else self.port

    async def stop(self) -> None:
        """Stop listening, and end the open connections."""
        runner = self._runner
        self._runner = None
        if runner:
            await runner.cleanup()

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    def require_login(self, request: web.Request) -> None:
        """Raise HTTP 401 unless the request has the right login, or raise `fails_with` if that is set."""
        if self.fails_with:
            raise self.fails_with()
        if Fault.NO_LOGIN in self.faults:
            return
        basic = 'Basic realm="sim"'
        digest = f'Digest realm="sim", nonce="{self._nonce}", qop="auth"'
        offers = [digest]
        if self.faults & {Fault.BASIC_LOGIN, Fault.OLD_FIRMWARE}:
            offers = [basic]
        elif Fault.BASIC_LISTED_FIRST in self.faults:
            offers = [basic, digest]
        if answer := request.headers.get("Authorization"):
            if self._basic_is_right(answer) if offers == [basic] else self._digest_is_right(answer, request):
                return
            self.refused_logins += 1
        raise web.HTTPUnauthorized(headers=[("WWW-Authenticate", offer) for offer in offers])

    async def serve_picture(self, request: web.Request) -> web.StreamResponse:
        """Answer a request for a snapshot, as badly as the faults call for."""
        if request.transport is None or request.transport.get_extra_info("sockname")[1] != self.picture_port:
            raise web.HTTPNotFound
        if Fault.SNAP_ENDLESS in self.faults:
            return await self._serve_stream(request)
        self.require_login(request)
        jpeg = await self.channel(request.query.get("camera", "1")).picture()
        if not self.faults & {Fault.SNAP_LENGTH, Fault.SNAP_SHORT_LENGTH, Fault.SNAP_DATELINE}:
            return web.Response(body=jpeg, content_type="image/jpeg")
        length = (
            len(jpeg)
            + (100 if Fault.SNAP_LENGTH in self.faults else 0)
            - (100 if Fault.SNAP_SHORT_LENGTH in self.faults else 0)
        )
        stray = "Thu Jan  1 00:00:00 1970\r\n" if Fault.SNAP_DATELINE in self.faults else ""
        request.transport.write(f"HTTP/1.1 200 OK\r\n{stray}Content-Length: {length}\r\n\r\n".encode() + jpeg)
        request.transport.close()
        raise asyncio.CancelledError

    def channel(self, number: str) -> SimCamera:
        """Return the camera on a channel. Any unknown number gives the first."""
        return self.second_channel if number == "2" and self.second_channel else self.camera

    def admit_move(self, request: web.Request, preset: str | None = None) -> None:
        """Refuse a move, or hang up on it, if a fault calls for that."""
        if Fault.MOVE_FORBIDDEN in self.faults:
            raise web.HTTPForbidden
        if Fault.PRESET_HANGUP in self.faults and preset == "2":
            hang_up(request)

    async def _serve_stream(self, request: web.Request) -> web.StreamResponse:
        self.require_login(request)
        stream = web.StreamResponse(headers={"Content-Type": "multipart/x-mixed-replace; boundary=frame"})
        await stream.prepare(request)
        with suppress(ConnectionError):
            while True:
                jpeg = await self.camera.picture()
                await stream.write(
                    b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"
                    % (len(jpeg), jpeg)
                )
                await asyncio.sleep(0.05)
        return stream

    def lines(self, values: Mapping[str, object]) -> web.Response:
        """Return a plain text response of `key=value` lines, in Latin-1."""
        text = "".join(f"{key}={value}\r\n" for key, value in values.items())
        return web.Response(body=text.encode("latin-1", "replace"), content_type="text/plain")

    def _basic_is_right(self, answer: str) -> bool:
        return answer == "Basic " + base64.b64encode(f"{USERNAME}:{self.password}".encode()).decode()

    def _digest_is_right(self, answer: str, request: web.Request) -> bool:
        with suppress(KeyError, IndexError):
            fields = parse_challenges([answer])[0].parameters
            given = (fields["username"], fields["nonce"], fields["uri"], fields["response"])
            response = digest_response(fields, self.password, request.method)
            return given == (USERNAME, self._nonce, request.raw_path, response)
        return False

    @web.middleware
    async def _take_turns(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if Fault.HTTPS_REDIRECT in self.faults:
            raise web.HTTPMovedPermanently(request.url.with_scheme("https"))
        async with self._turn if Fault.ONE_AT_A_TIME in self.faults else nullcontext():
            return await handler(request)

    @web.middleware
    async def _wire(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        CLIENT.set(request.remote)
        if request.transport and request.transport not in self._clients:
            self._clients.add(request.transport)
            self.connections += 1
        elif Fault.DROPS_KEPT_CONNECTION in self.faults:
            hang_up(request)
        await asyncio.sleep(_FOR_EVER if Fault.HANG in self.faults else self.camera.latency)
        response = await handler(request)
        if not isinstance(response, web.Response):
            return response
        body = response.body if isinstance(response.body, bytes) else b""
        if response.content_type != "image/jpeg":
            self.exchanges.append((request.raw_path, await request.read(), body))
        if Fault.GARBAGE in self.faults:
            return web.Response(body=bytes(range(256)) * 4)
        if self.faults & {Fault.DRIP, Fault.HUGE, Fault.TRUNCATED, Fault.LOST_REPLY}:
            with suppress(ConnectionError):
                await self._spoil(request, body)
            hang_up(request)
        return response

    async def _spoil(self, request: web.Request, body: bytes) -> None:
        if Fault.LOST_REPLY in self.faults:
            return
        stream = web.StreamResponse(headers={"Content-Length": str(1 << 32)})
        await stream.prepare(request)
        await stream.write(body[: len(body) // 2])
        while Fault.HUGE in self.faults:
            await stream.write(b" " * (1 << 16))
        while Fault.DRIP in self.faults:
            await stream.write(b" ")
            await asyncio.sleep(0.05)


def hang_up(request: web.Request) -> NoReturn:
    """Drop the connection without an answer, and end the handler."""
    if request.transport:
        request.transport.abort()
    raise asyncio.CancelledError
