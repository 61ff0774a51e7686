"""What a second at a view is worth: priority, weighted by where in the picture each target lies."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ptzd.planning.geometry.centre import tidy, within_travel
from ptzd.planning.geometry.sight import Sight
from ptzd.planning.geometry.views import View, shown_by_each
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd_calibration.rotations import Floats, bearings, turned, wrapped
from ptzd_drivers.head import Pose

_INSIDE_THE_BAND = 0.999


@dataclass(frozen=True, slots=True)
class GradedView:
    """A view, and what a second at it is worth."""

    view: View
    value: float


def graded(problem: Problem, name: str, views: Iterable[View]) -> list[GradedView]:
    """Give each of a camera's views its value. At a preset, every target counts in full."""
    if problem.site.cameras[name].presets:  # whoever stored a preset has framed its targets
        targets = problem.site.targets
        return [GradedView(view, math.fsum(targets[t].priority for t in view.targets)) for view in views]
    return graded_poses(problem, name, np.array([view.pose for view in views]).reshape(-1, 3))


def graded_poses(problem: Problem, name: str, poses: Floats) -> list[GradedView]:
    """Return the view at each pose with its value, in which a target off the band has `edge_weight`."""
    sight = problem.sight(name)
    planning = problem.site.planning
    shown = shown_by_each(sight, poses)
    view, target = np.nonzero(shown)
    right, forward, _ = turned(sight.points[target], poses[view, 0], poses[view, 1])
    central = np.abs(np.arctan2(right, forward)) <= _half_band(problem, name, poses[view, 2])
    priorities = np.array([problem.site.targets[target_name].priority for target_name in sight.names])
    values = np.bincount(view, priorities[target] * np.where(central, 1, planning.edge_weight), len(poses))
    return [
        GradedView(View(Pose(*pose), sight.named(row)), value)
        for pose, row, value in zip(poses.tolist(), shown, values.tolist(), strict=True)
    ]


def band_poses(problem: Problem, name: str, side: int) -> Floats:
    """Return, for each target, the widest pose that has it at one place in the band.

    `side` is -1 for the left edge, 1 for the right edge and 0 for the middle.
    """
    sight = problem.sight(name)
    turn, rise = bearings(sight.points)
    poses = onto_band(problem, name, np.column_stack([turn, rise, sight.min_zooms]), sight.points, side)
    return tidy(sight, poses, np.eye(len(poses), dtype=bool))


def onto_band(problem: Problem, name: str, poses: Floats, points: Floats, side: int) -> Floats:
    """Return the poses, each panned until its point lies on that edge of the band."""
    sight = problem.sight(name)
    poses = poses.copy()
    poses[:, 0] = bearings(points)[0]
    poses[:, 1] = np.clip(poses[:, 1], *sight.head.tilt)
    wanted = side * _INSIDE_THE_BAND * _half_band(problem, name, poses[:, 2])
    for _ in range(6):  # a degree of pan shifts the picture by the cosine of the tilt
        right, forward, _up = turned(points, poses[:, 0], poses[:, 1])
        poses[:, 0] += np.degrees(np.arctan2(right, forward) - wanted) / np.maximum(
            np.cos(np.radians(poses[:, 1])), 0.3
        )
    return _into_travel(sight, poses)


def total_grade(problem: Problem, tours: Mapping[str, Tour]) -> float:
    """Return the sum, over all stops, of the dwell times the view's value."""
    return sum(
        stop.dwell * scored.value
        for name, tour in tours.items()
        for stop, scored in zip(
            tour.stops,
            graded(problem, name, (View(stop.goal, frozenset(stop.targets)) for stop in tour.stops)),
            strict=True,
        )
    )


def _half_band(problem: Problem, name: str, zooms: Floats) -> Floats:
    return problem.site.planning.centre * problem.site.cameras[name].frustum.half_angles(zooms)[0]


def _into_travel(sight: Sight, poses: Floats) -> Floats:
    middle = sight.head.middle
    poses[:, 0] = wrapped(poses[:, 0], middle)
    return within_travel(sight, poses)
