"""ECRS and ECRS-C on real views and real move times."""

from collections.abc import Mapping
from functools import cache

from ptzd.planning.evaluation.grading import GradedView, band_poses, graded, graded_poses
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.published.ecrs import ecrs
from ptzd.planning.stagger import stagger
from ptzd.planning.tours import legs, most_stops, periodic_tour


def plan_ecrs(problem: Problem) -> dict[str, Tour]:
    """Plan the tours by ECRS.

    Each view has a target on the edge of the central band, which leaves the band free for others.
    """
    return _schedule(problem, side=1)


def plan_ecrs_c(problem: Problem) -> dict[str, Tour]:
    """Plan the tours by ECRS-C, in which each view has a target on its axis."""
    return _schedule(problem, side=0)


def _schedule(problem: Problem, side: int) -> dict[str, Tour]:
    site = problem.site
    views = {name: _views(problem, name, side) for name in site.cameras}

    @cache
    def travel(name: str, indexes: tuple[int, ...]) -> float:
        return sum(legs(site.cameras[name], [views[name][index].view for index in indexes]))

    def spare(name: str, dwells: Mapping[int, float]) -> float:
        if len(dwells) > most_stops(site.cameras[name], site.planning.period):
            return 0.0
        rounding = 0.001 * max(0, len(dwells) - 1)
        return site.planning.period - sum(dwells.values()) - travel(name, tuple(sorted(dwells))) - rounding

    demands = {name: (target.priority, target.min_watch) for name, target in site.targets.items()}
    tours = {}
    for name, dwells in ecrs(views, demands, spare, site.planning.dwell).items():
        order = sorted(dwells)
        tours[name] = periodic_tour(
            problem, name, [views[name][i].view for i in order], [dwells[i] for i in order]
        )
    return stagger(site, tours)


def _views(problem: Problem, name: str, side: int) -> list[GradedView]:
    """List a camera's graded views in pan order.

    A maximal view stands in where the head's limits keep a target off the band.
    """
    found = (
        []
        if problem.site.cameras[name].presets
        else graded_poses(problem, name, band_poses(problem, name, side))
    )
    found = [candidate for candidate in found if candidate.view.targets]
    shown = frozenset().union(*(candidate.view.targets for candidate in found))
    found += graded(problem, name, (view for view in problem.views(name) if view.targets - shown))
    return sorted(
        {candidate.view.goal: candidate for candidate in found}.values(),
        key=lambda candidate: candidate.view.goal,
    )
