"""Setting the dwells for the grade objective, with the true travel of each camera's shortest loop.

Tours are then shifted apart. A minimum on which cameras still overlap is given to one of them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ptzd.planning.best.grade_stops import Stops, shortfall_cost
from ptzd.planning.evaluation.gaps import TOLERANCE, evaluate
from ptzd.planning.evaluation.grading import GradedView
from ptzd.planning.evaluation.ranking import rank
from ptzd.planning.milp import Program
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.stagger import stagger
from ptzd.planning.tours import legs, periodic_tour, shortest_loop

_RETRIES = 8


def loop_travel(problem: Problem, name: str, stops: Sequence[GradedView]) -> list[float]:
    """Return the seconds of each leg of a camera's shortest loop through the stops."""
    camera = problem.site.cameras[name]
    return legs(camera, shortest_loop(camera, [stop.view for stop in stops]))


def set_dwells(problem: Problem, stops: Stops) -> dict[str, Tour]:
    """Turn each camera's stops into a tour that fills the period, with the dwells that grade best.

    The least valuable stops are dropped until the rest fit.
    """
    site = problem.site
    routes: Stops = {}
    for name, kept in stops.items():
        kept = sorted(kept, key=lambda stop: -stop.value)
        while (
            sum(loop_travel(problem, name, kept)) + len(kept) * (site.planning.dwell + 0.001)
            > site.planning.period
            and kept[1:]
        ):
            kept.pop()
        by_view = {stop.view: stop for stop in kept}
        routes[name] = [by_view[view] for view in shortest_loop(site.cameras[name], list(by_view))]
    needs = {name: target.min_watch for name, target in site.targets.items() if target.min_watch}
    alone: set[str] = set()
    attempts = []
    for _ in range(_RETRIES):
        attempts.append(stagger(site, _solve_dwells(problem, routes, needs, alone)))
        watched = evaluate(attempts[-1].values())
        short = {
            name for name, need in needs.items() if name in watched and watched[name].watch < need - TOLERANCE
        }
        if short <= alone:
            break
        alone |= short
    return min(attempts, key=lambda tours: rank(problem, tours))


def _solve_dwells(
    problem: Problem, routes: Stops, needs: Mapping[str, float], alone: set[str]
) -> dict[str, Tour]:
    """Return the routes as tours, with dwells from a mixed-integer program.

    Targets in `alone` get their minimum from one camera if it can spare the time, as sharing did not work.
    """
    site = problem.site
    program = Program()
    least = site.planning.dwell
    cost = shortfall_cost(problem, routes)
    extras = {
        name: [program.variable(cost=-stop.value - 1e-6) for stop in route] for name, route in routes.items()
    }
    visits: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for name, route in routes.items():
        spare = (
            site.planning.period
            - sum(legs(site.cameras[name], [stop.view for stop in route]))
            - least * len(route)
        )
        program.require(((extra, 1) for extra in extras[name]), most=max(0.0, spare - 0.001 * len(route)))
        for stop, extra in zip(route, extras[name], strict=True):
            for target in stop.view.targets:
                visits[target][name].append(extra)
    for target, need in needs.items():
        groups = list(visits[target].values())
        if groups:
            given_up = program.choice(cost)
            every = [extra for group in groups for extra in group]
            program.require(
                [(given_up, need), *((extra, 1) for extra in every)], least=need - least * len(every)
            )
        if groups and target in alone:
            serves = [program.choice() for _ in groups]
            program.require([(program.choice(cost / 2), 1), *((choice, 1) for choice in serves)], least=1)
            for choice, group in zip(serves, groups, strict=True):
                program.require(
                    [(choice, least * len(group) - need), *((extra, 1) for extra in group)], least=0
                )
    solution = program.solve(2.0, 1e-6)
    values = solution.values if solution else np.zeros(sum(map(len, extras.values())))
    return {
        name: periodic_tour(
            problem, name, [stop.view for stop in route], [least + max(0, values[e]) for e in extras[name]]
        )
        for name, route in routes.items()
    }
