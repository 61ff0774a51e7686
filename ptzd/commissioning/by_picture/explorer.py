"""Moving a head of which nothing is known yet, and seeing in its pictures what each move did."""

import asyncio
from itertools import groupby

import numpy as np

from ptzd.commissioning.by_picture.timed_camera import Shot, TimedCamera
from ptzd.errors import Failure
from ptzd.runtime.clock import now
from ptzd_calibration.vision.atlas import Atlas, Sheet
from ptzd_calibration.vision.bundle import adjusted, pairs_among
from ptzd_calibration.vision.lens import Lens
from ptzd_drivers import Pose
from ptzd_drivers.positioning.motion import LEAST_PULSE, Vector

PAN, TILT, ZOOM = range(3)
VELOCITY = 0.6
UNITS_A_NUDGE = 0.15
_STILL_FOR = 1.2
_LONGEST_MOVE = 30.0
_ANY_ZOOM = 60.0


class CannotBeDriven(Failure):
    """The head cannot be steered by picture, because its pictures do not show how it turns."""


class Explorer:
    """A mover of an unknown head, which keeps the wide frames so far and the head's place among them."""

    def __init__(self, live: TimedCamera) -> None:
        self.live = live
        self.lens = Lens(1.0)
        self.pose = Pose(0, 0)
        self.error = 0.0
        """The median degrees by which the frames disagree."""
        self.lag = 1.0
        """Seconds after a Stop for which the picture was seen to change."""
        self.staleness = 0.0
        """Seconds for which the camera gives the same picture again."""
        self.frames: list[tuple[Pose, Shot]] = []
        self.last: Shot | None = None
        self._sheets: list[Sheet] = []

    @property
    def shot(self) -> Shot:
        """The latest picture. One must have been taken."""
        assert self.last
        return self.last

    async def nudge(self, axis: int, size: float) -> Shot:
        """Move one axis about as far as in `size` seconds at a middling speed, coasting included."""
        if self.live.is_continuous and axis == ZOOM:
            return await self.move(along(axis, np.sign(size)), abs(size))
        if self.live.is_continuous:
            seconds = max(abs(size), 2 * LEAST_PULSE + self.lag)  # a short way is made slowly
            return await self.move(along(axis, VELOCITY * size / seconds), seconds - self.lag)
        units = UNITS_A_NUDGE * size
        for _ in range(count := int(np.ceil(abs(units)))):
            await self.move(along(axis, units / count), 0)
        return self.shot

    async def move(self, vector: Vector, seconds: float) -> Shot:
        """Make a move, and return a picture from when it is over."""
        await self.live.motors.run(vector, max(seconds, LEAST_PULSE) if self.live.is_continuous else 0)
        if self.live.is_continuous:
            await asyncio.sleep(self.lag + 0.4 + self.staleness)
            self.last = await self.live.shot()
        else:
            await self.watch(patience=0.5)
        return self.shot

    async def watch(self, patience: float = _STILL_FOR) -> tuple[float, float]:
        """Take pictures until they stay alike. Return when the last other one was asked for, and the first of these."""
        began, shots = now(), [await self.live.shot()]
        while True:
            first = next(
                (index for index in range(len(shots), 0, -1) if not shots[index - 1].is_like(shots[-1])), 0
            )
            if (
                shots[-1].asked_at - shots[first].asked_at >= patience + self.staleness
                or now() - began > _LONGEST_MOVE
            ):
                self.last = shots[-1]
                return shots[first - 1].asked_at - began if first else 0.0, shots[first].asked_at - began
            await asyncio.sleep(shots[-1].asked_at + 0.15 - now())
            shots.append(await self.live.shot())

    async def measure_staleness(self) -> None:
        """Find out for how long the camera gives the same picture again.

        Some cameras give their last key frame, which may be seconds old.
        """
        began, shots = now(), [await self.live.shot()]
        while now() - began < 7 and (len(shots) < 3 or len({shot.jpeg for shot in shots}) < len(shots)):
            await asyncio.sleep(0.15)
            shots.append(await self.live.shot())
        runs = [list(run) for _, run in groupby(shots, lambda shot: shot.jpeg)]
        if 1 < len(runs) < len(shots) / 2:  # one picture throughout is a still scene on a stream
            self.staleness = max(run[-1].asked_at - run[0].asked_at for run in runs) + 0.4
        self.last = shots[-1]

    async def locate(self, near: Pose | None = None, *, keep: bool = False) -> Pose | None:
        """Find the last picture among the frames. If `keep`, it becomes one of them."""
        atlas, shot = Atlas(self._sheets), self.shot
        fix = await asyncio.to_thread(
            lambda: atlas.locate(shot.marks, self.lens, _ANY_ZOOM, near or self.pose)
        )
        if fix:
            self.pose = Pose(*fix.aim)
            if keep:
                self.keep(self.pose, shot)
        return self.pose if fix else None

    def keep(self, pose: Pose, shot: Shot) -> None:
        """Add a picture to those that later ones are found in, and to the frames if it is wide."""
        is_wide = pose.zoom < 1.08
        self.frames += [(pose._replace(zoom=1.0), shot)] if is_wide else []
        self._sheets.append(Sheet.of(shot.marks, pose._replace(zoom=1.0) if is_wide else pose, self.lens))

    async def adjust(self) -> None:
        """Fit the lens and all the wide frames together. The head must be where the last of them was taken."""
        angles, shots = np.array([pose[:2] for pose, _ in self.frames]), [shot for _, shot in self.frames]
        pairs = await asyncio.to_thread(pairs_among, [shot.features for shot in shots], angles, self.lens)
        if not pairs:
            return
        bundle = await asyncio.to_thread(adjusted, pairs, angles, self.lens, 20.0)
        self.lens, self.error, self.frames, self._sheets = bundle.lens, bundle.error, [], []
        for (pan, tilt), shot in zip(bundle.angles.tolist(), shots, strict=True):
            self.keep(Pose(pan, tilt), shot)
        self.pose = self.frames[-1][0]


def along(axis: int, amount: float) -> Vector:
    """Return a command that moves only one axis, by that amount."""
    pan, tilt, zoom = (round(float(amount), 4) if index == axis else 0.0 for index in range(3))
    return pan, tilt, zoom
