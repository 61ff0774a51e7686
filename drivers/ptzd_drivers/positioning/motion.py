"""What a head that has no position does for a command, and the commands that take it from one pose to another."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ptzd_drivers.head import Head, Pose, clamp, wrap

Table = tuple[tuple[float, float], ...]
Vector = tuple[float, float, float]
"""Pan, tilt and zoom, each from -1 to 1, as the camera takes them."""

LEAST_PULSE = 0.08
_STEADY_PULSE = 0.5
"""Seconds. A small turn is made slowly for this long, so that a late Stop adds little to it."""
_JITTER = 0.15
"""Seconds by which a pulse may be longer or shorter than was meant, with its coasting."""
_INTO_THE_STOP = 0.6
_AT_THE_END = 0.03
_USUAL_ZOOM = 3.0
_GENTLE = 6.0
"""Degrees a second."""


class Step(NamedTuple):
    """One command. `seconds` is the time until a continuous move is stopped, or until a relative one is over."""

    vector: Vector
    seconds: float
    end: Pose
    error: Vector = (0.0, 0.0, 0.0)
    """The most that it may miss by: in degrees of pan and tilt, and as a share of the zoom."""


@dataclass(frozen=True, kw_only=True)
class Motion(ABC):
    """A model of how a head with no position answers commands, from which its steps are worked out."""

    head: Head
    """Its travel and its full speeds. `settle` is the time from the end of a command to a steady picture."""
    pan: Table
    tilt: Table
    zoom: Table = ()
    """From the wide end: how much must be commanded, and the magnification that it gives."""
    together: bool = True
    """It can pan and tilt at once."""
    look_time: float = 0.3
    """Seconds to take a picture and find it in the panorama."""
    focus_time: float = 0.0

    is_continuous = False

    @property
    def pause(self) -> float:
        """The seconds between two commands, for the first to run out."""
        return 0.1

    @property
    def gentle(self) -> "Motion":
        """The same head at the speeds at which it is most exact."""
        return self

    @property
    @abstractmethod
    def timing(self) -> Head:
        """Return a head whose move times allow for the pictures and the corrections."""

    @abstractmethod
    def turning(self, start: Pose, pan: float, tilt: float) -> list[Step]:
        """Return the steps that turn the head by so many degrees."""

    @abstractmethod
    def zooming(self, start: Pose, zoom: float) -> list[Step]:
        """Return the steps that take the lens to a magnification. There are none for a fixed lens."""

    @abstractmethod
    def into_the_corner(self, corner: Pose) -> list[Step]:
        """Return the steps that end zoomed out at a corner of the travel, wherever the head starts."""

    def steps(self, start: Pose, goal: Pose, *, zoom_first: bool) -> list[Step]:
        """Return the steps from one pose to another, with the zoom before or after the turn."""
        pan = goal.pan - start.pan if self.head.pan else wrap(goal.pan - start.pan)
        steps = self.zooming(start, goal.zoom) if zoom_first else []
        steps += self.turning(steps[-1].end if steps else start, pan, goal.tilt - start.tilt)
        return steps if zoom_first else steps + self.zooming(steps[-1].end if steps else start, goal.zoom)

    def _amount(self, zoom: float) -> float:
        amounts, zooms = np.transpose(self.zoom)
        return float(np.interp(zoom, zooms, amounts))

    def _zoom_at(self, amount: float) -> float:
        amounts, zooms = np.transpose(self.zoom)
        return float(np.interp(amount * self._zoom_sign, amounts * self._zoom_sign, zooms))

    @property
    def _zoom_sign(self) -> float:
        return math.copysign(1, self.zoom[-1][0]) if self.zoom else 0.0

    def _turned(self, start: Pose, pan: float, tilt: float) -> Pose:
        head = self.head
        turned = clamp(start.pan + pan, head.pan) if head.pan else wrap(start.pan + pan)
        return Pose(turned, clamp(start.tilt + tilt, head.tilt), start.zoom)

    def _zoom_step(self, start: Pose, amount: float, vector: Vector, seconds: float, miss: float) -> Step:
        reached = self._amount(start.zoom) + amount
        zoom = self._zoom_at(reached)
        error = max(abs(self._zoom_at(reached + side * miss) / zoom - 1) for side in (-1, 1))
        return Step(vector, seconds, start._replace(zoom=zoom), (0.0, 0.0, error))

    def _ways_to(self, corner: Pose) -> tuple[float, float]:
        """Return the degrees that take the head into a corner from anywhere, with some to spare."""
        low, high = self.head.pan or (0.0, 0.0)
        pan = math.copysign(1.15 * (high - low), corner.pan - self.head.middle)
        return pan, math.copysign(
            1.15 * (self.head.tilt[1] - self.head.tilt[0]) + 10, corner.tilt - sum(self.head.tilt) / 2
        )


@dataclass(frozen=True, kw_only=True)
class Continuous(Motion):
    """The motion of a head that turns until it is stopped.

    `pan` and `tilt` pair velocities with degrees a second. `zoom` is in seconds.
    """

    coast: float
    """Seconds for which it carries on at its speed after a Stop."""
    slowing: float = 0.0
    """It turns more slowly by its magnification to this power."""

    is_continuous = True

    @property
    def pause(self) -> float:
        return 1.2 * self.coast

    @property
    def gentle(self) -> Motion:
        def slow(table: Table) -> Table:
            velocities, rates = np.transpose(table)
            rate = clamp(_GENTLE, (abs(rates[0]), abs(rates[-1])))
            last = float(np.interp(rate, np.abs(rates), velocities)), math.copysign(rate, rates[0])
            return *(row for row in table if abs(row[1]) < rate), last

        return replace(self, pan=slow(self.pan), tilt=slow(self.tilt))

    @property
    def timing(self) -> Head:
        head, pulses = self.head, 1 if self.together else 2
        pulse, look = _STEADY_PULSE + 1.3 * self.coast, head.settle + self.look_time
        zooming = head.zoom_time / 2 + 2 * (pulse + self.focus_time) if self.zoom else 0.0
        slower = min(head.zoom, _USUAL_ZOOM) ** self.slowing * pulses
        settle = look + 2 * (pulses * pulse + look) + zooming
        return replace(
            head, pan_speed=head.pan_speed / slower, tilt_speed=head.tilt_speed / slower, settle=settle
        )

    def turning(self, start: Pose, pan: float, tilt: float) -> list[Step]:
        ways = [(axis, degrees) for axis, degrees in enumerate((pan, tilt)) if degrees]
        seconds = max((self._seconds_for(axis, degrees, start.zoom) for axis, degrees in ways), default=0.0)
        if self.together and all(
            abs(degrees) >= self._rates(axis, start.zoom)[0] * seconds for axis, degrees in ways
        ):
            return [self._pulse(start, dict(ways), seconds)] if ways else []
        steps: list[Step] = []
        for axis, degrees in ways:
            least = self._rates(axis, start.zoom)[0] * (LEAST_PULSE + self.coast)
            for part in _in_parts(
                degrees, least, self._has_room(start, axis, degrees + math.copysign(least, degrees))
            ):
                here = steps[-1].end if steps else start
                steps.append(self._pulse(here, {axis: part}, self._seconds_for(axis, part, start.zoom)))
        return steps

    def zooming(self, start: Pose, zoom: float) -> list[Step]:
        if not self.zoom or zoom == start.zoom:
            return []
        whole, here, there = (abs(self._amount(value)) for value in (math.inf, start.zoom, zoom))
        least = LEAST_PULSE + self.coast
        if zoom < 1 + _AT_THE_END or zoom > self.zoom[-1][1] * (1 - _AT_THE_END):
            parts = [there - here + math.copysign(_INTO_THE_STOP, there - whole / 2)]
        else:
            parts = _in_parts(there - here, least, 0 <= there + math.copysign(least, there - here) <= whole)
        steps: list[Step] = []
        for part in parts:
            vector = 0.0, 0.0, math.copysign(1, part) * self._zoom_sign
            seconds, last = max(LEAST_PULSE, abs(part) - self.coast), steps[-1].end if steps else start
            steps.append(self._zoom_step(last, part * self._zoom_sign, vector, seconds, _JITTER))
        return steps

    def into_the_corner(self, corner: Pose) -> list[Step]:
        ways = self._ways_to(corner)
        signs = [
            math.copysign(1, way * table[-1][1]) if way else 0.0
            for way, table in zip(ways, (self.pan, self.tilt), strict=True)
        ]
        zooming = abs(self._amount(math.inf)) + _INTO_THE_STOP if self.zoom else 0.0
        times = [abs(way) / self._rates(axis, self.head.zoom)[-1] for axis, way in enumerate(ways)]
        if self.together:
            return [Step((signs[0], signs[1], -self._zoom_sign), max(zooming, *times), corner)]
        vectors = ((signs[0], 0.0, 0.0), (0.0, signs[1], 0.0), (0.0, 0.0, -self._zoom_sign))
        return [
            Step(vector, seconds, corner)
            for vector, seconds in zip(vectors, (*times, zooming), strict=True)
            if seconds
        ]

    def _rates(self, axis: int, zoom: float) -> list[float]:
        """Return the degrees a second for each velocity in the axis's table. The slowest is a floor."""
        rates = [abs(rate) for _, rate in (self.pan, self.tilt)[axis]]
        return [max(rates[0], rate / zoom**self.slowing) for rate in rates]

    def _seconds_for(self, axis: int, degrees: float, zoom: float) -> float:
        """Return for how long the axis is to turn, with its coasting."""
        rates = self._rates(axis, zoom)
        return clamp(_STEADY_PULSE + self.coast, (abs(degrees) / rates[-1], abs(degrees) / rates[0]))

    def _pulse(self, start: Pose, ways: dict[int, float], seconds: float) -> Step:
        vector, errors = [0.0, 0.0], [0.0, 0.0]
        for axis, degrees in ways.items():
            table, rate = (self.pan, self.tilt)[axis], abs(degrees) / seconds
            unslowed = rate * start.zoom**self.slowing if rate > 1.01 * abs(table[0][1]) else 0.0
            velocity = np.interp(unslowed, [abs(row[1]) for row in table], [row[0] for row in table])
            vector[axis] = round(math.copysign(velocity, degrees * table[-1][1]), 3)
            errors[axis] = _JITTER * rate + 0.06 * abs(degrees)
        end = self._turned(start, ways.get(0, 0.0), ways.get(1, 0.0))
        return Step(
            (vector[0], vector[1], 0.0),
            max(LEAST_PULSE, seconds - self.coast),
            end,
            (errors[0], errors[1], 0.0),
        )

    def _has_room(self, start: Pose, axis: int, degrees: float) -> bool:
        travel = (self.head.pan, self.head.tilt)[axis]
        return travel is None or travel[0] <= start[axis] + degrees <= travel[1]


