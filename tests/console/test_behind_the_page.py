import asyncio
import io
import json

import aiohttp
import numpy as np
import pytest
import shapely
from PIL import Image

from ptzd.control.http.console_feed import Feed
from ptzd.control.http.console_routes import console_routes
from ptzd.control.http.live_view import FRAME_INTERVAL, LiveView, describe
from ptzd.errors import Failure
from ptzd.planning.geometry.shadows import shadow
from ptzd.planning.problem import Problem
from ptzd.runtime.pictures.gate import Withheld
from ptzd.runtime.pictures.resizing import shrunk, thumbnail_width
from ptzd.site.model.connections import Http
from tests.support.bench import bench
from tests.support.http import listening
from tests.support.sites import random_site, two_masts


def count_snapshots(site, name):
    asked, driver = [], site.driver(name)

    async def snapshot():
        asked.append(name)
        await driver.ping()
        return b"jpeg"

    driver.snapshot = snapshot
    return asked


async def test_many_viewers_cost_a_camera_one_stream_and_none_cost_nothing(virtual_clock):
    async with bench(two_masts()).running() as site:
        live_view, asked = LiveView(site.patrol), count_snapshots(site, "west")

        async def viewer(delay):
            for _ in range(100):
                await asyncio.sleep(delay)
                assert (await live_view.live("west")).jpeg == b"jpeg"

        await asyncio.sleep(60)
        assert not asked
        began = asyncio.get_running_loop().time()
        await asyncio.gather(*(viewer(0.1 + number / 1000) for number in range(20)))
        count = len(asked)
        assert 20 < count <= (asyncio.get_running_loop().time() - began) / FRAME_INTERVAL + 1
        await site.assert_promises_hold()
        assert len(asked) == count


async def test_a_hung_camera_keeps_no_viewer_waiting(virtual_clock):
    async with bench(two_masts()).running() as site:
        live_view = LiveView(site.patrol)
        site.driver("west").camera.link = "hung"
        assert await asyncio.wait_for(live_view.live("west"), 1) is None
        await asyncio.sleep(15)
        with pytest.raises(Failure, match="offline"):
            await live_view.live("west")


async def test_marks_centre_and_locate_agree_and_privacy_holds(virtual_clock):
    zone = {"polygon": [[-20, -15], [-15, -15], [-15, -20], [-20, -20]]}
    data = two_masts(privacy={"garden": zone})
    data["targets"]["gate"]["position"][2] = 0
    async with bench(data).running() as site:
        live_view = LiveView(site.patrol)
        count_snapshots(site, "west")
        await site.do("move", camera="west", pan=25, tilt=-2, seconds=600)
        await asyncio.sleep(0.05)
        with pytest.raises(Withheld):
            await live_view.live("west")
        await asyncio.sleep(5)
        [(name, across, down)] = describe(site.patrol, await live_view.live("west"))["marks"]
        pixel = {"camera": "west", "u": 1920 * across, "v": 1080 * down}
        assert name == "gate"
        assert (await site.do("locate", **pixel))["position"] == pytest.approx([0, 40, 0], abs=0.05)
        assert "horizon" in (await site.do("locate", **pixel | {"v": 0}))["reason"]
        assert "outside" in (await site.ask("centre", **pixel | {"u": 5000}))["error"]
        facing_the_garden = {"pan": -145, "tilt": -15, "zoom": 4}
        assert "privacy zone" in (await site.ask("centre", **pixel, pose=facing_the_garden))["error"]
        await site.do("centre", **pixel)
        await asyncio.sleep(5)
        marks = describe(site.patrol, await live_view.last_of("gate"))["marks"]
        assert marks == [["gate", pytest.approx(0.5, abs=1e-3), pytest.approx(0.5, abs=1e-3)]]


async def test_a_page_is_sent_only_what_has_changed(virtual_clock):
    async with bench(two_masts()).running() as site:
        feed = Feed(site.patrol)
        first = feed.changes("")
        assert len(first["targets"]) == len(feed.changes("another daemon.99")["targets"]) == 5
        assert feed.changes(first["cursor"])["targets"] == {}
        assert feed.changes(first["cursor"])["events"] is None
        await site.do("set_target", name="van", position=[9, 9, 1])
        later = feed.changes(first["cursor"])
        assert "van" in later["targets"]
        assert later["layout"] != first["layout"]


async def test_the_page_is_open_and_strict_while_its_data_needs_the_token():
    data = two_masts()
    data["cameras"]["west"] |= {"username": "admin", "password": "hunter2"}
    async with (
        bench(data).running(0.3) as site,
        listening(Http(port=0, token="sesame"), console_routes(site.patrol)) as url,
        aiohttp.ClientSession(url) as session,
    ):
        async with session.get("/") as page:
            assert "default-src 'none'" in page.headers["Content-Security-Policy"]
        for path in ("layout", "changes", "picture?camera=west", "map"):
            async with session.get(f"/api/console/{path}") as reply:
                assert reply.status == 401
        session.headers["Authorization"] = "Bearer sesame"
        layout = await (await session.get("/api/console/layout")).text()
        assert set(json.loads(layout)["cameras"]) == {"west", "east"}
        assert not any(secret in layout for secret in ("hunter2", "admin", "sim://"))
        async with session.get(
            "/api/console/picture?camera=west", headers={"Sec-Fetch-Site": "cross-site"}
        ) as reply:
            assert reply.status == 403


@pytest.mark.parametrize(("height", "level"), [(20, 0), (4, 1.6), (4, 9), (7, 0), (20, 9)])
def test_shadows_agree_with_lines_of_sight(height, level):
    obstacles = Problem(random_site(0)).obstacles
    spots = np.random.default_rng(0).uniform(-20, 100, (3000, 2))
    for viewpoint in [(10, 12, height), (42, 44, height), (45, 33, height)]:
        hidden = shapely.contains_xy(shadow(obstacles, viewpoint, level, 200), *spots.T)
        assert (
            hidden == (obstacles.blocking(viewpoint, np.column_stack([spots, np.full(3000, level)])) >= 0)
        ).all()


def test_a_tile_gets_a_small_picture_and_what_cannot_be_shrunk_is_left_alone():
    Image.new("RGB", (1920, 1080)).save(whole := io.BytesIO(), "JPEG")
    widths = [
        Image.open(io.BytesIO(shrunk(whole.getvalue(), thumbnail_width(least) or least))).width
        for least in (130, 600, 1200, 5000)
    ]
    assert widths == [240, 960, 1920, 1920]
    assert shrunk(b"no picture", 130) == b"no picture"
