"""Live video, over a WebSocket or as one endless reply. A WebSocket uses none of a browser's six connections."""

import asyncio
import socket
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress

from aiohttp import web

from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import respond, still_may
from ptzd.errors import unknown
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.pictures.viewer import Message, NoVideo, Viewer
from ptzd_drivers.streams.packets import Fragment

_BEAT = 1.0
"""Seconds of silence after which something is sent, which shows whether the page is still there."""
_DEADLINE = 20.0
_UNSENT_BYTES = 32 << 10
"""The system would otherwise keep seconds of video for a slow viewer."""


async def serve_video(patrol: Patrol, request: web.Request) -> web.StreamResponse:
    """Send a camera's live video until the viewer leaves, the login ends or the camera is removed."""
    if (camera := request.query.get("camera", "")) not in patrol.fleet.cameras:
        return respond(Reply.error(str(unknown("camera", camera, patrol.fleet.cameras)), 404))
    response: web.StreamResponse
    send: Callable[[bytes], Awaitable[None]]
    if (channel := web.WebSocketResponse(compress=False, max_msg_size=1024)).can_prepare(request):
        response, send = channel, channel.send_bytes
    else:
        response = web.StreamResponse(
            headers={"Content-Type": "application/octet-stream", "X-Accel-Buffering": "no"}
        )
        send = response.write
    await response.prepare(request)
    with suppress(OSError), patrol.videos.watching(camera) as viewer, _closing_in_turn(response):
        if request.transport:
            connection = request.transport.get_extra_info("socket")
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
        while camera in patrol.fleet.cameras:
            record = await _next(viewer)
            if not still_may(request, "see"):
                break
            async with asyncio.timeout(_DEADLINE):
                await send(record)
    if request.transport:
        request.transport.abort()
    return response


@contextmanager
def _closing_in_turn(response: web.StreamResponse) -> Iterator[None]:
    """Keep reading a WebSocket during the block, since only then does it learn that the page closed it."""
    reading = asyncio.create_task(response.receive()) if isinstance(response, web.WebSocketResponse) else None
    try:
        yield
    finally:
        if reading:
            reading.cancel()


async def _next(viewer: Viewer) -> bytes:
    try:
        async with asyncio.timeout(_BEAT):
            return _encoded(await viewer.next())
    except TimeoutError:
        return _record(b".", b"")


def _encoded(message: Message) -> bytes:
    if isinstance(message, Fragment):
        return _record(b"F", message.content)
    if isinstance(message, NoVideo):
        return _record(b"N", message.reason.encode())
    return _record(b"C", message.codec.encode()) + _record(b"H", message.content)


def _record(kind: bytes, content: bytes) -> bytes:
    return kind + len(content).to_bytes(4) + content
