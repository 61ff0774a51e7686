"""Drivers connected to simulated cameras over real HTTP."""

from contextlib import asynccontextmanager
from dataclasses import replace

from ptzd.cli.cameras.simulate_servers import SERVERS
from ptzd_drivers import Endpoint, Head, Pose, create_driver
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.server import PASSWORD, USERNAME

QUICK = Head(
    pan=(-170, 170), tilt=(-80, 10), zoom=10, pan_speed=900, tilt_speed=600, zoom_time=0.1, settle=0.1
)
STEPPER = replace(QUICK, zoom=1, settle=0.04)
PRESETS = {"1": Pose(-40, -20, 1), "2": Pose(60, -10, 1)}


@asynccontextmanager
async def served(*faults, protocol="onvif", head=None, **settings):
    """Yields the server and a driver for it that has not connected yet."""
    server = SERVERS[protocol]
    head = head or (STEPPER if server.scheme == "dlink" else QUICK)
    camera = SimCamera(head, PRESETS)
    camera.latency = 0
    async with server(camera, faults) as serving:
        login = {"username": USERNAME, "password": PASSWORD}
        async with create_driver(Endpoint(serving.url, **login | settings), head) as driver:
            yield serving, driver
