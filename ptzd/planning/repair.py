"""A valid plan at once, from one that no longer quite fits. Cameras that need not change keep their tours."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ptzd.planning.evaluation.gaps import TOLERANCE, evaluate
from ptzd.planning.gentle import at_pace
from ptzd.planning.geometry.views import View
from ptzd.planning.plan import Plan, Tour
from ptzd.planning.problem import Problem
from ptzd.planning.tours import legs, move_matrix, timed_tour
from ptzd.site.model.part import PartId

_MOST_PARTS_ONE_BY_ONE = 300
"""Finding the best place in a route for each orphan takes time that grows with the square of their number."""
_WORTH_OF_COMPANY = 0.15
"""How much lateness is forgiven for each further orphan that a view takes in."""


def repair(problem: Problem, start: Plan, published: Callable[[Problem], dict[str, Tour]]) -> dict[str, Tour]:
    """Return the tours of `start`, changed only as far as the problem now needs.

    For `grade` and `cover`, `published` plans the cameras that must change.
    """
    tours = {
        name: _still_valid(problem, name, start.cameras.get(name, Tour())) for name in problem.site.cameras
    }
    if problem.site.planning.objective == "revisit":
        return _adopt_orphans(problem, tours, start)
    return _replan_neighbours(problem, tours, start, published)


def _route(tour: Tour) -> list[View]:
    return [View(stop.goal, frozenset(stop.targets)) for stop in tour.stops]


def _still_valid(problem: Problem, name: str, tour: Tour) -> Tour:
    """Return the same stops, less those that are of no use now, with what each shows worked out again."""
    camera = problem.site.cameras[name]
    planning = problem.site.planning
    views = problem.views_at(name, [stop.goal for stop in tour.stops])
    # A view whose pictures have failed is still visited, which is how it comes back.
    route = [view for view in views if view.targets or view.goal in problem.lapse(name).failed_views]
    same_pace = (
        len(route) == len(tour.stops)
        and legs(camera, route) == [stop.travel for stop in tour.stops]
        and all(stop.dwell >= planning.dwell for stop in tour.stops)
        and (len(route) < 2 or tour.cycle >= len(route) * camera.least_leg)
        and (planning.objective != "grade" or tour.cycle == round(planning.period, 3))
    )
    if same_pace:
        stops = (
            replace(stop, targets=problem.ordered(v.targets))
            for stop, v in zip(tour.stops, route, strict=True)
        )
        return replace(tour, stops=tuple(stops))
    return Tour() if planning.objective == "grade" else timed_tour(problem, name, route)


def _adopt_orphans(problem: Problem, tours: dict[str, Tour], start: Plan) -> dict[str, Tour]:
    targets = problem.site.targets
    seen = evaluate(tours.values())
    changed = {name for name, tour in tours.items() if not tour.moves_like(start.cameras.get(name, Tour()))}
    late = {
        name for name, got in seen.items() if (got.gap or 0) > targets[name].max_gap + TOLERANCE
    } - start.wanting
    changed |= {
        name for name, tour in tours.items() if any(late.intersection(stop.targets) for stop in tour.stops)
    }
    routes = {name: _route(tour) for name, tour in tours.items()}
    orphans = {name for name in targets if name not in seen and problem.watchers_of(name)}
    if sum(isinstance(name, PartId) for name in orphans) > _MOST_PARTS_ONE_BY_ONE:
        changed |= _take_in_together(problem, routes, orphans)
    for orphan in sorted(orphans, key=lambda name: (len(problem.watchers_of(name)), problem.rank[name])):
        if orphan in orphans:
            offers = {
                name: _offer(problem, name, routes[name], orphan, orphans)
                for name in problem.watchers_of(orphan)
            }
            name = min(offers, key=lambda name: offers[name][0])
            routes[name] = offers[name][1]
            orphans.difference_update(*(view.targets for view in routes[name]))
            changed.add(name)
    timed = {name: timed_tour(problem, name, routes[name]) for name in changed}
    return at_pace(
        problem, tours | timed, only={name for name in changed if not problem.lapse(name).failed_views}
    )


def _take_in_together(problem: Problem, routes: dict[str, list[View]], orphans: set[str]) -> set[str]:
    """Add views for all `orphans` to `routes`, and return the cameras that got any.

    Each view goes to the camera with the fewest stops, and each route into pan order. The search does better later.
    """
    views_of: dict[str, list[tuple[str, View]]] = defaultdict(list)
    for camera in {camera for orphan in orphans for camera in problem.watchers_of(orphan)}:
        for view in problem.views(camera):
            for orphan in view.targets & orphans:
                views_of[orphan].append((camera, view))
    changed = set()
    for orphan in sorted(views_of, key=lambda name: (len(views_of[name]), problem.rank[name])):
        if orphan in orphans:
            camera, view = min(
                views_of[orphan],
                key=lambda offer: ((len(routes[offer[0]]) + 1) / len(offer[1].targets & orphans), offer[0]),
            )
            routes[camera].append(view)
            orphans -= view.targets
            changed.add(camera)
    for camera in changed:
        routes[camera].sort(key=lambda view: view.goal)
    return changed


def _offer(
    problem: Problem, name: str, route: list[View], orphan: str, orphans: set[str]
) -> tuple[float, list[View]]:
    """Return about how late the camera's best route that shows `orphan` would be, and that route."""
    site = problem.site
    camera = problem.site.cameras[name]
    views = [view for view in problem.views(name) if orphan in view.targets]
    company = 1 + _WORTH_OF_COMPANY * np.array([len(view.targets & orphans) for view in views])
    if not route:
        return 0.0, [views[company.argmax()]]
    moves = move_matrix(camera, route, views)
    within = np.array(legs(camera, route))
    inserting = site.planning.dwell + moves + np.roll(moves, -1, axis=0) - within[:, None]
    replacing = (
        np.roll(moves, 1, axis=0) + np.roll(moves, -1, axis=0) - (within + np.roll(within, 1))[:, None]
    )
    takes_over = np.array([[frozenset() < stop.targets <= view.targets for view in views] for stop in route])
    added = np.stack([inserting, np.where(takes_over, replacing if len(route) > 1 else 0.0, math.inf)])
    tightest = min(site.targets[target].max_gap for view in route for target in (*view.targets, orphan))
    scores = (within.sum() + (len(route) - 1) * site.planning.dwell + added) / tightest / company
    replaces, stop, view = np.unravel_index(scores.argmin(), scores.shape)
    return float(scores.min()), [*route[: stop if replaces else stop + 1], views[view], *route[stop + 1 :]]


