"""A tour laid out on the clock. Every time is counted from one epoch, so nothing drifts."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ptzd.planning.plan import Stop, Tour
from ptzd_calibration.rotations import Floats, Ints

_WORTH_A_VISIT = 1.0


@dataclass(frozen=True)
class Slot:
    """One stay at a stop, placed on the clock."""

    stop: Stop
    start: float

    @property
    def end(self) -> float:
        """The time at which the dwell is over."""
        return self.start + self.stop.dwell


def next_slot(tour: Tour, epoch: float, now: float, move_time: Callable[[Stop], float]) -> Slot:
    """Return the first slot that the camera can reach with a useful part of its dwell still to come."""
    cycle, starts = tour.cycle, tour.starts
    for turn in itertools.count(math.floor((now - epoch - tour.offset) / cycle)):
        for stop, start in zip(tour.stops, starts, strict=True):
            slot = Slot(stop, epoch + turn * cycle + start)
            latest = slot.end - least_visit(stop)
            if now <= latest and now + move_time(stop) <= latest:
                return slot
    raise AssertionError("unreachable")


def slot_after(tour: Tour, slot: Slot, now: float) -> Slot:
    """Return the slot of the next stop in order, even if it is over. Only whole rounds are left out."""
    stop = tour.stops[(tour.stops.index(slot.stop) + 1) % len(tour.stops)]
    start = slot.end + slot.stop.travel
    return Slot(stop, start + max(0, (now - start) // tour.cycle) * tour.cycle)


def least_visit(stop: Stop) -> float:
    """Return the shortest stay that is worth going for: half the dwell, and at most 1 s."""
    return min(stop.dwell / 2, _WORTH_A_VISIT)


def slots_between(tour: Tour, start: float, end: float) -> tuple[Ints, Floats, Floats]:
    """Return the stop's index, the start and the end of each slot in a span of time, in order.

    Times count from the epoch.
    """
    if len(tour.stops) < 2:
        count = len(tour.stops)
        return np.zeros(count, int), np.full(count, start), np.full(count, math.inf)
    turns = np.arange((start - tour.offset) // tour.cycle, (end - tour.offset) // tour.cycle + 1)
    starts = (turns[:, None] * tour.cycle + tour.starts).ravel()
    stops = np.tile(np.arange(len(tour.stops)), len(turns))
    ends = starts + np.array([stop.dwell for stop in tour.stops])[stops]
    within = (ends > start) & (starts < end)
    return stops[within], starts[within], ends[within]
