"""The commands and the state, over HTTP."""

import asyncio
from collections.abc import Callable
from typing import Any

from aiohttp import web

from ptzd.control.commands.dispatch import MAX_REQUEST_BYTES, Dispatcher, Reply
from ptzd.control.http.access import respond, who_asks
from ptzd.control.http.time_share import time_shared
from ptzd.control.state import whole_state
from ptzd.runtime.patrol import Patrol

_BODY_DEADLINE = 10.0


def api_routes(
    patrol: Patrol, dispatcher: Dispatcher, role: Callable[[], dict[str, Any]] = dict
) -> list[web.RouteDef]:
    """Return the routes of the state and the commands. `role` gives what a cluster adds to the state."""

    @time_shared
    def state(_: web.Request) -> web.Response:
        return web.json_response(whole_state(patrol) | role())

    async def command(request: web.Request) -> web.Response:
        try:
            payload = await body_of(request)
        except TimeoutError:
            return respond(Reply.error("the request's body did not arrive in time", 408))
        # A slow body must not outlast its login.
        if (who := who_asks(request)) is None:
            return respond(Reply.error("log in again", 401))
        return respond(await dispatcher.handle(request.match_info["command"], payload, who))

    return [web.get("/api/state", state), web.post("/api/{command}", command)]


async def body_of(request: web.Request) -> bytes:
    """Read at most a little more than a request may have. Raises TimeoutError."""
    payload = b""
    async with asyncio.timeout(_BODY_DEADLINE):
        while len(payload) <= MAX_REQUEST_BYTES and (chunk := await request.content.read(1 << 16)):
            payload += chunk
    return payload
