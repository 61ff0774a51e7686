"""Changing from one set of tours to another without a longer gap than either would leave.

Each camera may change at the end of any of its next few stops. Tours that run in step may be shifted in time
together, unless one of them is running already. Both choices are searched, a group of cameras at a time.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from time import monotonic

import numpy as np

from ptzd.planning.plan import Tour
from ptzd.planning.timetable import least_visit, slots_between
from ptzd_calibration.rotations import Floats, Ints
from ptzd_drivers.head import Goal

_LONG_AGO = -1e9
_TOLERANCE = 0.02
_PASSES = 3
_MOST_SECONDS = 2.0
"""The moments that it chooses among would pass, and a failover would wait. The rest then change at once."""
_MOST_CELLS = 20_000
"""Candidates times targets, in one step of the search."""
_SHIFT_STEP = 0.25
_COST_OF_DELAY = 1e-5


@dataclass(frozen=True)
class Route:
    """What one camera does now, and is to do. All times count from the patrol's epoch."""

    old: Tour
    new: Tour
    departures: Sequence[tuple[Goal | None, float]] = ()
    """From where and when it could set off on the new tour, soonest first. None if its tour stays the same."""
    move_time: Callable[[Goal | None, Goal], float] = lambda start, goal: 0.0

    @property
    def targets(self) -> set[str]:
        """The targets of the old tour and of the new one."""
        return {target for stop in (*self.old.stops, *self.new.stops) for target in stop.targets}


@dataclass(frozen=True)
class Need:
    """When a target was last seen, and the longest gap that it may have during the change."""

    last_seen: float
    allowed: float
    """The longer of the gaps that the two plans promise."""


@dataclass
class Joint:
    """The chosen departure and time shift of each changing camera."""

    departures: dict[str, int] = field(default_factory=dict)
    shifts: dict[str, float] = field(default_factory=dict)
    too_long: dict[str, float] = field(default_factory=dict)
    """The gaps that no choice kept within what is allowed."""


def join(routes: Mapping[str, Route], needs: Mapping[str, Need], time: float) -> Joint:
    """Choose when each camera changes to its new tour, so that the gaps stay as short as promised."""
    return _Search(routes, needs, time).run()


Visits = dict[str, tuple[Floats, Floats]]
"""By target, the starts and the ends, with a row for each candidate."""


