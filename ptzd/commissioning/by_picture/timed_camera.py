"""A camera that takes only timed or relative moves, for the length of a job."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ptzd.commissioning.live_camera import Progress
from ptzd.errors import Failure
from ptzd.runtime.clock import now
from ptzd.runtime.pictures.source import Source
from ptzd.site.model.camera import Camera
from ptzd_calibration.checking.picture import BAND, decode_small
from ptzd_calibration.rotations import Floats
from ptzd_calibration.vision.atlas import Marks
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import Features
from ptzd_drivers import Driver, DriverError, Unreachable, Unsupported
from ptzd_drivers.positioning.motion import Step
from ptzd_drivers.positioning.motors import Motors

_TRIES = 3
_SAME_SKETCH = 0.9


@dataclass(frozen=True)
class Shot:
    """One picture, and the loop's time at which it was asked for."""

    jpeg: bytes
    image: Image
    """Reduced to the size at which the daemon finds its pictures."""
    asked_at: float

    @cached_property
    def features(self) -> Features:
        """The picture's SIFT features, which are slow to find the first time."""
        return Features.of(self.image)

    @cached_property
    def marks(self) -> Marks:
        """The features outside the caption bands, for finding the picture in an atlas."""
        return Marks.of(self.features)

    @cached_property
    def _sketch(self) -> Floats:
        band = round(BAND * len(self.image))
        grey = cv2.cvtColor(self.image[band:-band], cv2.COLOR_BGR2GRAY).astype(np.float32)
        small = cv2.resize(grey, (96, 44), interpolation=cv2.INTER_AREA)
        return np.asarray(small - cv2.blur(small, (7, 7)), float)

    def is_like(self, other: "Shot") -> bool:
        """Return whether the head pointed the same way for both pictures. Two bare pictures are alike."""
        ours, theirs = self._sketch, other._sketch
        noise = 0.1 * ours.size
        return bool(
            (ours * theirs).sum() + noise
            > _SAME_SKETCH * np.sqrt(((ours**2).sum() + noise) * ((theirs**2).sum() + noise))
        )


class TimedCamera:
    """The motors and pictures of a connected camera that has no absolute moves."""

    def __init__(self, driver: Driver, source: Source, progress: Progress, *, is_continuous: bool) -> None:
        self.driver = driver
        self.progress = progress
        self.is_continuous = is_continuous
        self.motors = Motors(driver, is_continuous=is_continuous)
        self._source = source

    async def shot(self) -> Shot:
        """Take a picture. Raise Unreachable if three tries give none that can be decoded."""
        for attempt in range(1, _TRIES + 1):
            asked_at = now()
            try:
                if (image := decode_small(jpeg := await self._source.jpeg())) is None:
                    raise Unreachable("the camera's picture is damaged")
                return Shot(jpeg, image, asked_at)
            except Unreachable:
                if attempt == _TRIES:
                    raise
        raise AssertionError("unreachable")

    async def take(self, steps: Sequence[Step], pause: float) -> None:
        """Carry out the steps in order, with `pause` seconds between them."""
        for number, step in enumerate(steps):
            await asyncio.sleep(pause if number else 0)
            await self.motors.run(step.vector, step.seconds)

    async def halt(self) -> None:
        """Stop the head now, and ignore any failure."""
        with suppress(DriverError):
            await self.motors.halt()


@asynccontextmanager
async def opened(driver: Driver, camera: Camera, progress: Progress) -> AsyncIterator[TimedCamera]:
    """Connect to a camera for the length of the block, and stop its head however the block ends."""
    motion = camera.timed_moves
    assert motion
    async with driver, aclosing(Source.of(driver, camera)) as source:
        source.abilities = await driver.connect()
        live = TimedCamera(driver, source, progress, is_continuous=motion.is_continuous)
        try:
            await live.motors.come_to_rest()
            await source.get_ready()
            yield live
        except Unsupported as error:
            raise Failure(f"{error}; measure the camera again with `ptzd probe --move`") from None
        finally:
            await live.halt()
