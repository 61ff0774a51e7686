"""SDMP and SDMP-R on real views and real move times."""

from collections.abc import Mapping

import numpy as np

from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.published.sdmp import Sectors, sdmp, sdmp_r
from ptzd.planning.tours.build import move_matrix, timed_tour
from ptzd_calibration.rotations import Floats


def plan_sdmp(problem: Problem) -> dict[str, Tour]:
    return _in_pan_order(problem, sdmp(sectors_of(problem)))


def plan_sdmp_r(problem: Problem) -> dict[str, Tour]:
    return _in_pan_order(
        problem, sdmp_r(sectors_of(problem), lambda name, chosen: _cycles(problem, name, chosen))
    )


def sectors_of(problem: Problem) -> Sectors:
    return {name: [view.targets for view in views] for name, views in problem.all_views.items()}


def _cycles(problem: Problem, name: str, chosen: list[int]) -> Floats:
    """Views are listed in pan order, so a new one goes between the chosen ones on either side of it."""
    views = problem.views(name)
    dwell = problem.site.planning.dwell
    camera = problem.site.cameras[name]
    if not chosen:
        return np.full(len(views), dwell)
    order = np.sort(chosen)
    every = np.arange(len(views))
    moves = move_matrix(camera, [views[index] for index in order], views)
    cycle = dwell * len(order) + moves[np.arange(len(order)), np.roll(order, -1)].sum()
    after = np.searchsorted(order, every) % len(order)
    detour = moves[after - 1, every] + moves[after, every] - moves[after - 1, order[after]]
    is_new = ~np.isin(every, order)
    stops = len(order) + is_new
    return np.asarray(np.maximum(cycle + is_new * (dwell + detour), (stops > 1) * stops * camera.least_leg))


def _in_pan_order(problem: Problem, chosen: Mapping[str, list[int]]) -> dict[str, Tour]:
    routes = {name: [problem.views(name)[index] for index in sorted(own)] for name, own in chosen.items()}
    return {name: timed_tour(problem, name, route) for name, route in routes.items()}