def _replan_neighbours(
    problem: Problem, tours: Mapping[str, Tour], start: Plan, published: Callable[[Problem], dict[str, Tour]]
) -> dict[str, Tour]:
    """Plan the idle cameras again, and for `grade` those that can help a target that is newly short."""
    site = problem.site
    seen = evaluate(tours.values())
    free = {name for name, tour in tours.items() if not tour.stops}
    if site.planning.objective == "grade":
        for name, target in site.targets.items():
            if (
                seen[name].watch if name in seen else 0
            ) < target.min_watch - TOLERANCE and name not in start.wanting:
                free.update(problem.watchers_of(name))
    free -= {name for name, tour in tours.items() if tour.stops and problem.lapse(name).failed_views}
    kept = {name: tour for name, tour in tours.items() if name not in free}
    served = evaluate(kept.values())
    if site.planning.objective == "grade":
        met = {name for name, got in served.items() if got.watch >= site.targets[name].min_watch - TOLERANCE}
        targets = {
            n: t.model_copy(update={"min_watch": 0}) if n in met else t for n, t in site.targets.items()
        }
    else:
        targets = {name: target for name, target in site.targets.items() if name not in served}
    cameras = {name: camera for name, camera in site.cameras.items() if name in free}
    rest = site.model_copy(update={"cameras": cameras, "targets": targets})
    fresh = published(Problem(rest, lapses=problem.lapses, hurried=problem.is_hurried))
    return kept | {name: _still_valid(problem, name, tour) for name, tour in fresh.items()}
