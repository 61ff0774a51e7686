import asyncio

import pytest

from ptzd_drivers import Pose
from tests.support.bench import bench, bench_from_file
from tests.support.sites import camera, site_data, target, two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock")


@pytest.mark.parametrize(("priority", "back_within"), [(1000, 8), (50, 8), (20, 70)])
async def test_a_look_outlasts_an_outside_move(priority, back_within):
    async with bench(two_masts()).running() as site:
        await site.do("look", target="gate", camera="west", seconds=300, priority=priority)
        await asyncio.sleep(6)
        there = site.head("west").pose
        site.head("west").move_to(Pose(120, -60))
        await asyncio.sleep(back_within)
        assert site.head("west").pose == there
        assert site.camera("west")["hold"]["priority"] == priority
        assert len(site.told("camera_moved")) == 1


async def test_new_settings_drop_no_hold_and_restore_no_dead_camera(tmp_path):
    data = two_masts()
    async with bench_from_file(tmp_path, data).running() as site:
        site.driver("east").camera.link = "down"
        await site.do("move", camera="west", pan=33, tilt=-44, seconds=59)
        await asyncio.sleep(15)
        for rig in data["cameras"].values():
            rig["timeout"] = 4
        await site.reload(data)
        await asyncio.sleep(15)
        assert site.state("west") == "held"
        assert site.head("west").pose == (33, -44, 1)
        assert not site.told("camera_restored")
        assert [event["camera"] for event in site.told("failover")].count("east") == 1


async def test_a_release_that_names_a_hold_ends_no_other():
    async with bench(two_masts()).running() as site:
        await site.do("look", target="gate", camera="west", seconds=50)
        lent = await site.do("borrow", camera="west")
        for _ in range(2):
            await site.do("release", camera="west", hold=lent["hold"])
            assert site.camera("west")["hold"]["priority"] == 50


@pytest.mark.parametrize(
    "hold", [{"command": "borrow", "priority": 0}, {"command": "look", "target": "t", "priority": 51}]
)
async def test_zero_respects_holds(hold):
    stepper = camera(url="sim://stepper", zoom=1, pan=[-170, 170])
    async with bench(site_data({"c": stepper}, {"t": target(20)})).running(30) as site:
        await site.do(**hold, camera="c")
        await asyncio.sleep(3)
        moves = len(site.head("c").record)
        assert "release it first" in (await site.ask("zero", camera="c"))["error"]
        assert await site.do("zero") == {"cameras": [], "held": ["c"]}
        await asyncio.sleep(10)
        assert len(site.head("c").record) == moves


async def test_a_head_that_is_given_back_in_mid_move_is_not_taken_for_steered():
    async with bench(site_data({"c": camera()}, {})).running() as site:
        await site.do("borrow", camera="c")
        await asyncio.sleep(5)
        site.head("c").move_to(Pose(170, -80, 20))
        await site.do("release")
        await asyncio.sleep(10)
        assert not site.told("camera_moved")
        site.head("c").move_to(Pose(0, 0))
        await asyncio.sleep(5)
        assert site.told("camera_moved")
