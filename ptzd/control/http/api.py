"""The commands and the state, over HTTP."""

import asyncio
import errno
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

import structlog
from aiohttp import web

from ptzd.control.commands.dispatch import MAX_REQUEST_BYTES, Dispatcher, Reply
from ptzd.control.http.access import add_safety_headers, guard, respond
from ptzd.control.http.time_share import time_shared
from ptzd.control.state import whole_state
from ptzd.errors import Failure
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.connections import Http

_BODY_DEADLINE = 10.0
log = structlog.get_logger()


def api_routes(patrol: Patrol, dispatcher: Dispatcher) -> list[web.RouteDef]:
    @time_shared
    def state(_: web.Request) -> web.Response:
        return web.json_response(whole_state(patrol))

    async def command(request: web.Request) -> web.Response:
        payload = b""
        try:
            async with asyncio.timeout(_BODY_DEADLINE):
                while len(payload) <= MAX_REQUEST_BYTES and (chunk := await request.content.read(1 << 16)):
                    payload += chunk
        except TimeoutError:
            return respond(Reply.error("the request's body did not arrive in time", 408))
        return respond(
            await dispatcher.handle(request.match_info["command"], payload, f"http {request.remote}")
        )

    return [web.get("/api/state", state), web.post("/api/{command}", command)]


@asynccontextmanager
async def listening(settings: Http, routes: Iterable[web.AbstractRouteDef]) -> AsyncIterator[str]:
    """Yields the URL at which this machine reaches the server."""
    app = web.Application(middlewares=[guard(settings)])
    app.add_routes(routes)
    app.on_response_prepare.append(add_safety_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5, keepalive_timeout=30)
    await runner.setup()
    try:
        await _bind(runner, settings)
        host, port = runner.addresses[0][:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
    finally:
        await runner.cleanup()


async def _bind(runner: web.AppRunner, settings: Http) -> None:
    try:
        await web.TCPSite(runner, settings.host, settings.port).start()
    except OSError as error:
        if error.errno != errno.EADDRINUSE or "port" in settings.model_fields_set:
            where = f"{settings.host}:{settings.port}"
            raise Failure(
                f"cannot listen on {where}: {error.strerror}; change http.host or http.port"
            ) from None
        log.warning("default_port_taken", port=settings.port)
        await web.TCPSite(runner, settings.host, 0).start()
