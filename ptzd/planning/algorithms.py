"""Every algorithm, by objective and name."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from ptzd.errors import BadInput, suggest
from ptzd.planning.best.budget import Budget
from ptzd.planning.best.cover import best_cover
from ptzd.planning.best.grade import improve_grade
from ptzd.planning.best.revisit import improve_revisit
from ptzd.planning.compiler import NotCompiled
from ptzd.planning.evaluation.gaps import Summary, evaluate
from ptzd.planning.evaluation.ranking import rank
from ptzd.planning.evaluation.worst_bound import worst_bound
from ptzd.planning.gentle import at_pace
from ptzd.planning.plan import Plan, Tour, WorstBound
from ptzd.planning.problem import Problem
from ptzd.planning.published import cover, grade, revisit
from ptzd.planning.repair import repair
from ptzd.planning.shortfalls import conclude

Method = Callable[[Problem], dict[str, Tour]]

PUBLISHED: dict[str, dict[str, Method]] = {
    "revisit": {"sdmp-r": revisit.plan_sdmp_r, "sdmp": revisit.plan_sdmp},
    "grade": {"ecrs": grade.plan_ecrs, "ecrs-c": grade.plan_ecrs_c},
    "cover": {
        pick.__name__: partial(cover.plan_cover, pick=pick)
        for pick in (cover.htoh, cover.cga, cover.cfa, cover.gtoh, cover.ptoh)
    },
}
"""The first of each objective is where `best` starts."""
_DISTRIBUTED = "distributed-sdmp"
"""It gives the tours of `sdmp`, so `best` has no need to try it."""
_LARGE = 500
"""Targets beyond which `best` tries no published method but the first."""
_TO_BOUND = 0.0005
"""Seconds for each target that the bound takes."""


def make_plan(
    problem: Problem, algorithm: str | None = None, budget: Budget | None = None, start: Plan | None = None
) -> Plan:
    """Plan a site with the named algorithm, by default `best`. Raise BadInput for an unknown name.

    `best` also considers `start`, repaired.
    """
    objective = problem.site.planning.objective
    algorithm = (algorithm or "best").lower()
    budget = budget or Budget()
    known = ["best", *PUBLISHED[objective]]
    if objective == "revisit":
        known.append(_DISTRIBUTED)
    if algorithm not in known:
        raise BadInput(f"{objective} has no algorithm {algorithm!r}; {suggest(algorithm, known)}")
    if algorithm == "best":
        return _best(problem, budget, start)
    if algorithm == _DISTRIBUTED:
        tours, *notes = revisit.plan_distributed_sdmp(problem, budget.seed)
    else:
        tours, notes = PUBLISHED[objective][algorithm](problem), []
    tours = at_pace(problem, tours)
    return replace(conclude(problem, algorithm, tours, notes), bound=_bound(problem, tours, budget))


def first_plan(problem: Problem, start: Plan | None = None) -> Plan:
    """Return a valid plan without a search: `start` repaired, or else the published method's."""
    objective = problem.site.planning.objective
    name, published = next(iter(PUBLISHED[objective].items()))
    if start is None or start.objective != objective:
        return make_plan(problem, name, Budget(0))
    return conclude(problem, start.algorithm, repair(problem, start, published))


def _best(problem: Problem, budget: Budget, start: Plan | None) -> Plan:
    site = problem.site
    methods = list(PUBLISHED[site.planning.objective].values())
    tried = methods[:1] if len(site.targets) > _LARGE else methods
    results = [at_pace(problem, method(problem)) for method in tried]
    if start and start.objective == site.planning.objective:
        results.insert(0, repair(problem, start, methods[0]))
    incumbent = min(results, key=partial(rank, problem)) if len(results) > 1 else results[0]
    with ThreadPoolExecutor(1) as beside:
        bound = beside.submit(_bound, problem, incumbent, budget)
        found, notes = _improve(problem, incumbent, budget)
    best = min(incumbent, found, key=partial(rank, problem))
    return replace(conclude(problem, "best", best, notes), bound=bound.result())


def _improve(problem: Problem, start: dict[str, Tour], budget: Budget) -> tuple[dict[str, Tour], list[str]]:
    """Search for better tours than `start`, and return what was found with notes on it."""
    objective = problem.site.planning.objective
    if not problem.watchers:
        return start, []
    if objective == "cover":
        found, proof = best_cover(problem, budget)
        return found, [proof]
    try:
        return (improve_revisit if objective == "revisit" else improve_grade)(problem, start, budget), []
    except NotCompiled:
        problem.is_rough = True
        return start, []


def _bound(problem: Problem, tours: Mapping[str, Tour], budget: Budget) -> WorstBound:
    """Return a bound on the worst lateness, or 0 where that would take time that the plan needs."""
    site = problem.site
    if site.planning.objective != "revisit" or budget.left < _TO_BOUND * len(site.targets):
        return WorstBound()
    reached = Summary.of(site, evaluate(tours.values())).worst_lateness
    return worst_bound(problem, reached, budget.seconds, budget.started + budget.seconds)
