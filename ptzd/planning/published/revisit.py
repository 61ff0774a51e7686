"""SDMP and SDMP-R on real views and real move times."""

import random
from collections.abc import Mapping
from functools import cache

import numpy as np

from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.published.sdmp import Sectors, sdmp, sdmp_r
from ptzd.planning.published.sdmp_agents import distributed_sdmp
from ptzd.planning.tours import moves_from, timed_tour
from ptzd_calibration.rotations import Floats


def plan_sdmp(problem: Problem) -> dict[str, Tour]:
    """Plan the tours by SDMP, which measures a camera's delay by its number of stops."""
    return in_pan_order(problem, sdmp(sectors_of(problem)))


def plan_distributed_sdmp(problem: Problem, seed: int) -> tuple[dict[str, Tour], str]:
    """Plan the tours by agents that exchange messages, and return a note of how many those were."""
    chosen, messages = distributed_sdmp(sectors_of(problem), random.Random(seed))
    note = f"the cameras' agents agreed on their views in {messages:,} messages between neighbours"
    return in_pan_order(problem, chosen), note


def plan_sdmp_r(problem: Problem) -> dict[str, Tour]:
    """Plan the tours by SDMP-R, which measures a camera's delay by the seconds of its cycle."""
    sectors = sectors_of(problem)
    cycles = {name: _Cycles(problem, name) for name, camera_sectors in sectors.items() if camera_sectors}
    return in_pan_order(problem, sdmp_r(sectors, lambda name, chosen: cycles[name].with_each(chosen)))


def sectors_of(problem: Problem) -> Sectors:
    """Return each camera's views as sets of targets, which the papers call sectors."""
    return {name: [view.targets for view in views] for name, views in problem.all_views.items()}


class _Cycles:
    """A camera's cycle time with each further view added.

    Views are listed in pan order, so a new one goes between the chosen ones on either side of it.
    """

    def __init__(self, problem: Problem, name: str) -> None:
        views = problem.views(name)
        self._dwell = problem.site.planning.dwell
        self._camera = problem.site.cameras[name]
        self._every = np.arange(len(views))
        self._moves_from = cache(moves_from(self._camera, views))

    def with_each(self, chosen: list[int]) -> Floats:
        every = self._every
        if not chosen:
            return np.full(len(every), self._dwell)
        order = sorted(chosen)
        moves = np.array([self._moves_from(index) for index in order])
        legs = moves[np.arange(len(order)), order[1:] + order[:1]]
        after = np.searchsorted(order, every) % len(order)
        added = self._dwell + moves[after - 1, every] + moves[after, every] - legs[after - 1]
        added[order] = 0
        stops = np.full(len(every), len(order) + 1)
        stops[order] -= 1
        cycle = self._dwell * len(order) + legs.sum()
        return np.asarray(np.maximum(cycle + added, (stops > 1) * stops * self._camera.least_leg))


def in_pan_order(problem: Problem, chosen: Mapping[str, list[int]]) -> dict[str, Tour]:
    """Turn each camera's chosen view indexes into a timed tour that goes in pan order."""
    routes = {
        name: [problem.views(name)[index] for index in sorted(indexes)] for name, indexes in chosen.items()
    }
    return {name: timed_tour(problem, name, route) for name, route in routes.items()}
