"""Timing a head's moves, by its reported position or else by its pictures."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ptzd_drivers.driver import Driver
from ptzd_drivers.head import Head, Pose, wrap
from ptzd_drivers.positioning.position import SAME

_POLL = 0.02
_STILL = 0.5
_NO_START = 3.0
_LONGEST = 60.0
_RINGING = 0.15
"""Seconds added for the picture to steady after the motors have stopped."""
_PICTURE_NOISE = 2.0
_SHORTEST_TURN = 3.0
TakePicture = Callable[[], Awaitable[bytes]]


@dataclass(frozen=True)
class Trial:
    """One timed move: how long it took, and the pose reported at its end, if any."""

    seconds: float | None
    """None if nothing was seen to move."""
    end: Pose | None


@dataclass
class Timing:
    """A head's measured speeds and times, with None for what could not be measured."""

    pan_speed: float | None = None
    tilt_speed: float | None = None
    zoom_time: float | None = None
    settle: float | None = None
    errors: list[float] = field(default_factory=list)
    """Degrees by which each move's reported end missed its goal."""

    @property
    def measured(self) -> dict[str, Any]:
        """The values that were measured, by their names in a Head."""
        return {key: value for key, value in vars(self).items() if isinstance(value, float)}


class Stopwatch:
    """A timer of one head's moves, which watches for the position or the picture to stop changing."""

    def __init__(self, driver: Driver, take: TakePicture | None = None) -> None:
        """Go by the reported position, or with `take`, by pictures."""
        self._driver = driver
        self._take = take
        self.saw_detail = False

    async def time(self, goal: Pose) -> Trial:
        """Move to a goal, and time it from the command to the first sight of the head's final state."""
        clock = asyncio.get_running_loop().time
        state = await self._sense()
        began = clock()
        changed_at: float | None = None
        async with asyncio.TaskGroup() as tasks:
            sending = tasks.create_task(_outcome(self._driver, goal))
            while clock() - began < _LONGEST:
                await asyncio.sleep(_POLL)
                latest = await self._sense()
                if _differ(state, latest):
                    state = latest
                    changed_at = clock()
                elif sending.done() and clock() - (changed_at or began) > (
                    _STILL if changed_at else _NO_START
                ):
                    break
        if error := sending.result():
            raise error
        return Trial(changed_at and changed_at - began, state if isinstance(state, Pose) else None)

    async def _sense(self) -> Pose | np.ndarray | None:
        if self._take is None:
            status = await self._driver.status()
            return status.pose._replace(zoom=1.0) if status.pose and status.zoom_assumed else status.pose
        import cv2

        image = cv2.imdecode(np.frombuffer(await self._take(), np.uint8), cv2.IMREAD_REDUCED_GRAYSCALE_4)
        if image is None:
            return None
        # A clock is burnt in at the top or the bottom.
        small = cv2.resize(image, (64, 36), interpolation=cv2.INTER_AREA)[5:-5].astype(float)
        self.saw_detail |= bool(small.std() > 2 * _PICTURE_NOISE)
        return small


async def time_axes(watch: Stopwatch, head: Head, start: Pose) -> Timing:
    """Measure a head's speeds, zoom time and settling. The head must be at `start`, and ends there.

    Each axis makes a short and a long move: the difference gives the speed, and the rest is settling.
    """
    timing = Timing()
    overheads = []

    async def there_and_back(goal: Pose) -> tuple[float | None, Pose]:
        """Return the mean seconds of the two ways, and how far the head got."""
        trials = [await watch.time(goal), await watch.time(start)]
        timing.errors += [
            trial.end.angle_to(to) for trial, to in zip(trials, (goal, start), strict=True) if trial.end
        ]
        seconds = [trial.seconds for trial in trials if trial.seconds]
        return sum(seconds) / len(seconds) if seconds else None, trials[0].end or goal

    pans = head.pan or (start.pan - 180, start.pan + 180)
    for axis, angle, (low, high) in (("pan", start.pan, pans), ("tilt", start.tilt, head.tilt)):
        room = high - angle if high - angle >= angle - low else low - angle
        far = math.copysign(min(0.9 * abs(room), head.max_step, 120), room)
        if abs(far) < 2 * _SHORTEST_TURN:
            continue
        near = math.copysign(max(_SHORTEST_TURN, abs(far) / 6), far)
        (short, halfway), (long, end) = [
            await there_and_back(start._replace(**{axis: angle + turn})) for turn in (near, far)
        ]
        # An end stop may come sooner than stated.
        near, far = (
            min(abs(turn), abs(wrap(getattr(got, axis) - angle)))
            for turn, got in ((near, halfway), (far, end))
        )
        if short and long and long > short and far > near:
            speed = abs(far - near) / (long - short)
            setattr(timing, f"{axis}_speed", speed)
            overheads.append(short - abs(near) / speed)
    overhead = max([0.0, *overheads])
    timing.settle = overhead + _RINGING if overheads else None
    if head.zoom > 1:
        other_end = 1.0 if start.zoom > math.sqrt(head.zoom) else head.zoom
        if seconds := (await there_and_back(start._replace(zoom=other_end)))[0]:
            timing.zoom_time = (
                max(0.0, seconds - overhead) * math.log(head.zoom) / abs(math.log(other_end / start.zoom))
            )
    return timing


async def turns_endlessly(watch: Stopwatch, head: Head, start: Pose) -> bool:
    """Return whether the head can pan across 180 degrees the short way.

    A head with a whole turn between its end stops must go back the long way to cross from one to the other.
    """
    await watch.time(start._replace(pan=165))
    crossing = await watch.time(start._replace(pan=-165))
    return crossing.seconds is None or crossing.seconds < head.settle + 180 / head.pan_speed


async def _outcome(driver: Driver, goal: Pose) -> Exception | None:
    """Make a move and return its error, to keep that out of the task group, which would wrap it."""
    try:
        await driver.move_to(goal)
    except Exception as error:
        return error
    return None


def _differ(before: Pose | np.ndarray | None, after: Pose | np.ndarray | None) -> bool:
    if isinstance(before, Pose) and isinstance(after, Pose):
        return not before.is_near(after, *SAME)
    if isinstance(before, np.ndarray) and isinstance(after, np.ndarray):
        return bool(np.abs(before - after).mean() > _PICTURE_NOISE)
    return False
