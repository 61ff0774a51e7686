"""A camera that goes to a reading and brings back a fresh frame."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ptzd.errors import BadInput, Failure
from ptzd.runtime.cameras.positioning import steering_for
from ptzd.runtime.pictures.source import Source, is_same_shape
from ptzd.site.model.camera import Camera
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import Features
from ptzd_drivers import Driver, DriverError, Pose, Unreachable, Unsupported

Progress = Callable[[str], None]
_OVERLAP = 0.25
_TRIES = 3


@dataclass(frozen=True)
class Frame:
    """A picture, and the head's reading when it was taken."""

    name: str
    reading: Pose
    image: Image
    """At the resolution in the site file."""

    @cached_property
    def features(self) -> Features:
        """The picture's SIFT features, which are slow to find the first time."""
        return Features.of(self.image)


class LiveCamera:
    """A connected camera that a job can move, and take frames from at rest."""

    def __init__(self, driver: Driver, source: Source, camera: Camera, progress: Progress) -> None:
        """Wrap a driver and a camera, which must both be uncalibrated."""
        self.driver = driver
        self.source = source
        self.camera = camera
        self.progress = progress
        self.head = camera.usable
        self.steering = steering_for(camera, driver)
        self._frames = 0

    async def look(self, pose: Pose, *, exact: bool = True) -> Frame:
        """Go to a pose, and take a frame. Unless it must be `exact`, it is taken wherever the head stops."""
        for attempt in range(1, _TRIES + 1):
            try:
                reading = await self.turn(pose, exact=exact)
                image = self._decode(await self.source.jpeg())
                break
            except Unreachable:
                if attempt == _TRIES:
                    raise
        self._frames += 1
        return Frame(f"frame-{self._frames:03}", reading, image)

    async def turn(self, pose: Pose, *, exact: bool = True) -> Pose:
        """Go to a pose, and return the reading there. If `exact`, raise Failure when the head falls short.

        The reading has the zoom that was sent, as that is what a plan will send.
        """
        pose = self.head.nearest(pose)
        arrival = await self.steering.go(pose)
        if exact and not arrival.reached:
            raise Failure("the camera does not reach its goals; try `ptzd probe --move`")
        if arrival.took and arrival.took > arrival.expected + 0.15:
            await asyncio.sleep(self.head.settle)  # slower than its model, so not yet steady
        return (arrival.position.pose or pose)._replace(zoom=pose.zoom)

    def field(self, zoom: float) -> tuple[float, float]:
        """Return the picture's degrees across and up at a zoom, going by the site file."""
        across, upward = self.camera.frustum.half_angles(zoom)
        return 2 * math.degrees(across), 2 * math.degrees(upward)

    def sweep(self, zoom: float, tilts: tuple[float, float], overlap: float = _OVERLAP) -> Iterator[Pose]:
        """Yield this camera's `rows_of_poses`, without moving it."""
        return rows_of_poses(self.camera, zoom, tilts, overlap)

    def _decode(self, jpeg: bytes) -> Image:
        image = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
        if image is None:
            raise Unreachable("the camera's picture is damaged")
        (height, width), wanted = image.shape[:2], self.camera.resolution
        if not is_same_shape((width, height), wanted):
            raise BadInput(
                f"the camera's pictures are {width}x{height}, which is another shape than its resolution, "
                f"{wanted[0]}x{wanted[1]}; correct that, or set stream to the main stream"
            )
        return (
            image if (width, height) == wanted else cv2.resize(image, wanted, interpolation=cv2.INTER_CUBIC)
        )


def rows_of_poses(camera: Camera, zoom: float, tilts: tuple[float, float], overlap: float) -> Iterator[Pose]:
    """Yield poses, to and fro from the top down, that together take in every pan between two tilts."""
    across, upward = (2 * math.degrees(half) * (1 - overlap) for half in camera.frustum.half_angles(zoom))
    ends = camera.usable.pan
    low, high = ends or (-180, 180)
    rows = max(1, math.ceil((tilts[1] - tilts[0]) / upward))
    for row in range(rows):
        tilt = tilts[1] - (row + 0.5) * (tilts[1] - tilts[0]) / rows
        step = across / max(math.cos(math.radians(max(0, abs(tilt) - upward / 2))), 0.2)
        pans = np.linspace(
            low, high, math.ceil((high - low) / step) + (1 if ends else 0), endpoint=bool(ends)
        )
        yield from (Pose(pan, tilt, zoom) for pan in pans[:: -1 if row % 2 else 1].tolist())


@asynccontextmanager
async def opened(driver: Driver, camera: Camera, progress: Progress) -> AsyncIterator[LiveCamera]:
    """Connect to a camera for the length of the block, and put it back however the block ends."""
    if camera.motion:
        await driver.close()
        raise BadInput(
            "this head is steered by picture, so calibrate it by clicking on landmarks in the console"
        )
    async with driver, aclosing(Source.of(driver, camera)) as source:
        live = LiveCamera(driver, source, camera, progress)
        source.abilities = abilities = await live.steering.connect()
        if not abilities.poses:
            raise Failure("the camera has no absolute moves, so it cannot be calibrated or swept")
        try:
            await source.get_ready()
        except Unsupported as error:
            raise Failure(
                f"it offers no snapshots, and {error}; set stream to an rtsp:// or MJPEG address"
            ) from None
        home = live.steering.position.pose
        try:
            yield live
        finally:
            with suppress(DriverError):
                if home and not live.steering.readback.doubted:
                    await driver.move_to(home)
