"""A tour laid out on the clock. Every time is counted from one epoch, so nothing drifts."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ptzd.planning.plan import Plan, Stop, Tour

_WORTH_A_VISIT = 1.0


@dataclass(frozen=True)
class Slot:
    stop: Stop
    start: float

    @property
    def end(self) -> float:
        return self.start + self.stop.dwell


def next_slot(tour: Tour, epoch: float, now: float, move_time: Callable[[Stop], float]) -> Slot:
    """The first slot that the camera can reach with a useful part of its dwell still to come."""
    cycle, starts = tour.cycle, tour.starts
    for turn in itertools.count(math.floor((now - epoch - tour.offset) / cycle)):
        for stop, start in zip(tour.stops, starts, strict=True):
            slot = Slot(stop, epoch + turn * cycle + start)
            latest = slot.end - min(stop.dwell / 2, _WORTH_A_VISIT)
            if now <= latest and now + move_time(stop) <= latest:
                return slot
    raise AssertionError("unreachable")


def rephased(plan: Plan, in_force: Mapping[str, Tour], best_offset: Callable[[str, Tour], float]) -> Plan:
    """Shifts each new tour to suit where its camera is. Tours that run in step shift together or not at all."""
    touring = {name: tour for name, tour in plan.cameras.items() if len(tour.stops) > 1}
    groups: dict[float, list[str]] = {}
    for name, tour in touring.items():
        groups.setdefault(tour.cycle, []).append(name)
    tours = dict(plan.cameras)
    for cycle, names in groups.items():
        kept = next((name for name in names if tours[name].moves_like(in_force.get(name, Tour()))), None)
        wanted = in_force[kept].offset if kept else best_offset(names[0], tours[names[0]])
        shift = wanted - tours[kept or names[0]].offset
        for name in names:
            tours[name] = replace(tours[name], offset=round((tours[name].offset + shift) % cycle, 3))
    return replace(plan, cameras=tours)


def least_late_offset(
    tour: Tour, arrival: Callable[[Stop], float], lateness: Callable[[str, float], float], epoch: float
) -> float:
    """The offset that starts the tour at the stop from which its first round leaves the least lateness."""
    cycle = tour.cycle
    starts = np.array(tour.starts) - tour.offset
    begins = np.array([arrival(stop) for stop in tour.stops])
    soonest = float(begins.min())
    # Lateness grows in a straight line, so two times tell it for all.
    visits = [
        (start, lateness(target, soonest), lateness(target, soonest + 1))
        for stop, start in zip(tour.stops, starts.tolist(), strict=True)
        for target in stop.targets
    ]
    at, at_soonest, a_second_on = np.reshape(visits, (-1, 3)).T
    times = begins[:, None] - soonest + (at - starts[:, None]) % cycle
    first = (at_soonest + times * (a_second_on - at_soonest)).max(axis=1, initial=0).argmin()
    return float((begins[first] - starts[first] - epoch) % cycle)
