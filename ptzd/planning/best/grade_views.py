"""The views worth considering for the grade objective."""

import numpy as np

from ptzd.planning.evaluation.grading import GradedView, band_poses, graded, graded_poses, onto_band
from ptzd.planning.geometry.centre import Slack, tidy, within_travel
from ptzd.planning.geometry.views import shown_by_each
from ptzd.planning.problem import Problem
from ptzd_calibration.rotations import Floats

_MOST_VIEWS = 120
_PAN_STEPS = np.linspace(-1, 1, 17)


def candidate_views(problem: Problem, name: str) -> list[GradedView]:
    """List the views that a camera might stop at, the most valuable first.

    None is outdone by another in both its value and the minimums that it serves.
    """
    found = graded(problem, name, problem.views(name))
    if found and not problem.site.cameras[name].presets:
        sight = problem.sight(name)
        poses = _variants(problem, name)
        members = shown_by_each(sight, poses)
        useful = members.any(axis=1)
        found += graded_poses(problem, name, tidy(sight, poses[useful], members[useful]))
    needy = frozenset(target for target, keys in problem.site.targets.items() if keys.min_watch)
    kept: dict[frozenset[str], GradedView] = {}
    shown: set[str] = set()
    for view in sorted(found, key=lambda candidate: -candidate.value):
        serves = view.view.targets & needy
        wanted = len(kept) < _MOST_VIEWS or not serves <= shown
        if wanted and view.view.targets and serves not in kept and not any(serves <= other for other in kept):
            kept[serves] = view
            shown |= serves
    return list(kept.values())


def _variants(problem: Problem, name: str) -> Floats:
    """Return each maximal view at its widest, panned across its slack, and with each target on a band edge."""
    sight = problem.sight(name)
    poses = np.array([view.pose for view in problem.views(name)])
    members = shown_by_each(sight, poses)
    poses[:, 2] = Slack(sight, members).min_zoom
    view, target = np.nonzero(members)
    banded = [onto_band(problem, name, poses[view], sight.points[target], side) for side in (-1, 1)]
    panned = np.repeat(poses[:, None], len(_PAN_STEPS), axis=1)
    panned[..., 0] += np.degrees(sight.frustum.half_angles(poses[:, 2:])[0]) * _PAN_STEPS / 2
    singles = [band_poses(problem, name, side) for side in (-1, 1)]
    every = np.concatenate([*banded, *singles, within_travel(sight, panned.reshape(-1, 3))])
    return every[np.unique(every.round(3), axis=0, return_index=True)[1]]
