"""Every algorithm, by objective and name."""

from collections.abc import Callable
from functools import partial

from ptzd.errors import BadInput, suggest
from ptzd.planning.best.budget import Budget
from ptzd.planning.best.cover import best_cover
from ptzd.planning.best.grade import improve_grade
from ptzd.planning.best.revisit import improve_revisit
from ptzd.planning.evaluation.ranking import rank
from ptzd.planning.explanations.shortfalls import conclude
from ptzd.planning.plan import Plan, Tour
from ptzd.planning.problem import Problem
from ptzd.planning.published import cover, grade, revisit
from ptzd.planning.repair import repair
from ptzd.planning.tours.gentle import at_pace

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
_LARGE = 500
"""Targets beyond which `best` tries no published method but the first."""


def make_plan(
    problem: Problem, algorithm: str | None = None, budget: Budget | None = None, start: Plan | None = None
) -> Plan:
    objective = problem.site.planning.objective
    algorithm = (algorithm or "best").lower()
    if algorithm == "best":
        return _best(problem, budget or Budget(), start)
    if algorithm not in PUBLISHED[objective]:
        raise BadInput(
            f"{objective} has no algorithm {algorithm!r}; {suggest(algorithm, ['best', *PUBLISHED[objective]])}"
        )
    return conclude(problem, algorithm, at_pace(problem, PUBLISHED[objective][algorithm](problem)))


def first_plan(problem: Problem, start: Plan | None = None) -> Plan:
    """A valid plan without a search: `start` repaired, or else the published method's."""
    objective = problem.site.planning.objective
    name, published = next(iter(PUBLISHED[objective].items()))
    if start is None or start.objective != objective:
        return make_plan(problem, name)
    return conclude(problem, start.algorithm, repair(problem, start, published))


def _best(problem: Problem, budget: Budget, start: Plan | None) -> Plan:
    site = problem.site
    notes = []
    methods = list(PUBLISHED[site.planning.objective].values())
    tried = methods[:1] if len(site.targets) > _LARGE else methods
    results = [at_pace(problem, method(problem)) for method in tried]
    if start and start.objective == site.planning.objective:
        results.insert(0, repair(problem, start, methods[0]))
    incumbent = min(results, key=partial(rank, problem))
    if not problem.watchers:
        found = incumbent
    elif site.planning.objective == "cover":
        found, proof = best_cover(problem, budget)
        notes.append(proof)
    else:
        improve = improve_revisit if site.planning.objective == "revisit" else improve_grade
        found = improve(problem, incumbent, budget)
    return conclude(problem, "best", min(incumbent, found, key=partial(rank, problem)), notes)
