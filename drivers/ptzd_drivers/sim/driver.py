"""The sim:// drivers: a simulated camera with no network in between."""

import asyncio
from dataclasses import replace
from urllib.parse import parse_qs

from ptzd_drivers.driver import Abilities, Driver, Status
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import Rejected, Unreachable, Unsupported
from ptzd_drivers.head import Head, Pose
from ptzd_drivers.kinds import counts_steps
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.units import Units
from ptzd_drivers.zeroing import CountingDriver, Steps

_DEADLINE = 3.0


def drive(camera: SimCamera, endpoint: Endpoint) -> "SimDriver | SimStepperDriver":
    """Return the driver for a simulated camera, of the kind that the sim:// URL names."""
    if endpoint.parts.hostname in ("continuous", "relative"):
        slots = parse_qs(endpoint.parts.query).get("slots", [""])[0]
        camera.motors.slots = int(slots) if slots.isdecimal() else camera.motors.slots
        return SimBudgetDriver(camera, is_continuous=endpoint.parts.hostname == "continuous")
    return SimStepperDriver(camera, endpoint.units) if counts_steps(endpoint.url) else SimDriver(camera)


def drive_a_new_camera(endpoint: Endpoint, head: Head) -> Driver:
    """Make a simulated camera with that head, and return its driver."""
    return drive(SimCamera(head), endpoint)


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
        """Do nothing, as there is no connection to close."""


class SimDriver(_Simulated):
    """The driver for a simulated camera with absolute moves and read-back."""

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


class SimBudgetDriver(SimDriver):
    """The driver for sim://continuous and sim://relative.

    These cannot be sent to a position, and report none. They store presets.
    """

    def __init__(self, camera: SimCamera, *, is_continuous: bool) -> None:
        super().__init__(camera)
        self._is_continuous = is_continuous

    async def connect(self) -> Abilities:
        return replace(
            await super().connect(),
            poses=False,
            feedback=False,
            pan=None,
            tilt=None,
            zoom=None,
            in_degrees=False,
            continuous=self._is_continuous,
            relative=not self._is_continuous,
            timed_zoom=self.camera.head.spec.zoom > 1,
            preset_slots=self.camera.motors.slots,
        )

    async def move_to(self, pose: Pose) -> None:
        raise Unsupported("the camera has no absolute moves")

    async def status(self) -> Status:
        await self.ping()
        return Status()

    async def start_moving(self, pan: float, tilt: float, zoom: float, timeout: float) -> None:
        """Start turning, and ignore the timeout as many real cameras do."""
        await self.ping()
        self.camera.motors.run(pan, tilt, zoom)

    async def move_by(self, pan: float, tilt: float, zoom: float) -> None:
        await self.ping()
        self.camera.motors.shift(pan, tilt, zoom)

    async def stop(self) -> None:
        await self.ping()
        self.camera.motors.halt()

    async def presets(self) -> dict[str, str]:
        return {
            token: self.camera.motors.names.get(token, name)
            for token, name in (await super().presets()).items()
        }

    async def go_to_preset(self, token: str) -> None:
        await self.ping()
        if token not in self.camera.presets:
            raise Rejected(f"the camera has no preset {token!r}")
        self.camera.head.move_to(self.camera.presets[token])

    async def store_preset(self, name: str, token: str | None = None) -> str:
        await self.ping()
        return self.camera.motors.store(self.camera.presets, name, token)


class SimStepperDriver(_Simulated, CountingDriver):
    """The driver for sim://stepper, which takes only relative moves and reports nothing."""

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
