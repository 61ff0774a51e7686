"""The sim:// drivers: a simulated camera with no network in between."""

import asyncio

from ptzd_drivers.driver import Abilities, Driver, Status
from ptzd_drivers.endpoint import Endpoint, counts_steps
from ptzd_drivers.errors import Rejected, Unreachable
from ptzd_drivers.head import Pose
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.units import Units
from ptzd_drivers.zeroing import CountingDriver, Steps

_DEADLINE = 3.0


def drive(camera: SimCamera, endpoint: Endpoint) -> "SimDriver | SimStepperDriver":
    return SimStepperDriver(camera, endpoint.units) if counts_steps(endpoint.url) else SimDriver(camera)


class _Simulated(Driver):
    camera: SimCamera

    async def ping(self) -> None:
        link = self.camera.link
        await asyncio.sleep(_DEADLINE if link == "hung" else self.camera.latency)
        if link != "up":
            raise Unreachable(f"the simulated link is {link}")

    async def snapshot(self) -> bytes:
        await self.ping()
        return await self.camera.picture()

    async def close(self) -> None:
        """There is no connection to close."""


class SimDriver(_Simulated):
    def __init__(self, camera: SimCamera) -> None:
        self.camera = camera

    async def connect(self) -> Abilities:
        await self.ping()
        spec = self.camera.head.spec
        return Abilities(
            model="simulated",
            serial=self.camera.serial,
            presets=True,
            snapshot=True,
            pan=spec.pan,
            tilt=spec.tilt,
            zoom=spec.zoom,
            in_degrees=True,
        )

    async def move_to(self, pose: Pose) -> None:
        await self.ping()
        self.camera.head.move_to(pose)

    async def status(self) -> Status:
        await self.ping()
        return Status(self.camera.head.pose, self.camera.head.moving)

    async def stop(self) -> None:
        await self.ping()
        self.camera.head.stop()

    async def presets(self) -> dict[str, str]:
        await self.ping()
        return {token: token for token in self.camera.presets}

    async def go_to_preset(self, token: str) -> None:
        if token not in self.camera.presets:
            raise Rejected(f"the camera has no preset {token!r}")
        await self.move_to(self.camera.presets[token])


class SimStepperDriver(_Simulated, CountingDriver):
    """sim://stepper takes only relative moves, and reports nothing."""

    def __init__(self, camera: SimCamera, units: Units) -> None:
        super().__init__(camera.head.spec, units)
        self.camera = camera

    async def connect(self) -> Abilities:
        await self.ping()
        self.forget_count()
        return Abilities(
            model="simulated stepper",
            serial=self.camera.serial,
            feedback=False,
            zeroing=True,
            snapshot=True,
            zoom=1.0,
        )

    async def turn(self, steps: Steps) -> None:
        await self.ping()
        self.camera.turn(steps[0] * self.degrees_per_step[0], steps[1] * self.degrees_per_step[1])
