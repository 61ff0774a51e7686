"""One moving thing: where it is, how fast it goes, and how sure that is."""

import math
from bisect import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

SITE = ""
"""The ground that the site's coordinates describe. A camera with no position has a ground of its own."""
_MOST_POINTS = 600
_PATH_STEP = 0.3
_RECENT = 20.0
_BETWEEN_DOUBTS = 5.0


class Kind(NamedTuple):
    """The size in metres, and the way of moving, of a walker or a vehicle."""

    width: float
    height: float
    speed: float
    """A usual one, in metres a second."""
    agility: float
    """How much its velocity wanders: the variance that a second adds."""


_WALKER, _VEHICLE = Kind(0.5, 1.75, 1.0, 0.08), Kind(4.5, 2.0, 5.0, 2.0)
_VEHICLES = {"car", "truck", "bus", "vehicle", "van", "boat", "motorcycle", "bike", "bicycle"}


class Sighting(NamedTuple):
    """What one report says of one thing."""

    id: str | None
    """The detector's own."""
    label: str
    x: float
    y: float
    error: float
    """One standard deviation, in metres."""


class Waypoint(NamedTuple):
    """Where a track was at one time, in metres on its ground."""

    time: float
    x: float
    y: float


@dataclass(eq=False)
class Track:
    """One thing that is followed, as a Kalman filter for a steady velocity.

    Both axes have the same uncertainty, so they share one matrix.
    """

    number: int
    label: str
    ground: str
    began: float
    x: float
    y: float
    error: float
    east: float = 0.0
    north: float = 0.0
    has_moved: bool = False
    is_scenery: bool = False
    """It appeared where something stands still, so it counts only once it moves."""
    ids: dict[str, tuple[str | None, float, float]] = field(default_factory=dict)
    """By detector: its id there, since when, and when that was last reported."""
    mix_ups: int = 0
    """How often it may have passed to someone else."""

    def __post_init__(self) -> None:
        self.kind = _VEHICLE if self.label in _VEHICLES else _WALKER
        self.seen_at = self.lost_at = self.began
        self.variances = self.error**2, 0.0, self.kind.speed**2
        """Of the place, of place and velocity together, and of the velocity."""
        self.path = [Waypoint(self.began, self.x, self.y)]
        self._doubted_at = -math.inf
        self._origin, self._sightings = (self.x, self.y), 1

    @property
    def counts(self) -> bool:
        """Whether the track is to be taken as real: it has moved, or it did not begin as scenery."""
        return self.has_moved or not self.is_scenery

    def predicted(self, time: float) -> tuple[float, float, float]:
        """Return x, y, and the variance of each."""
        ahead, (place, both, speed) = time - self.seen_at, self.variances
        variance = place + ahead * (2 * both + ahead * speed) + self.kind.agility * abs(ahead) ** 3 / 3
        return self.x + ahead * self.east, self.y + ahead * self.north, variance

    def update(self, sighting: Sighting, time: float) -> None:
        """Take in a report. One that is older than the last is carried forward to that time."""
        late, step = max(0.0, self.seen_at - time), max(0.0, time - self.seen_at)
        x, y, place = self.predicted(self.seen_at + step)
        _, both, speed = self.variances
        both += step * speed + self.kind.agility * step**2 / 2
        speed += self.kind.agility * step
        total = place + sighting.error**2 + late**2 * speed
        off_x, off_y = sighting.x + late * self.east - x, sighting.y + late * self.north - y
        self.x, self.y = x + off_x * place / total, y + off_y * place / total
        self.east, self.north = self.east + off_x * both / total, self.north + off_y * both / total
        self.variances = place - place**2 / total, both - place * both / total, speed - both**2 / total
        self.seen_at += step
        self._note_place(sighting)

    def doubt(self, time: float) -> None:
        """Note that the track may have passed to someone else.

        For two who walk together, that counts only at times.
        """
        if time - self._doubted_at > _BETWEEN_DOUBTS:
            self.mix_ups, self._doubted_at = self.mix_ups + 1, time

    def place_at(self, time: float) -> tuple[float, float]:
        """Return where it was at a recent time, or where it will be."""
        if time >= self.seen_at:
            return self.predicted(time)[:2]
        points = [*self.path[-round(_RECENT / _PATH_STEP) :], Waypoint(self.seen_at, self.x, self.y)]
        if not (index := bisect(points, (time,))):
            return points[0][1:]
        before, after = points[index - 1], points[index]
        share = (time - before.time) / max(after.time - before.time, 1e-6)
        return before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)

    def _note_place(self, sighting: Sighting) -> None:
        self._sightings += 1
        if self._sightings <= 3 and self.seen_at - self.began < 0.5:  # one report alone could be far off
            self._origin = self.x, self.y
        self.has_moved |= math.dist(self._origin, (self.x, self.y)) > max(1.0, 4 * sighting.error)
        if self.seen_at - self.path[-1].time >= _PATH_STEP:
            self.path.append(Waypoint(self.seen_at, self.x, self.y))
        if len(self.path) > _MOST_POINTS:
            older = _MOST_POINTS // 2
            self.path[:older] = self.path[:older:2]
