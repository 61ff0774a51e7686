"""Whether the patrol can spare a camera: every target must still be reached in time, by that camera or another."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from ptzd.planning.plan import Stop, Tour
from ptzd.planning.timetable import next_slot, slots_between
from ptzd_drivers.head import Goal

MARGIN = 0.5
"""Seconds that are kept in hand, for a late command or a slow head."""


@dataclass(frozen=True)
class Course:
    """What a camera will do: at `free_at` it leaves `place`, and joins its timetable at the first slot that it can."""

    tour: Tour
    place: Goal | None
    free_at: float
    move_time: Callable[[Goal | None, Goal], float]

    def visits(self, epoch: float, until: float) -> Iterator[tuple[Stop, float, float]]:
        """List each stop with its start and end. One who comes back sooner makes all of these too."""
        if len(self.tour.stops) < 2:
            yield from ((stop, self._arrival(stop), math.inf) for stop in self.tour.stops)
            return
        first = next_slot(self.tour, epoch, self.free_at, lambda stop: self._arrival(stop) - self.free_at)
        yield first.stop, max(first.start, self._arrival(first.stop)), first.end
        stops, starts, ends = slots_between(
            self.tour, first.end - epoch + 1e-3, max(until, first.end + 1) - epoch
        )
        for index, start, end in zip(stops.tolist(), starts.tolist(), ends.tolist(), strict=True):
            yield self.tour.stops[index], epoch + start, epoch + end

    def _arrival(self, stop: Stop) -> float:
        return self.free_at + self.move_time(self.place, stop.goal)


@dataclass(frozen=True)
class Deadline:
    """When a target was last seen, and for how many seconds it may go unwatched."""

    last_seen: float
    longest_gap: float


def overrun(away: Course, others: Iterable[Course], deadlines: Mapping[str, Deadline], epoch: float) -> float:
    """Return the most seconds by which a target's gap would pass its limit. Up to `-MARGIN` is safe."""
    back_at = max(
        (away.free_at + away.move_time(away.place, stop.goal) for stop in away.tour.stops), default=0
    )
    until = back_at + 2 * away.tour.cycle  # by then, its own tour has been all the way round
    visits = _by_target([away, *others], deadlines, epoch, until)
    worst = -math.inf
    for name, deadline in deadlines.items():
        seen_until = deadline.last_seen
        for start, end, course in sorted(visits[name]):
            worst = max(worst, start - seen_until - deadline.longest_gap)
            seen_until = max(seen_until, end)
            if course == 0:
                break
    return worst


def _by_target(
    courses: list[Course], names: Collection[str], epoch: float, until: float
) -> dict[str, list[tuple[float, float, int]]]:
    visits = defaultdict(list)
    for number, course in enumerate(courses):
        for stop, start, end in course.visits(epoch, until):
            for name in stop.targets:
                if name in names:
                    visits[name].append((start, end, number))
    return visits
