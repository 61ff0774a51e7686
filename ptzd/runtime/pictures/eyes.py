"""What a camera's own pictures say of where its head points. They are used for nothing else, and none is kept."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.clock import now
from ptzd.runtime.pictures import locating
from ptzd.runtime.pictures.sources import Sources
from ptzd.runtime.storage import panoramas
from ptzd.runtime.storage.calibrations import model_of
from ptzd.runtime.worker import Worker
from ptzd.site.model.camera import Camera
from ptzd_calibration.vision.lens import Lens
from ptzd_drivers import DriverError, Pose

_GRID = 15.0


class CameraEyes:
    """The eyes of a head that is steered by picture. Poses go in and come out in true angles."""

    def __init__(
        self,
        name: str,
        camera: Camera,
        sources: Sources,
        context: SiteContext,
        state_dir: Path | None,
        worker: Worker,
    ) -> None:
        self._name = name
        self._camera = camera
        self._sources = sources
        self._context = context
        self._panorama = state_dir and panoramas.path_of(state_dir, name)
        self._worker = worker
        self._lens = lens_of(camera)
        self._model = model_of(camera)
        self._turn = asyncio.Lock()
        self._ready_until = -math.inf
        self.was_blank = False

    @property
    def is_guarded(self) -> bool:
        problem = self._context.visibility.problem
        return self._name not in problem.site.cameras or problem.guard(self._name) is not None

    def permits(self, pose: Pose) -> bool:
        problem = self._context.visibility.problem
        if self._name not in problem.site.cameras:
            return False
        return (guard := problem.guard(self._name)) is None or not guard.zones_shown(pose)

    async def has_panorama(self) -> bool:
        if self._panorama is None or not await asyncio.to_thread(self._panorama.exists):
            return False
        with suppress(Failure):  # a worker that fails says nothing of the panorama
            if now() > self._ready_until:
                if not await self._worker.run(locating.is_ready, self._panorama):
                    return False
                self._ready_until = now() + 60
        return True

    async def locate(self, near: Pose | None, jpeg: bytes | None = None) -> Pose | None:
        if self._panorama is None or not await self.has_panorama():
            return None
        try:
            self.was_blank = True
            if jpeg is None:
                with self._sources.logging_in(self._name) as source:
                    jpeg = await source.jpeg()
            reading, most_zoom = near and self._model.reading_for(near), self._camera.as_written.zoom
            async with self._turn:
                aim, is_new, self.was_blank = await self._worker.run(
                    locating.locate, self._panorama, jpeg, self._lens, most_zoom, reading
                )
                pose = aim and Pose(*self._model.true_pose(aim))
                if pose and is_new and self.permits(pose):
                    await self._worker.run(locating.learn, self._panorama)
        except (Failure, DriverError):  # a camera that has gone shows that at its next command
            return None
        return pose

    async def detail_near(self, pose: Pose) -> Sequence[Pose]:
        head = self._camera.usable
        pans, tilts = (
            np.linspace(low, high, 1 + math.ceil((high - low) / _GRID))
            for low, high in (head.pan or (-180, 165), head.tilt)
        )
        aims = [(pan, tilt, 1.0) for pan in pans.tolist() for tilt in tilts.tolist()]
        found = []
        with suppress(Failure):
            found = (
                await self._worker.run(locating.with_detail, self._panorama, aims, self._lens)
                if self._panorama
                else []
            )
        places = [Pose(*aim) for aim in found if Pose(*aim).angle_to(pose) > _GRID / 2]
        return sorted(places, key=lambda place: math.hypot(place.pan - pose.pan, place.tilt - pose.tilt))


def lens_of(camera: Camera) -> Lens:
    """Return the uncalibrated lens of a camera that is steered by picture."""
    written = camera.as_written
    assert written.motion
    return Lens.of(written.hfov, written.motion.distortion, written.motion.sensor_roll)
