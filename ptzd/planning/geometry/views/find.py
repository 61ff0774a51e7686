"""One camera's maximal, centred views."""

from dataclasses import dataclass

import numpy as np

from ptzd.planning.geometry.sight import Sight
from ptzd.planning.geometry.views.avoid import allowed_near
from ptzd.planning.geometry.views.centre import centre, within_travel
from ptzd.planning.geometry.views.maximal import maximal_rows
from ptzd.planning.geometry.views.sweep import neighbours, sweep
from ptzd.planning.geometry.views.thin import thinned_sweep
from ptzd_calibration.rotations import Bools, Floats, bearings, wrapped
from ptzd_drivers.head import Goal, Pose

# The full sweep's time grows about as the sum of the cubes of the anchors' neighbour counts.
_MOST_TARGETS = 1500
_MOST_WORK = 1.5e7
_CELLS_AT_ONCE = 1_000_000
_ZOOM_RESERVE = 1.1


@dataclass(frozen=True, slots=True)
class View:
    goal: Goal
    targets: frozenset[str]

    @property
    def pose(self) -> Pose:
        """Only for a view that is not a preset."""
        assert isinstance(self.goal, Pose)
        return self.goal


@dataclass(frozen=True)
class ViewSet:
    views: tuple[View, ...]
    thinned: bool = False


def find_views(sight: Sight) -> ViewSet:
    """In pan order."""
    if not sight.names:
        return ViewSet(())
    near = neighbours(sight) if len(sight.names) <= _MOST_TARGETS else None
    if near is not None and (near.sum(axis=1) ** 3).sum() > _MOST_WORK:
        near = None
    poses, members = thinned_sweep(sight) if near is None else sweep(sight, near)
    kept = maximal_rows(members)
    if len(kept):
        poses = centre(sight, poses[kept], members[kept])
        if sight.guard:
            poses = allowed_near(sight, np.concatenate([poses, straight_at(sight)]))
        members = shown_by_each(sight, poses)
        kept = maximal_rows(members)
    views = (View(Pose(*poses[row].tolist()), sight.named(members[row])) for row in kept)
    return ViewSet(tuple(sorted(views, key=lambda view: view.pose)), thinned=near is None)


def shown_by_each(sight: Sight, poses: Floats) -> Bools:
    parts = np.array_split(poses, 1 + len(poses) * len(sight.names) // _CELLS_AT_ONCE)
    return np.concatenate([sight.shows(part) for part in parts])


def aim_at(sight: Sight, index: int) -> Pose | None:
    """A pose that shows one target, in the middle if the head can turn that far."""
    single = sight.only(np.array([index]))
    straight = Pose(*straight_at(single)[0].tolist())
    if single.shows(straight)[0]:
        return straight
    return next((view.pose for view in find_views(single).views), None)


def straight_at(sight: Sight) -> Floats:
    """For each target, the pose that the head can get nearest to facing it in."""
    turn, rise = bearings(sight.points)
    turn = wrapped(turn, sight.head.middle)
    return within_travel(sight, np.column_stack([turn, rise, sight.needs * _ZOOM_RESERVE]).round(4))
