"""The daemon's HTTP port. It stays open while a node changes its role, and with that its routes."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator, Iterable
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass

import structlog
from aiohttp import web

from ptzd.control.http.access import add_safety_headers, guard, token_of
from ptzd.errors import Failure
from ptzd.site.model.connections import Http

log = structlog.get_logger()


@dataclass(frozen=True)
class Port:
    settings: Http
    sockets: list[socket.socket]

    @property
    def url(self) -> str:
        """At which this machine reaches it."""
        return self.url_on("::1" if self.sockets[0].family == socket.AF_INET6 else "127.0.0.1")

    def url_on(self, address: str) -> str:
        """`address` stands in for a wildcard."""
        host, port = self.sockets[0].getsockname()[:2]
        host = address if host in ("0.0.0.0", "::") else host
        return f"http://{f'[{host}]' if ':' in host else host}:{port}"

    @asynccontextmanager
    async def answering(self, routes: Iterable[web.AbstractRouteDef]) -> AsyncIterator[None]:
        app = web.Application(middlewares=[guard(self.settings)])
        app.add_routes(routes)
        app.on_response_prepare.append(add_safety_headers)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.25, keepalive_timeout=30)
        await runner.setup()
        try:
            for own in self.sockets:
                await web.SockSite(runner, own.dup()).start()
            yield
        finally:
            await runner.cleanup()


@asynccontextmanager
async def opened(settings: Http) -> AsyncIterator[Port]:
    token_of(settings)  # refuses an open port with no token
    server = await _bind(settings)
    with ExitStack() as stack:
        sockets = [stack.enter_context(own.dup()) for own in server.sockets]
        server.close()
        yield Port(settings, sockets)


async def _bind(settings: Http) -> asyncio.Server:
    create = asyncio.get_running_loop().create_server
    try:
        return await create(asyncio.Protocol, settings.host, settings.port)
    except OSError as error:
        if error.errno != errno.EADDRINUSE or "port" in settings.model_fields_set:
            where = f"{settings.host}:{settings.port}"
            raise Failure(
                f"cannot listen on {where}: {error.strerror}; change http.host or http.port"
            ) from None
        log.warning("default_port_taken", port=settings.port)
        return await create(asyncio.Protocol, settings.host, 0)
