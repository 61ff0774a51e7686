"""ECRS: steps 2 to 4 of the paper's rotation scheduling, on any views."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from ptzd.planning.evaluation.grading import GradedView

Spare = Callable[[str, Mapping[int, float]], float]
"""The seconds of a camera's period that are left with these dwells, by view index."""


def ecrs(
    views: Mapping[str, Sequence[GradedView]],
    demands: Mapping[str, tuple[float, float]],
    spare: Spare,
    least_dwell: float = 0.0,
) -> dict[str, dict[int, float]]:
    """Share out each camera's period, and return its dwells by view index.

    `demands` holds each target's priority and minimum watch.
    """
    dwells: dict[str, dict[int, float]] = {name: {} for name in views}
    left = {name: spare(name, {}) for name in views}
    remaining = {target: need for target, (_, need) in demands.items()}
    holders = _holders(views)
    queue = [(-priority, -need, target) for target, (priority, need) in demands.items()]
    heapq.heapify(queue)
    while queue:
        rank, need, target = heapq.heappop(queue)
        if -need == remaining[target] > 1e-9:
            offers = (
                (name, index, room)
                for name in sorted(holders[target], key=left.__getitem__, reverse=True)
                for index in holders[target][name]
                if (room := _room(spare, name, dwells[name], index, least_dwell))
            )
            if (offer := next(offers, None)) is None:
                continue
            name, index, room = offer
            shown = views[name][index].view.targets
            stay = min(room, max(0 if index in dwells[name] else least_dwell, *(remaining[t] for t in shown)))
            dwells[name][index] = dwells[name].get(index, 0.0) + stay
            left[name] = spare(name, dwells[name])
            for served in shown:
                remaining[served] = max(0.0, remaining[served] - stay)
        if remaining[target] > 1e-9:
            heapq.heappush(queue, (rank, -remaining[target], target))
    for name, camera_views in views.items():
        _spend_the_rest(name, camera_views, dwells[name], spare, least_dwell)
    return dwells


def _holders(views: Mapping[str, Sequence[GradedView]]) -> dict[str, dict[str, list[int]]]:
    """Return, by target and then by camera, the views of that target, the most valuable first."""
    holders: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for name, camera_views in views.items():
        for index in _by_value(camera_views):
            for target in camera_views[index].view.targets:
                holders[target].setdefault(name, []).append(index)
    return holders


def _by_value(views: Sequence[GradedView]) -> list[int]:
    return sorted(range(len(views)), key=lambda index: -views[index].value)


def _room(spare: Spare, name: str, dwells: dict[int, float], index: int, least_dwell: float) -> float:
    """Return how long the camera could add at this view, once it has paid for getting there."""
    room = spare(name, {index: 0.0} | dwells)
    return room if room > 1e-6 and (index in dwells or room >= least_dwell) else 0.0


def _spend_the_rest(
    name: str, views: Sequence[GradedView], dwells: dict[int, float], spare: Spare, least_dwell: float
) -> None:
    for index in _by_value(views):
        if (room := _room(spare, name, dwells, index, least_dwell)) or index in dwells:
            dwells[index] = dwells.get(index, 0.0) + room
            return
