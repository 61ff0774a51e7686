"""Choosing timed moves that cannot end in a privacy zone, however far they miss. Nothing here does I/O."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

from ptzd_drivers.head import Pose
from ptzd_drivers.positioning.motion import Motion, Step

Permits = Callable[[Pose], bool]
_DETOURS = (3.0, 8.0, 16.0, 32.0)
"""Degrees beside a goal at which a long move may aim, to come in from there with a short one."""


def safe_steps(
    motion: Motion, start: Pose, doubt: float, goal: Pose, permits: Permits, slack: float
) -> list[Step]:
    """Return steps to the goal, or else to a place that is nearer to it. With none that are safe, return none.

    `start` may be off by `doubt` degrees. `permits` allows for a miss of `slack` degrees by itself.
    """
    for aim in _aims(motion, start, goal):
        for zoom_first in (aim.zoom < start.zoom, aim.zoom >= start.zoom):  # a wider picture turns faster
            steps = motion.steps(start, aim, zoom_first=zoom_first)
            if steps and _are_safe(motion, steps, doubt - slack, permits):
                return steps
    return []


def _aims(motion: Motion, start: Pose, goal: Pose) -> Iterator[Pose]:
    yield goal
    for radius, eighth in itertools.product(_DETOURS, range(8)):
        if radius < 0.7 * math.hypot(goal.pan - start.pan, goal.tilt - start.tilt):
            angle = eighth * math.pi / 4
            aside = Pose(goal.pan + radius * math.cos(angle), goal.tilt + radius * math.sin(angle), goal.zoom)
            yield from (motion.head.nearest(aside._replace(zoom=zoom)) for zoom in {goal.zoom, start.zoom})


def _are_safe(motion: Motion, steps: Sequence[Step], doubt: float, permits: Permits) -> bool:
    pan, tilt, zoom = doubt, doubt, 0.0
    for step in steps:
        pan, tilt, zoom = pan + step.error[0], tilt + step.error[1], zoom + step.error[2]
        end = step.end
        for right, up, closer in itertools.product(_spread(pan), _spread(tilt), _spread(zoom)):
            if not permits(
                motion.head.nearest(Pose(end.pan + right, end.tilt + up, end.zoom * (1 + closer)))
            ):
                return False
    return True


def _spread(error: float) -> tuple[float, ...]:
    return (0.0, -error, error) if error > 0 else (0.0,)
