"""From views in order to a timed tour."""

import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from ptzd.planning.geometry.views import View
from ptzd.planning.plan import Stop, Tour
from ptzd.planning.problem import Problem
from ptzd.site.model.camera import Camera
from ptzd_calibration.rotations import Floats


def milliseconds_up(seconds: float) -> float:
    """Round seconds up to a whole millisecond, ignoring floating-point noise."""
    return math.ceil(seconds * 1000 - 1e-6) / 1000


def move_matrix(camera: Camera, starts: Sequence[View], ends: Sequence[View]) -> Floats:
    """Return the seconds from each of `starts` to each of `ends`."""
    if camera.presets:
        seconds = [
            [0.0 if start.goal == end.goal else camera.preset_time for end in ends] for start in starts
        ]
        return np.array(seconds, float).reshape(len(starts), len(ends))
    return camera.usable.move_times(_poses(starts)[:, None], _poses(ends)[None])


def _poses(views: Sequence[View]) -> Floats:
    return np.fromiter(chain.from_iterable(view.pose for view in views), float).reshape(-1, 3)


def moves_from(camera: Camera, views: Sequence[View]) -> Callable[[int], Floats]:
    """Return a function that gives one row of the views' `move_matrix` at a time."""
    if camera.presets:
        return lambda index: move_matrix(camera, [views[index]], views)[0]
    poses, head = _poses(views), camera.usable
    return lambda index: head.move_times(poses[index], poses)


def legs(camera: Camera, route: Sequence[View]) -> list[float]:
    """Return the seconds from each view to the next, round the loop, with the time for zeroing."""
    return _legs(camera, route)[0]


def _legs(camera: Camera, route: Sequence[View]) -> tuple[list[float], int | None]:
    """Return the legs, and the index of the one that zeroes, which is the one that it lengthens least.

    The time is kept in every cycle, used or not: the longest gap is the same, and the tour stays in step.
    """
    following = [*route[1:], *route[:1]]
    if camera.presets:
        seconds = np.array(
            [0.0 if a.goal == b.goal else camera.preset_time for a, b in zip(route, following, strict=True)],
            float,
        )
    else:
        poses = _poses(route)
        seconds = camera.usable_for(len(route)).move_times(poses, np.roll(poses, -1, axis=0))
    zeroing = None
    if camera.counts_steps and camera.zero_every and len(route) > 1:
        detours = [camera.head.zeroing_time(a.pose, b.pose) for a, b in zip(route, following, strict=True)]
        zeroing = int(np.argmin(detours - seconds))
        seconds[zeroing] = detours[zeroing]
    return [milliseconds_up(leg) for leg in seconds], zeroing


def most_stops(camera: Camera, period: float) -> float:
    """Return how many stops the camera's limit on moves, and its preset slots, allow in a fixed cycle."""
    most = max(1, math.floor(period / camera.least_leg + 1e-9)) if camera.least_leg else math.inf
    return min(most, camera.preset_slots) if camera.store_presets and camera.preset_slots else most


def shortest_loop(camera: Camera, views: Sequence[View]) -> list[View]:
    """Order views into a short loop. Start from pan order, and reverse stretches while that saves time."""
    route = sorted(views, key=lambda view: view.goal)
    moves = move_matrix(camera, route, route)
    order = np.arange(len(route))
    while len(order) > 3:
        following = np.roll(order, -1)
        kept = moves[order, following]
        saving = np.triu(
            kept[:, None] + kept - moves[np.ix_(order, order)] - moves[np.ix_(following, following)], 2
        )
        first, last = np.unravel_index(saving.argmax(), saving.shape)
        if saving[first, last] < 1e-6:
            break
        order[first + 1 : last + 1] = order[last:first:-1]
    return [route[index] for index in order]


def timed_tour(
    problem: Problem, name: str, route: Sequence[View], dwells: Sequence[float] | None = None
) -> Tour:
    """Turn a route into a tour, with its travel times and dwells.

    Dwells default to the shortest that the site and the camera's limit on moves allow.
    """
    camera = problem.site.cameras[name]
    travels, zeroing = _legs(camera, route)
    if dwells is None:
        unhurried = camera.least_leg - sum(travels) / len(route) if len(route) > 1 else 0
        dwells = [max(problem.site.planning.dwell, unhurried)] * len(route)
    return Tour(
        tuple(
            Stop(
                view.goal,
                milliseconds_up(dwell),
                travel,
                problem.ordered(view.targets),
                zeroes=index == zeroing,
            )
            for index, (view, dwell, travel) in enumerate(zip(route, dwells, travels, strict=True))
        )
    )


def periodic_tour(problem: Problem, name: str, route: Sequence[View], dwells: Sequence[float]) -> Tour:
    """Return a tour whose cycle is the period to the millisecond. The longest dwell takes up the rounding."""
    rounded = [milliseconds_up(dwell) for dwell in dwells]
    if route:
        travel = sum(legs(problem.site.cameras[name], route))
        rounded[int(np.argmax(rounded))] += round(problem.site.planning.period, 3) - travel - sum(rounded)
    return timed_tour(problem, name, route, rounded)
