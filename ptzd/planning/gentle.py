"""The gentle pace: every stay is as long as the targets elsewhere can bear."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ptzd.planning.evaluation.gaps import evaluate
from ptzd.planning.geometry.views import View
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.tours import timed_tour

AIM = 0.95
"""The lateness that gentle plans aim for. The rest absorbs slow replies, which would raise false alarms."""


def at_pace(
    problem: Problem, tours: Mapping[str, Tour], only: Collection[str] | None = None
) -> dict[str, Tour]:
    """Lengthen the stays if the site's pace is gentle. `only` limits that to some cameras.

    Each camera in turn answers for the targets that no other keeps within their gap.
    """
    site = problem.site
    tours = dict(tours)
    if site.planning.pace != "gentle" or site.planning.objective != "revisit":
        return tours
    gaps: dict[str, dict[str, float]] = {target: {} for target in site.targets}

    def note(name: str) -> None:
        for target, promise in evaluate([tours[name]]).items():
            gaps[target][name] = promise.gap or 0.0

    for name in tours:
        note(name)
    for name in [
        name for name, tour in tours.items() if len(tour.stops) > 1 and (only is None or name in only)
    ]:
        allowed = {}
        for target in {target for stop in tours[name].stops for target in stop.targets}:
            bearable = max(gaps[target].pop(name), AIM * site.targets[target].max_gap)
            if min(gaps[target].values(), default=math.inf) > bearable:
                allowed[target] = bearable
        tours[name] = _stretched(problem, name, tours[name], allowed)
        note(name)
    return tours


def _stretched(problem: Problem, name: str, tour: Tour, allowed: Mapping[str, float]) -> Tour:
    from scipy.optimize import linprog

    views = [View(stop.goal, frozenset(stop.targets)) for stop in tour.stops]
    if enough := next((view for view in views if view.targets.issuperset(allowed)), None):
        return timed_tour(problem, name, [enough])
    count = len(views)
    rows = []
    limits = []
    travels = np.array([stop.travel for stop in tour.stops])
    for target in sorted(allowed):
        visits = [index for index, view in enumerate(views) if target in view.targets]
        for visit, following in zip(visits, [*visits[1:], visits[0] + count], strict=True):
            away = np.arange(visit + 1, following) % count
            rows.append(np.bincount(away, minlength=count))
            limits.append(allowed[target] - travels[visit] - travels[away].sum())
    # Dwells may not shrink, which keeps a limit on moves per hour.
    bounds = [(stop.dwell, None) for stop in tour.stops]
    solved = linprog(-np.ones(count), A_ub=np.array(rows), b_ub=np.array(limits) + 1e-6, bounds=bounds)
    if solved.x is None:
        return tour
    stops = (
        replace(s, dwell=max(s.dwell, math.floor(d * 1000) / 1000))
        for s, d in zip(tour.stops, solved.x, strict=True)
    )
    return replace(tour, stops=tuple(stops))
