"""The daemon in this process, with its real HTTP port, and people who use it."""

from contextlib import AsyncExitStack, asynccontextmanager

import aiohttp

from ptzd.access.users import User, digest_of, hashed
from ptzd.control.daemon import Extras, patrolling
from ptzd.control.http.port import opened
from tests.support.bench import bench_from_file

PASSWORD = "correct horse battery"


class Daemon:
    def __init__(self, site, port, stack):
        self.site, self.port, self.logins, self._stack = site, port, port.logins, stack

    async def client(self, token=None, **headers):
        """A browser that keeps its cookies, or with a token a program."""
        headers |= {"Authorization": f"Bearer {token}"} if token else {"Ptzd-Console": "1"}
        jar, connector = aiohttp.CookieJar(unsafe=True), aiohttp.TCPConnector(ssl=False, force_close=True)
        session = aiohttp.ClientSession(self.port.url, headers=headers, cookie_jar=jar, connector=connector)
        return Client(await self._stack.enter_async_context(session))

    async def program(self, name, role, **keys):
        self.logins.users.add(name, User(role=role, token=digest_of(f"{name}-token"), **keys))
        return await self.client(f"{name}-token")

    async def person(self, name, role, **keys):
        self.logins.users.add(name, User(role=role, password=hashed(PASSWORD), **keys))
        browser = await self.client()
        assert await browser.post("login", name=name, password=PASSWORD) == 200
        return browser


class Client:
    def __init__(self, session):
        self.session, self.reply, self.headers = session, None, None

    async def get(self, path, **options):
        return await self._note(self.session.get(path if path.startswith("/") else f"/api/{path}", **options))

    async def post(self, command, /, **arguments):
        return await self._note(self.session.post(f"/api/{command}", json=arguments))

    async def _note(self, request):
        """Return the status, and keep the reply."""
        async with request as reply:
            self.headers = reply.headers
            self.reply = await (reply.json() if reply.content_type == "application/json" else reply.read())
            return reply.status


@asynccontextmanager
async def daemon(folder, data):
    site = bench_from_file(folder, data)
    async with (
        opened(site.patrol.site.http, "yard", folder) as port,
        patrolling(site.patrol, site.path, port, None, Extras()),
        AsyncExitStack() as stack,
    ):
        yield Daemon(site, port, stack)
