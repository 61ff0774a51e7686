"""Taking a head that has no position to a pose, by timed moves and by what its pictures show."""

import asyncio
import math
from collections.abc import Sequence
from typing import Protocol

from ptzd_drivers.head import Pose, wrap
from ptzd_drivers.positioning.approach import safe_steps
from ptzd_drivers.positioning.motion import Motion, Step
from ptzd_drivers.positioning.motors import Motors
from ptzd_drivers.positioning.steering import now

ZOOM_WINDOW = (0.96, 1.09)
"""The shares of a goal's zoom between which it counts as reached."""
_MOST_CORRECTIONS = 8
_FOUND_UP_TO = 5.0
_RUNG = 2.5
"""A longer zoom than the panorama can place is reached in rungs. Each picture places the next."""
_BLIND_ALLOWANCE = 4.0
"""Times the tolerance that a move by timing alone could miss by at the very worst."""
_FOR_A_LATE_PICTURE = 0.7
_LOOKS_AROUND = 6
_MOST_REMEMBERED = 200


class Eyes(Protocol):
    """What a camera's pictures say. Each call raises only a DriverError."""

    was_blank: bool
    """The last picture could not be had, or showed nothing."""

    @property
    def is_guarded(self) -> bool:
        """Whether some poses show a privacy zone."""

    def permits(self, pose: Pose) -> bool:
        """Return whether the head may rest at a pose without showing a privacy zone."""

    async def has_panorama(self) -> bool:
        """Return whether there is a panorama in which to find the pictures."""

    async def locate(self, near: Pose | None, jpeg: bytes | None = None) -> Pose | None:
        """Return where a picture was taken from: that one, or else a new one. None if that cannot be told."""

    async def detail_near(self, pose: Pose) -> Sequence[Pose]:
        """List wide poses at which the panorama has much to go by, the nearest first."""


class Jammed(Exception):
    """The picture is the same after a move as before it."""


