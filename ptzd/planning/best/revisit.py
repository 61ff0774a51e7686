"""`best` for the revisit objective."""

from collections.abc import Mapping

from ptzd.planning.best.anneal import anneal
from ptzd.planning.best.budget import Budget
from ptzd.planning.best.in_step import put_in_step
from ptzd.planning.compiler import NotCompiled
from ptzd.planning.evaluation.gaps import Summary, evaluate
from ptzd.planning.evaluation.ranking import rank
from ptzd.planning.gentle import at_pace
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.tours import timed_tour

_TO_READ_OUT = 0.0008
"""Seconds for each camera to turn the search's arrays into tours. Packing them takes about as long."""
_TO_RANK, _TO_PUT_IN_STEP = 0.00002, 0.0001
"""Seconds for each target."""
_MOST_FOR_STEP = 0.15
"""Of the time left, since a short search gains more from it."""


def improve_revisit(problem: Problem, start: Mapping[str, Tour], budget: Budget) -> dict[str, Tour]:
    """Return tours found by annealing from `start`, or `start` if there is no time or no gap.

    Raise NotCompiled if the search is not compiled and may not be.
    """
    site = problem.site
    reading_out = _TO_READ_OUT * len(site.cameras)
    budget = budget.keeping(_TO_RANK * len(site.targets))
    if problem.is_rough:
        raise NotCompiled
    if budget.left <= 2 * reading_out or Summary.of(site, evaluate(start.values())).worst_gap == 0:
        return dict(start)
    for_step = min(_TO_PUT_IN_STEP * len(site.targets), _MOST_FOR_STEP * budget.left)
    results = [
        at_pace(problem, {name: timed_tour(problem, name, route) for name, route in routes.items()})
        for routes in anneal(problem, start, budget.keeping(reading_out + for_step))
    ]
    tours = min(results, key=lambda result: rank(problem, result)) if len(results) > 1 else results[0]
    return tours if site.planning.pace == "gentle" else put_in_step(site, tours, budget)
