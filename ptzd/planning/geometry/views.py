"""One camera's maximal, centred views: G-EFA (Munishwar and Abu-Ghazaleh), decided on the true frustum."""

from dataclasses import dataclass

import numpy as np

from ptzd.planning.geometry.centre import centre, tidy, within_travel
from ptzd.planning.geometry.maximal import maximal_rows
from ptzd.planning.geometry.private_views import allowed_near
from ptzd.planning.geometry.sight import Sight
from ptzd.planning.geometry.sweep import neighbours, sweep
from ptzd.planning.geometry.thin_views import thinned_sweep
from ptzd_calibration.rotations import Bools, Floats, bearings, wrapped
from ptzd_drivers.head import Goal, Pose

# The full sweep's time grows about as the sum of the cubes of the anchors' neighbour counts.
_MOST_TARGETS = 1500
_MOST_WORK = 1.5e7
_CELLS_AT_ONCE = 1_000_000
_ZOOM_RESERVE = 1.1


@dataclass(frozen=True, slots=True)
class View:
    """A pose or a preset, with the targets that it shows."""

    goal: Goal
    targets: frozenset[str]

    @property
    def pose(self) -> Pose:
        """The goal as a pose. The view must not be a preset."""
        assert isinstance(self.goal, Pose)
        return self.goal


@dataclass(frozen=True)
class ViewSet:
    """One camera's views, and whether they were thinned because there were too many to list."""

    views: tuple[View, ...]
    thinned: bool = False


def find_views(sight: Sight, *, compiled: bool = False) -> ViewSet:
    """Return a camera's maximal views, centred and in pan order.

    `compiled` is for all but a handful of targets. Only then can this raise NotCompiled.
    """
    if not sight.names:
        return ViewSet(())
    near = workable_neighbours(sight)
    poses, members = thinned_sweep(sight) if near is None else sweep(sight, near, compiled=compiled)
    kept = maximal_rows(members) if near is None else np.arange(len(poses))
    poses = centre(sight, poses[kept], members[kept], compiled=compiled) if len(kept) else poses[:0]
    return ViewSet(_as_views(sight, poses, members[kept]), thinned=near is None)


def rough_views(sight: Sight) -> ViewSet:
    """Return enough views to show every target, for when the sweep is not compiled."""
    poses, members = thinned_sweep(sight)
    return ViewSet(_as_views(sight, tidy(sight, poses, members), members[:0]))


def workable_neighbours(sight: Sight) -> Bools | None:
    """Return the sight's `neighbours`, or None if a full sweep would take too long."""
    near = neighbours(sight) if len(sight.names) <= _MOST_TARGETS else None
    return None if near is None or (near.sum(axis=1) ** 3).sum() > _MOST_WORK else near


def _as_views(sight: Sight, poses: Floats, maximal: Bools) -> tuple[View, ...]:
    """Turn poses into maximal views, in pan order.

    What each shows is decided afresh, and mostly comes to the `maximal` sets that the sweep expected.
    """
    if not len(poses):
        return ()
    if sight.guard:
        poses = allowed_near(sight, np.concatenate([poses, straight_at(sight)]))
    members = shown_by_each(sight, poses)
    kept = np.arange(len(poses)) if np.array_equal(members, maximal) else maximal_rows(members)
    kept = kept[np.lexsort(poses[kept].T[::-1])]
    names = np.array(sight.names, object)[np.nonzero(members[kept])[1]].tolist()
    ends = np.cumsum(members[kept].sum(axis=1)).tolist()
    return tuple(
        View(Pose(*pose), frozenset(names[start:end]))
        for pose, start, end in zip(poses[kept].tolist(), [0, *ends], ends, strict=False)
    )


def shown_by_each(sight: Sight, poses: Floats) -> Bools:
    """Return `sight.shows(poses)`, worked out in batches to limit the memory used."""
    parts = np.array_split(poses, 1 + len(poses) * len(sight.names) // _CELLS_AT_ONCE)
    return np.concatenate([sight.shows(part) for part in parts])


def aim_at(sight: Sight, index: int) -> Pose | None:
    """Return a pose that shows one target, in the middle if the head can turn that far, or None."""
    single = sight.only(np.array([index]))
    straight = Pose(*straight_at(single)[0].tolist())
    if single.shows(straight)[0]:
        return straight
    return next((view.pose for view in find_views(single).views), None)


def straight_at(sight: Sight) -> Floats:
    """Return, for each target, the pose within the head's travel that comes nearest to facing it."""
    turn, rise = bearings(sight.points)
    turn = wrapped(turn, sight.head.middle)
    return within_travel(sight, np.column_stack([turn, rise, sight.needs * _ZOOM_RESERVE]).round(4))
