"""From a camera in the site file to a driver that takes true angles."""

from dataclasses import replace

from ptzd.errors import BadInput
from ptzd.runtime.sim_camera import simulated
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd_calibration import CameraModel
from ptzd_drivers import Abilities, Driver, Head, Pose, Status, create_driver
from ptzd_drivers.head import wrap
from ptzd_drivers.kinds import counts_steps
from ptzd_drivers.permit import Permit
from ptzd_drivers.sim.driver import drive


def open_driver(name: str, site: Site, permit: Permit | None = None) -> Driver:
    """Open a camera's calibrated driver for the patrol, which asks every second and repeats a failed call."""
    camera = site.cameras[name]
    return adapted(bare_driver(name, site, keep_alive=camera.keep_alive, permit=permit), camera)


def bare_driver(name: str, site: Site, *, keep_alive: bool = False, permit: Permit | None = None) -> Driver:
    """Open a camera's driver, with no calibration applied."""
    camera = site.cameras[name].as_written
    endpoint = replace(site.cameras[name].endpoint(), keep_alive=keep_alive, permit=permit)
    if counts_steps(endpoint.url) and not (camera.counts_steps or camera.presets):
        raise BadInput("the plan must allow for zeroing, so spell out the scheme, like dlink://${HOST}")
    if endpoint.parts.scheme == "sim":
        return drive(simulated(site, name, camera), endpoint)
    return create_driver(endpoint, camera.head)


def adapted(driver: Driver, camera: Camera) -> Driver:
    """Wrap a driver in the camera's calibration, if it has one."""
    return (
        CalibratedDriver(driver, camera.as_written.head, camera.calibrated.model)
        if camera.calibrated
        else driver
    )


class CalibratedDriver(Driver):
    """A driver that takes and gives true angles, by correcting another's with a calibration."""

    def __init__(self, inner: Driver, head: Head, model: CameraModel) -> None:
        self.inner = inner
        self._head = head
        self._model = model

    async def connect(self) -> Abilities:
        abilities, model = await self.inner.connect(), self._model
        pan, tilt = abilities.pan, abilities.tilt
        pans = pan and sorted(model.pan_scale * end for end in pan)
        tilts = tilt and sorted(model.tilt_scale * end + model.tilt_offset for end in tilt)
        return replace(
            abilities,
            pan=(pans[0], pans[1]) if pans else None,
            tilt=(tilts[0], tilts[1]) if tilts else None,
            zoom=abilities.zoom and model.true_pose((0, 0, abilities.zoom))[2],
        )

    async def move_to(self, pose: Pose) -> None:
        await self.inner.move_to(self._head.nearest(Pose(*self._model.reading_for(pose))))

    async def status(self) -> Status:
        status = await self.inner.status()
        return replace(status, pose=self._true(status.pose)) if status.pose else status

    async def zero(self, *, thorough: bool = False) -> Pose:
        return self._true(await self.inner.zero(thorough=thorough))

    async def snapshot(self) -> bytes:
        return await self.inner.snapshot()

    async def stream_address(self) -> str:
        return await self.inner.stream_address()

    async def close(self) -> None:
        await self.inner.close()

    @property
    def one_at_a_time(self) -> bool:
        return self.inner.one_at_a_time

    @property
    def needs_zero(self) -> bool:
        return self.inner.needs_zero

    def forget_count(self) -> None:
        self.inner.forget_count()

    async def stop(self) -> None:
        await self.inner.stop()

    async def presets(self) -> dict[str, str]:
        return await self.inner.presets()

    async def go_to_preset(self, token: str) -> None:
        await self.inner.go_to_preset(token)

    async def store_preset(self, name: str, token: str | None = None) -> str:
        return await self.inner.store_preset(name, token)

    async def start_moving(self, pan: float, tilt: float, zoom: float, timeout: float) -> None:
        await self.inner.start_moving(pan, tilt, zoom, timeout)

    async def move_by(self, pan: float, tilt: float, zoom: float) -> None:
        await self.inner.move_by(pan, tilt, zoom)

    def _true(self, reading: Pose) -> Pose:
        pan, tilt, zoom = self._model.true_pose(reading)
        return Pose(wrap(pan, self._model.pan_scale * self._head.middle), tilt, zoom)
