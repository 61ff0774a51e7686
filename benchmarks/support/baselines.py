"""What the papers compare their methods with."""

import random
from itertools import product

import numpy as np

from ptzd.planning.geometry.maximal import maximal_rows
from ptzd.planning.geometry.sight import Sight
from ptzd.planning.geometry.views import View, ViewSet, shown_by_each
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.published.sdmp import sdmp
from ptzd.planning.tours import timed_tour
from ptzd_calibration.rotations import bearings
from ptzd_drivers import Pose

AXIS_213_FOCAL = 3.5


class WithViews(Problem):
    """A problem whose views come from another generator."""

    def __init__(self, site, generate):
        super().__init__(site)
        self._generate = generate

    def _find_views(self, camera):
        return ViewSet(tuple(sorted(self._generate(self.sight(camera)), key=lambda view: view.pose)))


def _maximal(sight: Sight, poses) -> list[View]:
    poses = np.array(poses, float).reshape(-1, 3)
    members = shown_by_each(sight, poses)
    first = np.unique(np.packbits(members, axis=1), axis=0, return_index=True)[1] if members.size else []
    poses, members = poses[first], members[first]
    return [View(Pose(*poses[row].tolist()), sight.named(members[row])) for row in maximal_rows(members)]


def discrete(sight: Sight, step: float) -> list[View]:
    """DISCRETE: a grid of `step` degrees in pan and tilt, and of `step` millimetres in focal length."""
    head, stride = sight.head, step / AXIS_213_FOCAL
    grid = list(
        product(
            np.arange(*(head.pan or (-180, 180)), step), np.arange(head.tilt[0], head.tilt[1] + 1e-9, step)
        )
    )
    zooms = np.arange(1, min(head.zoom, sight.min_zooms.max(initial=1) + stride) + 1e-9, stride)
    found = [
        view.pose
        for zoom in zooms
        for view in _maximal(sight, np.column_stack([grid, np.full(len(grid), zoom)]))
    ]
    return _maximal(sight, found)


def b_efa(sight: Sight) -> list[View]:
    """B-EFA: every triple of targets bounds a view in zoom, pan and tilt, at either edge."""
    turn, _ = bearings(sight.points)
    found = []
    for zoom in sight.min_zooms:
        half = 0.999 * np.degrees(sight.frustum.half_angles(zoom)[0])
        pans = np.concatenate([turn - half, turn + half])
        low, high = sight.frustum.tilt_intervals(sight.points, sight.radii[:, 0], pans[:, None], zoom)
        row, column = np.nonzero(low <= high)
        tilts = np.clip(np.concatenate([low[row, column] + 1e-6, high[row, column] - 1e-6]), *sight.head.tilt)
        poses = np.column_stack([np.tile(pans[row], 2), tilts, np.full(len(tilts), zoom)])
        found += [view.pose for view in _maximal(sight, poses)]
    return _maximal(sight, found)


def sectors(sight: Sight, count: int) -> list[View]:
    """Fixed sectors, empty ones included, as the SDMP and target-oriented papers have them."""
    poses = [Pose(360 * (index + 0.5) / count - 180, 0) for index in range(count)]
    return [View(pose, sight.shown_at(pose)) for pose in poses]


def each_alone(problem: Problem) -> dict[str, Tour]:
    """Each camera tours all that it can see, in pan order, as if there were no others."""
    tours = {}
    for name, views in problem.all_views.items():
        chosen = sdmp({name: [view.targets for view in views]})[name]
        tours[name] = timed_tour(problem, name, [views[index] for index in sorted(chosen)])
    return tours


def cycling(problem: Problem) -> dict[str, Tour]:
    return {name: timed_tour(problem, name, views) for name, views in problem.all_views.items()}


def at_random(problem: Problem, seed: int) -> dict[str, Tour]:
    """Each target goes to one of the views that show it."""
    rng, chosen = random.Random(seed), {name: set() for name in problem.site.cameras}
    for target, cameras in problem.watchers.items():
        name, view = rng.choice(
            [(c, view) for c in cameras for view in problem.views(c) if target in view.targets]
        )
        chosen[name].add(view)
    return {
        name: timed_tour(problem, name, sorted(views, key=lambda v: v.pose)) for name, views in chosen.items()
    }
