"""Lower bounds on gaps, for plans that see every target.

Take targets that only one camera can show, no two of which fit in one picture. At any moment, one of them is the
last to be visited next. Its gap holds a stay at each of the others, and a round trip through them all.
"""

from dataclasses import dataclass

import numpy as np

from ptzd.planning.geometry.sweep import pan_reach
from ptzd.planning.problem import Problem
from ptzd_calibration.rotations import Bools, Floats, bearings, wrapped


@dataclass(frozen=True)
class Bound:
    """A proof that at least one of `targets` has a gap of `seconds` or more.

    None of them has a longer `max_gap` than the first.
    """

    seconds: float
    targets: tuple[str, ...]


class Bounds:
    """Lower bounds on the gaps of the targets that no other camera than `camera` can show."""

    def __init__(self, problem: Problem, camera: str) -> None:
        self._site = problem.site
        self._names = [
            n for n in problem.ordered(problem.shown_by(camera)) if problem.watchers_of(n) == [camera]
        ]
        self._gaps = np.array([problem.site.targets[name].max_gap for name in self._names])
        self._impossible: dict[str, Bound] = {}
        """What proves one target late proves it of each as urgent in its group."""
        self._apart, self._moves = _separations(problem, camera, self._names)

    def tightest(self) -> list[Bound]:
        """Return the bounds of the most urgent target, and of the least, which may count all the others."""
        by_urgency = sorted(self._names, key=lambda name: self._site.targets[name].max_gap)
        return [self.of(name) for name in dict.fromkeys(by_urgency[:1] + by_urgency[-1:])]

    def of(self, target: str) -> Bound:
        """Return the bound for one target, alone or in a group. It is 0 if another camera can show it."""
        if target not in self._names:
            return Bound(0.0, (target,))
        if known := self._impossible.get(target):
            return Bound(known.seconds, (target, *(other for other in known.targets if other != target)))
        first = self._names.index(target)
        dwell = self._site.planning.dwell
        rivals = np.flatnonzero(self._apart[first])
        alone = Bound(dwell + 2 * float(self._moves[first, rivals].max()) if len(rivals) else 0.0, (target,))
        max_gap = self._site.targets[target].max_gap
        group = [first]
        may_join = self._gaps <= max_gap
        for rival in rivals[np.argsort(self._moves[first, rivals], kind="stable")].tolist():
            if may_join[rival]:
                group.append(rival)
                may_join &= self._apart[rival]
        seconds = (len(group) - 1) * dwell + _least_loop(self._moves[np.ix_(group, group)])
        together = Bound(seconds, tuple(self._names[index] for index in group))
        if seconds > max_gap >= alone.seconds:
            self._impossible |= {
                self._names[index]: together for index in group if self._gaps[index] == max_gap
            }
        return alone if alone.seconds > max_gap or alone.seconds >= seconds else together


def _separations(problem: Problem, name: str, targets: list[str]) -> tuple[Bools, Floats]:
    """Return which pairs certainly share no picture, and the least time from one to the other."""
    camera = problem.site.cameras[name]
    if camera.presets:
        members = np.array(
            [[target in view.targets for target in targets] for view in problem.views(name)], int
        )
        return members.T @ members == 0, np.full((len(targets),) * 2, camera.preset_time)
    sight = problem.sight(name)
    sight = sight.only(np.array([sight.names.index(target) for target in targets], int))
    turn, rise = bearings(sight.points)
    between = np.abs(wrapped(turn[:, None] - turn))
    reach = pan_reach(sight.frustum, rise, sight.min_zooms)
    shared_zoom = np.maximum.outer(sight.min_zooms, sight.min_zooms)
    shared = pan_reach(sight.frustum, rise, shared_zoom)
    directions = sight.points / sight.distances[:, None]
    too_wide = directions @ directions.T < np.cos(2 * sight.frustum.half_diagonal(shared_zoom))
    turning = np.maximum(0, between - reach[:, None] - reach) / sight.head.pan_speed
    return too_wide | (between > shared + shared.T), sight.head.settle + turning


def _least_loop(moves: Floats) -> float:
    """Return a lower bound on the seconds of a loop through all the places.

    A loop less its longest leg is a spanning tree, and that leg is no shorter than the least tree's longest.
    """
    nearest = moves[0].copy()
    legs = []
    waiting = np.arange(len(moves)) > 0
    while waiting.any():
        joined = int(np.where(waiting, nearest, np.inf).argmin())
        legs.append(float(nearest[joined]))
        waiting[joined], nearest = False, np.minimum(nearest, moves[joined])
    return sum(legs) + max(legs, default=0.0)
