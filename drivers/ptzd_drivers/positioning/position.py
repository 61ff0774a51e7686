"""The one record of where a head points, how that is known, and since when."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ptzd_drivers.head import Goal, Pose

NEAR = (1.0, 0.1)
"""Degrees and share of zoom within which a steady head has reached its goal."""
SAME = (0.05, 0.005)
"""The same, for two readings that differ only by noise."""


@dataclass(frozen=True)
class Position:
    """Where a head points, how that is known, and since when."""

    place: Goal | None = None
    """None during a move, and whenever it is not known."""
    measured: bool = False
    """The camera read back that it is there. Otherwise it was only sent there."""
    time: float = -math.inf
    """When the camera last bore this out, on the event loop's clock."""
    since: float | None = None
    """When it came to rest. None while it may be moving."""
    goal: Goal | None = None
    """What it was sent to and reached, unless something says that it has left."""
    readback: Pose | None = None
    """What it reported on coming to rest, which later readings are held against."""

    @property
    def pose(self) -> Pose | None:
        """The place if it is a pose, or None if it is a preset or unknown."""
        return self.place if isinstance(self.place, Pose) else None

    @property
    def resting_at(self) -> Goal | None:
        """The place, or None while the head may be moving."""
        return None if self.since is None else self.place

    @property
    def view(self) -> Goal | None:
        """A name for the place, which stays the same for as long as the head rests there."""
        return self.goal or self.readback

    def agrees_with(self, reading: Pose) -> bool:
        """Return whether a reading is close to the recorded one. The test is looser once the head has settled."""
        settled = self.since is not None or self.goal is not None
        return self.readback is not None and reading.is_near(self.readback, *(NEAR if settled else SAME))

    def after(self, reading: Pose | None, time: float) -> Self:
        """Return the record as it stands after a new reading.

        With no `reading`, the camera has answered, and does not say where it is.
        """
        since = time if self.since is None else self.since
        if reading is None:
            return type(self)(self.goal, False, time, since if self.goal else None, self.goal)
        if not self.agrees_with(reading):
            return type(self)(reading, True, time, readback=reading)
        return replace(self, place=reading if self.pose else self.place, time=time, since=since)
