import asyncio

import aiohttp
import pytest
from structlog.testing import capture_logs

from ptzd.control.http.api import api_routes
from ptzd.errors import Failure
from ptzd.site.model.connections import Http
from tests.support.bench import bench
from tests.support.http import listening
from tests.support.sites import two_masts


@pytest.fixture
async def client():
    settings = Http(port=0, token="sesame", hosts=("cams.example",))
    async with (
        bench(two_masts()).running(0.3) as site,
        listening(settings, api_routes(site.patrol, site.dispatcher)) as url,
        aiohttp.ClientSession(url, headers={"Authorization": "Bearer sesame"}) as session,
    ):
        yield session


async def status_of(session, path="/api/pause", **options):
    async with session.post(path, **options) as reply:
        assert (await reply.json())["status"] == ("ok" if reply.ok else "error")
        return reply.status


async def test_commands_and_state(client):
    assert await status_of(client, json={"camera": "west"}) == 200
    await asyncio.sleep(0)
    state = await (await client.get("/api/state")).json()
    assert state["cameras"]["west"]["state"] == "paused"
    assert set(state["targets"]) == set(state["plan"]["targets"])


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"data": "{"}, 400),
        ({"data": "x" * 200_000}, 413),
        ({"path": "/api/dance"}, 404),
        ({"headers": {"Authorization": "Bearer guess"}}, 401),
        ({"headers": {"Host": "evil.example"}}, 403),
        ({"headers": {"Origin": "http://evil.example"}}, 403),
        ({"headers": {"Origin": "http://127.0.0.1:1"}}, 403),
        ({"headers": {"Origin": "null"}}, 403),
        ({"headers": {"Host": "cams.example", "Origin": "https://cams.example"}}, 200),
    ],
)
async def test_the_guard(client, options, status):
    assert await status_of(client, **options) == status


async def test_refusals_are_logged_without_their_token_and_cannot_fill_the_log(client):
    with capture_logs() as lines:
        for _ in range(40):
            await status_of(client, headers={"Authorization": "Bearer guess"})
    sources = [line["source"] for line in lines if line["event"] == "request_refused"]
    assert set(sources) == {"http 127.0.0.1"}
    assert len(sources) < 20
    assert "guess" not in str(lines)


async def test_any_address_but_loopback_needs_a_login():
    async with (
        bench(two_masts()).running(0) as site,
        listening(Http(host="0.0.0.0", port=0), api_routes(site.patrol, site.dispatcher)) as url,
        aiohttp.ClientSession(url) as session,
    ):
        assert await status_of(session) == 401


async def test_a_taken_port_is_explained():
    async with listening(Http(port=0), []) as url:
        with pytest.raises(Failure, match=r"change http\.host or http\.port"):
            async with listening(Http(port=url.rpartition(":")[2]), []):
                pass