@dataclass(frozen=True, kw_only=True)
class Relative(Motion):
    """The motion of a head that turns by a given amount.

    `pan` and `tilt` have one row: a move of 1, and its degrees.
    """

    @property
    def timing(self) -> Head:
        look = self.head.settle + self.look_time
        zooming = self.head.zoom_time / 2 + self.head.settle + 2 * self.focus_time if self.zoom else 0.0
        return replace(self.head, settle=look + 2 * (0.3 + look) + zooming)

    def turning(self, start: Pose, pan: float, tilt: float) -> list[Step]:
        units = pan * self.pan[-1][0] / self.pan[-1][1], tilt * self.tilt[-1][0] / self.tilt[-1][1]
        count = math.ceil(max(map(abs, units)))
        steps: list[Step] = []
        for _ in range(count):
            way = pan / count, tilt / count
            seconds = max(abs(way[0]) / self.head.pan_speed, abs(way[1]) / self.head.tilt_speed)
            end = self._turned(steps[-1].end if steps else start, *way)
            error = 0.05 * abs(way[0]) + 0.1, 0.05 * abs(way[1]) + 0.1, 0.0
            steps.append(
                Step((round(units[0] / count, 5), round(units[1] / count, 5), 0.0), 1.1 * seconds, end, error)
            )
        return steps

    def zooming(self, start: Pose, zoom: float) -> list[Step]:
        if not self.zoom or zoom == start.zoom:
            return []
        amount, whole = self._amount(zoom) - self._amount(start.zoom), self._amount(math.inf)
        by_ratio = abs(math.log(zoom / start.zoom)) * self.head.seconds_per_log_zoom
        seconds = 1.1 * max(self.head.zoom_time * abs(amount / whole), by_ratio)
        amount -= 0.1 * whole if zoom < 1 + _AT_THE_END else 0.0
        return [
            self._zoom_step(
                start, amount, (0.0, 0.0, round(clamp(amount, (-1, 1)), 5)), seconds, 0.05 * abs(amount)
            )
        ]

    def into_the_corner(self, corner: Pose) -> list[Step]:
        steps = self.turning(corner, *self._ways_to(corner))
        return [
            Step(
                (*step.vector[:2], -self._zoom_sign),
                max(step.seconds, self.head.zoom_time if self.zoom else 0),
                corner,
            )
            for step in steps
        ]


def _in_parts(way: float, least: float, may_overshoot: bool) -> list[float]:
    """Split a way into moves that are each no shorter than `least`.

    A way that is shorter than the least step is made by going too far and coming back, or backing off first.
    """
    if abs(way) >= 0.75 * least:
        return [math.copysign(max(abs(way), least), way)]
    longer, back = way + math.copysign(least, way), -math.copysign(least, way)
    return [longer, back] if may_overshoot else [back, longer]