class _Search:
    def __init__(self, routes: Mapping[str, Route], needs: Mapping[str, Need], time: float) -> None:
        self._routes = routes
        self._needs = needs
        self._time = time
        self._deadline = monotonic() + _MOST_SECONDS
        self._changing = [name for name, route in routes.items() if route.departures]
        self._targets = {name: route.targets & needs.keys() for name, route in routes.items()}
        self._watchers: dict[str, list[str]] = defaultdict(list)
        for name, targets in self._targets.items():
            for target in targets:
                self._watchers[target].append(name)
        last = max((routes[name].departures[-1][1] for name in self._changing), default=time)
        longest = max((routes[name].new.cycle for name in self._changing), default=0)
        self._until = last + 2 * longest + 10
        self._joint = Joint(dict.fromkeys(self._changing, 0), dict.fromkeys(self._changing, 0.0))
        self._chosen: dict[str, Visits] = {}

    def run(self) -> Joint:
        """Improve the choices a group at a time, until the passes or the time run out."""
        groups = self._groups()
        for again in range(_PASSES):
            for names, may_shift in takewhile(self._has_time, groups):
                if not again or self._is_late(names):
                    self._improve_together(names, may_shift)
                for name in takewhile(self._has_time, names) if len(names) > 1 else ():
                    if self._is_late([name]):
                        departures = np.arange(len(self._routes[name].departures))
                        self._choose({name: departures}, np.full(len(departures), self._joint.shifts[name]))
        for target in set().union(*(self._targets[name] for name in self._changing)):
            if (gap := float(self._gaps(target, {})[0])) > self._needs[target].allowed + _TOLERANCE:
                self._joint.too_long[target] = round(gap, 3)
        return self._joint

    def _has_time(self, _: object) -> bool:
        return monotonic() < self._deadline

    def _groups(self) -> list[tuple[list[str], bool]]:
        """List the groups of changing cameras that run in step, and whether each may be shifted."""
        in_step: dict[object, list[str]] = defaultdict(list)
        for name, route in self._routes.items():
            in_step[route.new.cycle if len(route.new.stops) > 1 else name].append(name)
        return [
            (changing, changing == names and len(self._routes[names[0]].new.stops) > 1)
            for names in in_step.values()
            if (changing := [name for name in names if self._routes[name].departures])
        ]

    def _is_late(self, names: list[str]) -> bool:
        return bool(self._cost(names, {})[0] > 0)

    def _improve_together(self, names: list[str], may_shift: bool) -> None:
        """Try each departure of the camera that has the most, with the others leaving at about that time."""
        times = {name: np.array([time for _, time in self._routes[name].departures]) for name in names}
        lead = max(names, key=lambda name: len(times[name]))
        tour = self._routes[lead].new
        shifts = np.full((len(times[lead]), 1), self._joint.shifts[lead])
        if may_shift:
            shifts = self._arrivals(lead) - tour.starts
            if len(names) > 1:
                grid = np.arange(0, tour.cycle, max(_SHIFT_STEP, tour.cycle / 60))
                shifts = np.hstack([shifts, np.tile(grid, (len(shifts), 1))])
        count = max(shifts.shape[1], _MOST_CELLS // max(1, sum(len(self._targets[name]) for name in names)))
        when = np.repeat(times[lead], shifts.shape[1])[:count]
        departures = {
            name: np.append(
                np.abs(leaving_times - when[:, None]).argmin(axis=1), self._joint.departures[name]
            )
            for name, leaving_times in times.items()
        }
        self._choose(departures, np.append(shifts.ravel()[:count], self._joint.shifts[lead]))

    def _choose(self, departures: Mapping[str, Ints], shifts: Floats) -> None:
        tried = {name: self._visits(name, picks, shifts) for name, picks in departures.items()}
        delay = sum(
            np.array([time for _, time in self._routes[name].departures])[picks]
            for name, picks in departures.items()
        )
        best = int((self._cost(list(departures), tried) + _COST_OF_DELAY * (delay - np.min(delay))).argmin())
        for name, picks in departures.items():
            self._joint.departures[name] = int(picks[best])
            self._joint.shifts[name] = float(shifts[best])
            self._chosen[name] = {
                target: (starts[best : best + 1], ends[best : best + 1])
                for target, (starts, ends) in tried[name].items()
            }

    def _cost(self, names: list[str], tried: Mapping[str, Visits]) -> Floats:
        cost = np.zeros(1)
        for target in sorted(set().union(*(self._targets[name] for name in names))):
            allowed = self._needs[target].allowed
            excess = np.maximum(0, self._gaps(target, tried) - allowed - _TOLERANCE)
            cost = cost + np.where(excess > 0, 0.01, 0.0) + (excess / (allowed + 1)) ** 2
        return cost

    def _gaps(self, target: str, tried: Mapping[str, Visits]) -> Floats:
        """Return a target's longest gap, for each candidate."""
        parts = [(np.array([[_LONG_AGO]]), np.array([[self._needs[target].last_seen]]))]
        parts += [
            (tried.get(name) or self._visits_as_chosen(name))[target] for name in self._watchers[target]
        ]
        rows = max(len(starts) for starts, _ in parts)
        starts, ends = (
            np.sort(np.hstack([np.broadcast_to(part[side], (rows, part[side].shape[1])) for part in parts]))
            for side in (0, 1)
        )
        return np.asarray((starts[:, 1:] - ends[:, :-1]).max(axis=1, initial=0))

    def _visits_as_chosen(self, name: str) -> Visits:
        if name not in self._chosen:
            self._chosen[name] = self._visits(name, np.zeros(1, int), np.zeros(1))
        return self._chosen[name]

    def _arrivals(self, name: str) -> Floats:
        """Return the time of arrival at each new stop, from each departure."""
        route = self._routes[name]
        return np.array(
            [
                [time + route.move_time(place, stop.goal) for stop in route.new.stops]
                for place, time in route.departures
            ]
        )

    def _visits(self, name: str, departures: Ints, shifts: Floats) -> Visits:
        route = self._routes[name]
        leaves = np.array([time for _, time in route.departures] or [self._until])[departures, None]
        stops, starts, ends = slots_between(route.old, self._time, float(leaves.max()))
        targets = [route.old.stops[index].targets for index in stops]
        ends = np.minimum(ends, leaves)
        starts = np.broadcast_to(np.maximum(starts, self._time), ends.shape)
        if route.departures and route.new.stops:
            new_stops, new_starts, new_ends = self._new_visits(name, departures, shifts)
            targets += [route.new.stops[index].targets for index in new_stops]
            starts = np.hstack([starts, new_starts])
            ends = np.hstack([ends, new_ends])
        made = (starts < ends) & (starts < self._until)
        starts, ends = (np.where(made, times, _LONG_AGO) for times in (starts, ends))
        columns: dict[str, list[int]] = {target: [] for target in self._targets[name]}
        for column, shown in enumerate(targets):
            for target in columns.keys() & shown:
                columns[target].append(column)
        return {target: (starts[:, indices], ends[:, indices]) for target, indices in columns.items()}

    def _new_visits(self, name: str, departures: Ints, shifts: Floats) -> tuple[Ints, Floats, Floats]:
        """Return the stops, starts and ends of a camera's visits on its new tour, for each candidate.

        The camera goes straight to the first slot that is worth a visit, and keeps to the timetable from there.
        """
        tour = self._routes[name].new
        arrivals = self._arrivals(name)[departures]
        if len(tour.stops) == 1:
            return np.zeros(1, int), arrivals, np.full(arrivals.shape, math.inf)
        stops, starts, ends = slots_between(tour, self._time - tour.cycle, self._until)
        starts, ends = (times + shifts[:, None] % tour.cycle for times in (starts, ends))
        arrivals = arrivals[:, stops]
        least = np.array([least_visit(stop) for stop in tour.stops])[stops]
        first = (arrivals <= ends - least).argmax(axis=1)[:, None]
        order = np.arange(len(stops))
        return stops, np.where(order == first, arrivals, np.where(order > first, starts, math.inf)), ends
