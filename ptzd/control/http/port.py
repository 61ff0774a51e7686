"""The daemon's HTTP port. It stays open while a node changes its role, and with that its routes."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator, Iterable
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import structlog
from aiohttp import web

from ptzd.access.logins import Logins
from ptzd.access.users import digest_of
from ptzd.control.http.access import LOGINS, SITE_KEY, add_safety_headers, guard
from ptzd.errors import Failure
from ptzd.site.model.connections import Http

log = structlog.get_logger()


@dataclass(frozen=True)
class Port:
    """The daemon's listening sockets, with the logins that guard them."""

    logins: Logins
    site: str
    sockets: list[socket.socket]

    @property
    def url(self) -> str:
        """The URL at which this machine reaches the port."""
        return self.url_on("::1" if self.sockets[0].family == socket.AF_INET6 else "127.0.0.1")

    def url_on(self, address: str) -> str:
        """Return the port's URL, with `address` as the host if the port listens on every address."""
        host, port = self.sockets[0].getsockname()[:2]
        host = address if host in ("0.0.0.0", "::") else host
        scheme = "https" if self.logins.certificate.context else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"

    @asynccontextmanager
    async def answering(self, routes: Iterable[web.AbstractRouteDef]) -> AsyncIterator[None]:
        """Serve these routes on the port until the block ends."""
        app = web.Application(middlewares=[guard(self.logins)])
        app[LOGINS], app[SITE_KEY] = self.logins, digest_of(self.site)[:8]
        app.add_routes(routes)
        app.on_response_prepare.append(add_safety_headers)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.25, keepalive_timeout=30)
        await runner.setup()
        try:
            for listener in self.sockets:
                await web.SockSite(
                    runner, listener.dup(), ssl_context=self.logins.certificate.context
                ).start()
            yield
        finally:
            await runner.cleanup()


@asynccontextmanager
async def opened(settings: Http, site: str, state_dir: Path | None) -> AsyncIterator[Port]:
    """Open the HTTP port, and keep writing the record of activity, until the block ends."""
    logins = Logins(settings, state_dir)
    server = await _bind(settings)
    with ExitStack() as stack:
        sockets = [stack.enter_context(listener.dup()) for listener in server.sockets]
        server.close()
        writing = asyncio.create_task(logins.activity.run())
        try:
            yield Port(logins, site, sockets)
        finally:
            writing.cancel()
            await asyncio.wait([writing])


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
