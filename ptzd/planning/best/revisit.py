"""`best` for the revisit objective."""

import sys
from collections.abc import Mapping

from ptzd.planning.best.budget import Budget
from ptzd.planning.best.in_step import put_in_step
from ptzd.planning.compiler import NotCompiled
from ptzd.planning.evaluation.gaps import Summary, evaluate
from ptzd.planning.evaluation.ranking import rank
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.tours.build import timed_tour
from ptzd.planning.tours.gentle import at_pace

_LEAST_SEARCH = 0.3
"""Seconds that loading the compiled search takes."""


def improve_revisit(problem: Problem, start: Mapping[str, Tour], budget: Budget) -> dict[str, Tour]:
    site = problem.site
    budget = budget.keeping(0.001 * len(site.cameras))
    if problem.is_rough:
        raise NotCompiled
    if (
        budget.left <= 0
        or Summary.of(site, evaluate(start.values())).worst_gap == 0
        or budget.left < _LEAST_SEARCH * ("numba" not in sys.modules)
    ):
        return dict(start)
    from ptzd.planning.best.anneal.search import anneal

    for_step = 0.0001 * len(site.targets)
    results = [
        at_pace(problem, {name: timed_tour(problem, name, route) for name, route in routes.items()})
        for routes in anneal(problem, start, budget.keeping(2 * for_step))
    ]
    tours = min(results, key=lambda result: rank(problem, result)) if len(results) > 1 else results[0]
    return (
        tours
        if site.planning.pace == "gentle"
        else put_in_step(site, tours, Budget(max(budget.left, for_step)))
    )
