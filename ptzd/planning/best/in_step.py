"""Running cameras in step, so that they take turns at the targets that they share."""

from collections.abc import Mapping
from dataclasses import replace

from ptzd.planning.best.budget import Budget
from ptzd.planning.evaluation.gaps import Visits, promise, unwatched, visits_by_target
from ptzd.planning.plan import Tour
from ptzd.site import Site

_MOST_PADDING = 0.2
_OFFSETS_TRIED = 12


def put_in_step(site: Site, tours: Mapping[str, Tour], budget: Budget) -> dict[str, Tour]:
    """Lengthen each tour to a neighbour's cycle and shift it, wherever that lowers lateness."""
    tours = dict(tours)
    visits = {name: visits_by_target([tour]) for name, tour in tours.items()}
    watchers: dict[str, list[str]] = {}
    for name, shown in visits.items():
        for target in shown:
            watchers.setdefault(target, []).append(name)

    def merged(target: str, without: str | None = None) -> Visits:
        found: Visits = {}
        for name in watchers[target]:
            for cycle, spans in visits[name][target].items() if name != without else ():
                found[cycle] = found.get(cycle, []) + spans
        return found

    worst = max((promise(merged(t)).gap or 0) / site.targets[t].max_gap for t in watchers) if watchers else 0
    for name in sorted(tours, key=lambda name: -tours[name].cycle):
        tour = tours[name]
        if len(tour.stops) < 2 or budget.left <= 0:
            continue
        others = {target: merged(target, name) for target in visits[name]}
        cycles = {
            c
            for other_visits in others.values()
            for c in other_visits
            if tour.cycle <= c <= tour.cycle * (1 + _MOST_PADDING)
        }
        choices = [
            _best_shift(site, _padded(tour, cycle), others, worst) for cycle in sorted({tour.cycle, *cycles})
        ]
        tours[name] = min(choices, key=lambda choice: choice[0])[1]
        visits[name] = visits_by_target([tours[name]])
    return tours


def _padded(tour: Tour, cycle: float) -> Tour:
    share, extra = divmod(round((cycle - tour.cycle) * 1000), len(tour.stops))
    stops = (
        replace(s, dwell=round(s.dwell + (share + 1 if i < extra else share) / 1000, 3))
        for i, s in enumerate(tour.stops)
    )
    return replace(tour, stops=tuple(stops))


def _best_shift(
    site: Site, tour: Tour, others: Mapping[str, Visits], worst: float
) -> tuple[tuple[float, float], Tour]:
    cycle = tour.cycle
    tour_visits = visits_by_target([tour])
    elsewhere = {
        t: min((max(unwatched(s, c)) for c, s in v.items() if c != cycle), default=cycle)
        for t, v in others.items()
    }

    def score(shift: float) -> tuple[float, float]:
        lateness = []
        for target, visits in others.items():
            spans = [(start + shift, length) for start, length in tour_visits[target][cycle]] + visits.get(
                cycle, []
            )
            lateness.append(
                min(elsewhere[target], max(unwatched(spans, cycle))) / site.targets[target].max_gap
            )
        return round(max(worst, *lateness), 6), round(sum(lateness), 6)

    shares = any(cycle in visits for visits in others.values())
    shift = min(
        (round(cycle * step / _OFFSETS_TRIED, 3) for step in range(_OFFSETS_TRIED if shares else 1)),
        key=score,
    )
    return score(shift), replace(tour, offset=round((tour.offset + shift) % cycle, 3))
