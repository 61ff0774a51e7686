"""Shifting tours in time, so that cameras which share a target's minimum watch it at different times."""

from collections.abc import Mapping
from dataclasses import replace

from ptzd.planning.evaluation.gaps import TOLERANCE, evaluate, unwatched
from ptzd.planning.plan import Tour
from ptzd.site import Site

_PASSES = 4
Spans = list[tuple[float, float]]


def stagger(site: Site, tours: Mapping[str, Tour]) -> dict[str, Tour]:
    """Return the tours with offsets that lessen any shortfall of a shared minimum watch.

    All the tours must have the period as their cycle.
    """
    shifted = dict(tours)
    spans = {name: _spans(tour) for name, tour in tours.items()}
    watchers: dict[str, list[str]] = {}
    for name, tour_spans in spans.items():
        for target in tour_spans:
            watchers.setdefault(target, []).append(name)
    for _ in range(_PASSES):
        short = [
            t
            for t, got in evaluate(shifted.values()).items()
            if got.watch < site.targets[t].min_watch - TOLERANCE
        ]
        movable = {name for target in short if len(watchers[target]) > 1 for name in watchers[target]}
        for name in sorted(movable):
            tour = shifted[name]
            shared = {
                target: [span for other in watchers[target] if other != name for span in spans[other][target]]
                for target, target_spans in spans[name].items()
                if sum(length for _, length in target_spans) < site.targets[target].min_watch
            }
            shift = _best_shift(site, spans[name], shared, tour.cycle)
            shifted[name] = replace(tour, offset=round((tour.offset + shift) % tour.cycle, 3))
            spans[name] = _spans(shifted[name])
    return shifted


def _spans(tour: Tour) -> dict[str, Spans]:
    found: dict[str, Spans] = {}
    for start, stop in zip(tour.starts, tour.stops, strict=True):
        for target in stop.targets:
            found.setdefault(target, []).append((start, stop.dwell))
    return found


def _best_shift(site: Site, tour_spans: dict[str, Spans], others: dict[str, Spans], cycle: float) -> float:
    """Return the seconds by which to shift a tour, for the least shortfall.

    The shortfall is least where one of this tour's visits starts or ends against another's.
    """

    def shortfall(shift: float) -> float:
        total = 0.0
        for target, spans in others.items():
            visits = spans + [(start + shift, length) for start, length in tour_spans[target]]
            total += max(0.0, site.targets[target].min_watch - cycle + sum(unwatched(visits, cycle)))
        return round(total, 3)

    shifts = {
        round(shift % cycle, 3)
        for target, spans in others.items()
        for start, length in tour_spans[target]
        for other_start, other_length in spans
        for shift in (other_start + other_length - start, other_start - start - length)
    }
    return min([0.0, *sorted(shifts)], key=shortfall)
