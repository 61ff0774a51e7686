"""`best` for the grade objective: pick stops, then set dwells."""

from collections.abc import Mapping
from itertools import compress

from ptzd.planning.best.budget import Budget
from ptzd.planning.best.grade_dwells import loop_travel, set_dwells
from ptzd.planning.best.grade_stops import Picking
from ptzd.planning.best.grade_views import candidate_views
from ptzd.planning.evaluation.grading import GradedView, graded
from ptzd.planning.evaluation.ranking import rank
from ptzd.planning.geometry.views import View
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem

_WIDENING = ((0.25, 0.3), (0.001, 0.7), (-1.0, 0.9))
"""For each round: the least share of the relaxed solution that admits a view, and the share of the time left."""
_LEAST_TIME = 0.3


def improve_grade(problem: Problem, start: Mapping[str, Tour], budget: Budget) -> dict[str, Tour]:
    """Return the best tours found for the grade objective, or `start` if none is better.

    The solver finds good plans far sooner among few views, so each round admits more.
    """
    budget = budget.keeping(0.3 + 0.005 * len(problem.site.cameras))
    best = dict(start)
    candidates = {}
    for name in problem.site.cameras:
        if budget.left > _LEAST_TIME and (views := candidate_views(problem, name)):
            candidates[name] = views
    errors = dict.fromkeys(candidates, 0.0)
    if not candidates or not (shares := Picking(problem, candidates, errors).shares(budget.left)):
        return best
    for least_share, time_share in _WIDENING:
        if budget.left < _LEAST_TIME:
            break
        admitted = {
            name: _with_stops(
                problem, name, list(compress(views, shares[name] > least_share)), best.get(name, Tour())
            )
            for name, views in candidates.items()
        }
        picking = Picking(problem, {name: views for name, views in admitted.items() if views}, errors)
        if stops := picking.solve(budget.left * time_share):
            best = min(best, set_dwells(problem, stops), key=lambda tours: rank(problem, tours))
            for name, route in stops.items():
                errors[name] += max(0.0, sum(loop_travel(problem, name, route)) - picking.charged[name])
    return best


def _with_stops(problem: Problem, name: str, views: list[GradedView], tour: Tour) -> list[GradedView]:
    """Add a tour's stops to the views, so that the best tours so far stay within reach."""
    known = {candidate.view.goal for candidate in views}
    return views + graded(
        problem, name, [View(s.goal, frozenset(s.targets)) for s in tour.stops if s.goal not in known]
    )
