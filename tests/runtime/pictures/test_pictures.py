"""Slow pictures, and the moves beside them."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from ptzd.control.state import camera_state
from ptzd.runtime.clock import now
from ptzd.runtime.drivers import open_driver
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.bench import bench
from tests.support.cameras import QUICK, served
from tests.support.clock import hurry
from tests.support.sites import camera, site_data, target


@asynccontextmanager
async def patrolled(*faults, dwell=2, **keys):
    hurry(asyncio.get_running_loop())
    async with served(*faults) as (server, _):
        rig = camera(
            url=server.url, username=USERNAME, password=PASSWORD, pan=QUICK.pan, tilt=QUICK.tilt, zoom=10
        )
        data = site_data({"c": rig | keys}, {"a": target(0), "b": target(100)}, planning={"dwell": dwell})
        async with bench(data, open_driver=open_driver).running() as site:
            yield site, server.camera.head


def longest_stay(head, since):
    starts = [motion.started for motion in head.record]
    return max(b - a for a, b in zip(starts, [*starts[1:], now()], strict=True) if a > since)


async def test_slow_pictures_delay_no_move():
    async with patrolled(Fault.SNAP_SLOW) as (site, head):
        since = now()
        for _ in range(4):
            assert (await site.do("snapshot", camera="c"))["targets"] == []  # the head has moved on meanwhile
        assert longest_stay(head, since) < site.patrol.plan.cameras["c"].cycle / 2 + 0.9


@pytest.mark.parametrize("dwell", [2, 7])
async def test_a_camera_that_serves_one_at_a_time_is_asked_only_where_the_dwell_has_room(dwell):
    async with patrolled(Fault.SNAP_SLOW, Fault.ONE_AT_A_TIME, dwell=dwell) as (site, head):
        await site.do("snapshot", camera="c")
        await asyncio.sleep(20)
        since = now()
        for pause in (0, 1, 3, 5):
            await asyncio.sleep(pause)
            reply = await site.ask("snapshot", camera="c")
            assert reply["data"]["targets"] if dwell > 4 else "no room" in reply["error"]
        assert longest_stay(head, since) < site.patrol.plan.cameras["c"].cycle / 2 + 0.9
        await site.do("look", target="a")
        assert (await site.do("snapshot", camera="c"))["targets"] == ["a"]
        assert not site.told("camera_offline")


@pytest.mark.usefixtures("virtual_clock")
async def test_a_picture_that_outlasts_a_move_is_withheld_where_a_privacy_zone_is_in_reach():
    zone = {"garden": {"polygon": [[-9, -20], [9, -20], [9, -10], [-9, -10]]}}
    data = site_data({"c": camera()}, {"a": target(0), "b": target(80)}, privacy=zone)
    async with bench(data).running() as site:
        site.driver("c").camera.picture_seconds = site.patrol.plan.cameras["c"].cycle
        for _ in range(12):
            await asyncio.sleep(0.7)
            assert "privacy zone" in (await site.ask("snapshot", camera="c"))["error"]


@pytest.mark.parametrize(("units", "warned"), [({}, True), ({"tilt": {"scale": 45, "offset": -35}}, False)])
async def test_generic_units_that_nothing_vouches_for_are_a_standing_warning(units, warned):
    async with patrolled(units=units) as (site, _):
        warnings = camera_state(site.patrol, "c")["warnings"]
        assert ["direction and scale are unverified" in warning for warning in warnings] == [True] * warned
        assert [event["warning"] for event in site.told("camera_warning")] == warnings


async def test_a_zoom_that_reads_back_differently_is_no_jam():
    async with patrolled(Fault.DAHUA_UNITS, Fault.DEGREE_SPACE) as (site, _):
        assert not site.told("camera_stuck") + site.told("goal_missed") + site.told("camera_moved")
        assert "zoom reads back differently" in camera_state(site.patrol, "c")["warnings"][0]
