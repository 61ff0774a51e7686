import asyncio

import pytest

from ptzd.runtime.patrol import Patrol
from ptzd.site import Site
from ptzd_drivers import Unreachable
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.bench import InlinePlanner
from tests.support.cameras import served
from tests.support.sites import camera, site_data, target


async def connections_for_five_calls(server, driver):
    before = server.connections
    for _ in range(5):
        await driver.status()
    return server.connections - before


@pytest.mark.parametrize(
    ("protocol", "keep_alive", "connections"), [("onvif", True, 1), ("onvif", False, 5), ("axis", True, 5)]
)
async def test_only_onvif_keeps_its_connection_and_only_if_asked(protocol, keep_alive, connections):
    async with served(protocol=protocol, keep_alive=keep_alive) as (server, driver):
        await driver.connect()
        assert await connections_for_five_calls(server, driver) == connections


async def test_a_camera_that_cannot_bear_it_costs_one_call():
    async with served(Fault.DROPS_KEPT_CONNECTION, keep_alive=True) as (server, driver):
        await driver.connect()
        with pytest.raises(Unreachable):
            await connections_for_five_calls(server, driver)
        await driver.connect()
        assert await connections_for_five_calls(server, driver) == 5


async def test_such_a_camera_patrols_without_going_offline():
    async with served(Fault.DROPS_KEPT_CONNECTION) as (server, _):
        rig = camera(url=server.url, username=USERNAME, password=PASSWORD, pan=[-170, 170], tilt=[-80, 10])
        rig |= {"zoom": 10, "pan_speed": 900, "tilt_speed": 600, "zoom_time": 0.1, "settle": 0.1}
        data = site_data(
            {"c": rig}, {"a": target(0), "b": target(100)}, planning={"dwell": 0.1, "time_limit": 0}
        )
        patrol = Patrol(Site.model_validate(data), new_planner=InlinePlanner)
        running = asyncio.create_task(patrol.run())
        async with asyncio.timeout(60):
            while len(server.camera.head.record) < 5:
                await asyncio.sleep(0.1)
        running.cancel()
        await asyncio.wait([running])
    assert "camera_offline" not in [event["type"] for event in patrol.signals.recent]