class Navigator:
    """A guide that takes a head to a pose by moving and looking, and keeps the estimate of its pose."""

    def __init__(self, motors: Motors, motion: Motion, eyes: Eyes, tolerance: float) -> None:
        self.pose: Pose | None = None
        self.doubt = 0.0
        """Degrees by which `pose` may be off."""
        self.located_at = -math.inf
        self.is_located = False
        """`pose` is from a picture, and nothing has moved the head since."""
        self.tolerance = tolerance
        self._motors = motors
        self._motion = motion
        self._eyes = eyes
        self._found: dict[Pose, Pose | None] = {}
        """By goal: None if it can be found by picture, or else the pose from which to go there by timing."""

    def assume(self, pose: Pose | None, doubt: float = 0.0) -> None:
        """Take the head to be within `doubt` degrees of a pose, without a picture. None means anywhere."""
        self.pose, self.doubt, self.is_located = pose, doubt, False

    async def look(self) -> bool:
        """Take a picture, and return whether it says where the head is."""
        if found := await self._eyes.locate(self.pose):
            near = self.pose.pan if self.pose and self._motion.head.pan else self._motion.head.middle
            self.pose, self.doubt = found._replace(pan=wrap(found.pan, near)), 0.0
            if (travel := self._motion.head.pan) and not travel[0] - 5 < self.pose.pan < travel[1] + 5:
                self.pose = found._replace(pan=wrap(found.pan, self._motion.head.middle))
            self.located_at = now()
        self.is_located = found is not None
        return self.is_located

    def is_at(self, goal: Pose, tolerance: float) -> bool:
        """Return whether the estimate is within `tolerance` degrees of a goal, and near its zoom."""
        return self.pose is not None and self._what_is_left(self.pose, goal, tolerance) == self.pose

    async def go(self, goal: Pose, tolerance: float) -> bool:
        """Move to the goal, by picture or else by timing from close by, and return whether that worked.

        Raise Jammed if a move does not change the picture.
        """
        if not await self.find_itself():
            return False
        start = self._found.get(goal)
        if start is None and await self._close_in(goal, tolerance):
            self._remember(goal, None)
            return True
        if start is None and self.is_located:  # it sees well there, so something else is in the way
            return False
        wider = [goal._replace(zoom=zoom) for zoom in (goal.zoom / _RUNG, 1.0) if 1 <= zoom < 0.8 * goal.zoom]
        starts = [*([start] if start else []), *wider, *(await self._eyes.detail_near(goal))[:2]]
        for start in filter(self._eyes.permits, dict.fromkeys(starts)):
            if not await self.find_itself():
                return False
            if await self._close_in(start, tolerance):
                return await self._by_timing(goal, start, tolerance)
        return False

    async def find_itself(self) -> bool:
        """Make sure that the head is located. If need be, zoom out and turn to where there is more to see."""
        if self.is_located or await self.look():
            return True
        if self.pose and self.pose.zoom > 1.2 and await self._try(self.pose._replace(zoom=1.0)):
            return True
        if self.pose and (places := await self._eyes.detail_near(self.pose)):
            return await self._try(next(filter(self._eyes.permits, places), places[0]))
        return False

    async def search(self) -> bool:
        """Drive into the end stops, where the pose is known, and look around from there."""
        head = self._motion.head
        corners = [Pose(pan, tilt) for tilt in head.tilt for pan in head.pan or (0.0,)]
        if self._eyes.is_guarded:  # an endless head's corner could be anywhere
            corners = [corner for corner in corners if head.pan and self._is_safe_around(corner)]
        if not corners:
            return False
        await self._take(self._motion.into_the_corner(corners[0]))
        self.assume(corners[0], 3.0)
        if await self.look():
            return True
        places = [place for place in await self._eyes.detail_near(corners[0]) if self._eyes.permits(place)]
        for place in places[:: max(1, len(places) // _LOOKS_AROUND)][:_LOOKS_AROUND]:
            if await self._try(place):
                return True
        return False

    async def _close_in(self, goal: Pose, tolerance: float) -> bool:
        """Move and look by turns. Return False as soon as a picture cannot be placed."""
        for _ in range(_MOST_CORRECTIONS):
            start = self.pose
            if start is None or not self.is_located or self.is_at(goal, tolerance):
                break
            aim = self._what_is_left(start, goal, tolerance)
            if goal not in self._found:
                aim = aim._replace(zoom=min(aim.zoom, max(_FOUND_UP_TO, _RUNG * start.zoom)))
            if not await self._move(aim):
                break
            await self._look_after_a_move(start)
        return self.is_located and self.is_at(goal, max(tolerance, self.tolerance))

    async def _look_after_a_move(self, start: Pose) -> None:
        """Locate the head after a move, and raise Jammed if it is still at `start`.

        A head that is not where it should be may be slow, or its picture late, so that takes another look.
        """
        expected, doubt = self.pose, self.doubt
        assert expected
        earlier = None
        for _ in range(_MOST_CORRECTIONS):
            if not (await self.look() and self.pose) or self.pose.is_near(expected, doubt + 1, 0.25):
                return
            if earlier and self.pose.is_near(earlier, 0.2, 0.02):
                if not expected.is_near(start, 4, 0.3) and self.pose.is_near(start, 0.2, 0.02):
                    raise Jammed
                return
            earlier = self.pose
            await asyncio.sleep(_FOR_A_LATE_PICTURE)

    async def _by_timing(self, goal: Pose, start: Pose, tolerance: float) -> bool:
        if not await self._move(goal, self._motion.gentle):
            return False
        if await self.look() and await self._close_in(goal, tolerance):
            self._remember(goal, None)
            return True
        self._remember(goal, start)
        return self.is_at(goal, self.tolerance) and self.doubt <= _BLIND_ALLOWANCE * self.tolerance

    async def _try(self, pose: Pose) -> bool:
        return await self._move(pose) and await self.look()

    async def _move(self, aim: Pose, motion: Motion | None = None) -> bool:
        """Make the moves toward a pose that are safe, and return whether there were any."""
        assert self.pose
        start, doubt, motion = self.pose, self.doubt, motion or self._motion
        if self._eyes.is_guarded:
            steps = safe_steps(motion, start, doubt, aim, self._eyes.permits, self.tolerance)
        else:
            steps = motion.steps(start, aim, zoom_first=aim.zoom < start.zoom)
        if steps:
            await self._take(steps)
            self.assume(steps[-1].end, doubt + sum(math.hypot(*step.error[:2]) for step in steps))
        return bool(steps)

    async def _take(self, steps: Sequence[Step]) -> None:
        self.assume(None)  # if this is cut short, the head could be anywhere on its way
        for step in steps:
            await self._motors.run(step.vector, step.seconds, may_be_cut_short=not self._eyes.is_guarded)
            await asyncio.sleep(self._motion.head.settle if step is steps[-1] else self._motion.pause)
        if any(step.vector[2] for step in steps):
            await asyncio.sleep(self._motion.focus_time)

    def _what_is_left(self, pose: Pose, goal: Pose, tolerance: float) -> Pose:
        """Return the goal, with each axis that is near enough left as it is."""
        pan = (goal.pan - pose.pan if self._motion.head.pan else wrap(goal.pan - pose.pan)) * max(
            0.5, math.cos(math.radians(goal.tilt))
        )
        tilt = goal.tilt - pose.tilt
        is_near = math.hypot(pan, tilt) <= tolerance
        is_zoomed = not self._motion.zoom or ZOOM_WINDOW[0] <= pose.zoom / goal.zoom <= ZOOM_WINDOW[1]
        return Pose(
            pose.pan if is_near or abs(pan) < tolerance / 2 else goal.pan,
            pose.tilt if is_near or abs(tilt) < tolerance / 2 else goal.tilt,
            pose.zoom if is_zoomed else goal.zoom if goal.zoom < 1.03 else 1.025 * goal.zoom,
        )

    def _is_safe_around(self, corner: Pose) -> bool:
        around = (Pose(corner.pan + right, corner.tilt + up) for right in (-3, 0, 3) for up in (-3, 0, 3))
        return all(self._eyes.permits(self._motion.head.nearest(pose)) for pose in around)

    def _remember(self, goal: Pose, start: Pose | None) -> None:
        self._found.pop(goal, None)
        self._found[goal] = start
        if len(self._found) > _MOST_REMEMBERED:
            del self._found[next(iter(self._found))]
