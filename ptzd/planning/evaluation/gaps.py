"""What a set of tours gives each target. Every algorithm's plan is judged here."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ptzd.planning.plan import Promise, Tour
from ptzd.site import Site

Visits = dict[float, list[tuple[float, float]]]
"""By cycle, the start and length of each visit. Tours with the same cycle run in step."""

TOLERANCE = 0.005
"""Seconds by which rounding may miss a `max_gap` or `min_watch`."""


def visits_by_target(tours: Iterable[Tour]) -> dict[str, Visits]:
    """Return the visits that the tours pay to each target, grouped by cycle."""
    found: dict[str, Visits] = defaultdict(lambda: defaultdict(list))
    for tour in tours:
        cycle = tour.cycle
        for start, stop in zip(tour.starts, tour.stops, strict=True):
            for target in stop.targets:
                found[target][cycle].append((start, stop.dwell))
    return dict(found)


def unwatched(visits: list[tuple[float, float]], cycle: float) -> list[float]:
    """List the seconds before each visit in which no other visit is under way."""
    if len(visits) == 1:
        return [max(0.0, cycle - visits[0][1])]
    ordered = sorted((start % cycle, length) for start, length in visits)
    watched_until = max(start + length for start, length in ordered) - cycle
    stretches = []
    for start, length in ordered:
        stretches.append(max(0.0, start - watched_until))
        watched_until = max(watched_until, start + length)
    return stretches


def promise(visits: Visits) -> Promise:
    """Return the longest gap, and the seconds watched in a cycle, that a target's visits give.

    Tours that drift past each other cannot be counted on together, so the best of them counts.
    """
    gap, watch = math.inf, 0.0
    for cycle, spans in visits.items():
        stretches = unwatched(spans, cycle)
        gap, watch = min(gap, max(stretches)), max(watch, cycle - sum(stretches))
    return Promise(round(gap, 3), round(watch, 3))


def evaluate(tours: Iterable[Tour]) -> dict[str, Promise]:
    """Return the promise for each target that some stop shows."""
    return {target: promise(visits) for target, visits in visits_by_target(tours).items()}


@dataclass(frozen=True)
class Summary:
    """How many targets a plan shows, with their worst and mean gap and lateness."""

    seen: int
    worst_gap: float
    mean_gap: float
    worst_lateness: float
    mean_lateness: float

    @classmethod
    def of(cls, site: Site, promises: Mapping[str, Promise]) -> "Summary":
        """Sum up the promises, leaving out the targets that no stop shows."""
        gaps = {name: promise.gap for name, promise in promises.items() if promise.gap is not None}
        lateness = [gap / site.targets[name].max_gap for name, gap in gaps.items()]
        count = max(1, len(gaps))
        worst_gap = max(gaps.values(), default=0)
        worst_lateness = max(lateness, default=0)
        return cls(
            len(gaps),
            worst_gap,
            math.fsum(gaps.values()) / count,
            worst_lateness,
            math.fsum(lateness) / count,
        )
