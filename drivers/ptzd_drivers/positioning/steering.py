"""Getting a head to a goal, and keeping the record of where it is."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace

from ptzd_drivers.driver import Abilities, Driver
from ptzd_drivers.errors import Rejected, Unsupported
from ptzd_drivers.head import Goal, Head, Pose
from ptzd_drivers.positioning.position import SAME, Position
from ptzd_drivers.positioning.readback import Readback

QUICK_POLL = 0.1
SLOW_POLL = 1.0
_MOST_ORIGINS = 3


@dataclass(frozen=True)
class Arrival:
    """The outcome of a move: where the head came to rest, and how long it took."""

    position: Position
    expected: float
    """Seconds by the move model."""
    took: float | None = None
    """Seconds by the camera's readings, where they tell."""
    budged: bool = True
    """False only if the readings say that it is where it was."""

    @property
    def reached(self) -> bool:
        """Whether the head got to its goal."""
        return self.position.goal is not None


@dataclass(frozen=True)
class Trip:
    """A move that was begun, with the time that it should take."""

    start: Goal | None
    goal: Goal
    began: float
    seconds: float
    """By the move model."""
    origins: tuple[Goal, ...] = ()
    """It set off from between these, if that is known."""


class Steering(ABC):
    """The way that one head gets to a goal, and the keeper of its `position`. Each way is a subclass."""

    least_stay = 0.0
    """Seconds for which a head that arrives late still stays. With any, it skips no stop to catch up."""

    def __init__(self, driver: Driver, head: Head, *, trust_feedback: bool | None = None) -> None:
        self.driver = driver
        self.head = head
        self.abilities = Abilities()
        self.position = Position()
        self.readback = Readback(driver, trust_feedback)
        self.moves_since_zero = 0
        self.zoom_differs = False
        """It has come to rest at another zoom than it was sent to."""
        self.trip: Trip | None = None
        """The latest move."""
        self.lost: str | None = None
        """Why it cannot tell where it points, if that keeps it from its work."""
        self.warnings: dict[str, str | None] = {}
        """By subject. None for one that is over."""

    @property
    def whereabouts(self) -> Goal | None:
        """Where the head is, or during a move the nearer of its ends by the move model.

        This is for planning a move, and is never evidence.
        """
        if self.position.place is not None or (trip := self.trip) is None:
            return self.position.place
        return trip.start if now() < trip.began + trip.seconds / 2 else trip.goal

    @property
    def origins(self) -> tuple[Goal, ...]:
        """Where the head is, or the ends of the move that it is making. Empty if it could be anywhere."""
        if self.position.place is not None:
            return (self.position.place,)
        trip = self.trip
        if trip is None or not 0 < len(trip.origins) < _MOST_ORIGINS or now() > trip.began + trip.seconds + 1:
            return ()
        return *trip.origins, trip.goal

    def longest_time_to(self, goal: Goal) -> float:
        """Return the seconds to a goal from the worst place where the head could be."""
        return max(self.head.move_time(origin, goal) for origin in self.origins or (None,))

    def seconds_to(self, goal: Goal) -> float:
        """Return the seconds to a goal from where the head most likely is."""
        return self.head.move_time(self.whereabouts, goal)

    @property
    def free_slots(self) -> int | None:
        """How many views it can store as presets, if it stores any."""
        return None

    @property
    def needs_zero(self) -> bool:
        """Whether the head must be zeroed before its count can be used."""
        return False

    async def connect(self) -> Abilities:
        """Connect the driver, start the record of the position afresh, and return the camera's abilities."""
        self.position = Position()
        self.abilities = await self.driver.connect()
        await self.read()
        return self.abilities

    async def read(self) -> Position:
        """Ask the camera where the head is, and return the updated record.

        A reading that is lost leaves the record as it was, and so no fresher.
        """
        reading = await self.readback.read()
        if reading is None and self.readback.expected:
            self.readback.note_missing()
        else:
            self.position = self.position.after(reading, now())
        return self.position

    async def confirm(self, position: Position) -> Goal | None:
        """Return where the head is, by a fresh reading if it gives any.

        Return None unless it still rests as in `position`.
        """
        place = position.resting_at
        if place and position.readback:
            reading = await self.readback.read()
            if not (reading and position.agrees_with(reading)):
                return None
            place = reading if position.pose else place
        return place if self.position.since == position.since else None

    async def vouches_for(self, jpeg: bytes) -> bool:
        """Return whether a picture is from where the head rests, as far as the picture itself can tell."""
        return True

    @abstractmethod
    async def go(self, goal: Goal) -> Arrival:
        """Move, and wait until the head is there, has stopped short, or is long overdue."""

    async def repeat(self) -> None:  # noqa: B027
        """Send the head to where it should be already, in case it has left unnoticed."""

    async def check_goals(self) -> None:  # noqa: B027
        """Ask the camera what it has stored."""

    def follow(self, goals: Collection[Goal]) -> None:  # noqa: B027
        """Note the goals that it will come back to again and again."""

    async def zero(self, *, thorough: bool = False) -> None:
        """Drive the head into its end stops, to count from there. Raise Unsupported if it counts no steps."""
        raise Unsupported("this camera needs no zeroing")

    def correct(self, correction: tuple[float, float]) -> None:
        """Allow from now on for a mount that has turned by so many degrees of pan and tilt."""
        self.readback.correction = correction
        self.position = Position()

    async def let_finish(self, slowness: float) -> None:
        """Wait until a move that was given up has run its course."""
        await asyncio.sleep(slowness * self.head.move_time(None, self.head.zero_corner))

    def doubt(self) -> None:
        """Stop counting the head as at rest, until the camera answers again."""
        self.position = replace(self.position, since=None)

    def forget(self) -> None:
        """Forget the goal and all that was only assumed, because something else may move the head."""
        self.trip = None
        self.position = (
            replace(self.position, goal=None) if self.position.pose and self.position.measured else Position()
        )
        self.driver.forget_count()

    async def stop(self) -> None:
        """Stop the head, and forget where it points."""
        self.position = Position()
        await self.driver.stop()

    async def close(self) -> None:
        """Leave the head standing, and close the driver."""
        await self.driver.close()


def as_pose(goal: Goal) -> Pose:
    """Return a goal that is a pose. Raise Rejected if it is a preset."""
    if isinstance(goal, str):
        raise Rejected(f"this camera is not driven by presets, so it cannot go to {goal}")
    return goal


def assumed(goal: Goal) -> Position:
    """Return the position of a head that is taken to rest at a goal from now, with no reading to show it."""
    return Position(goal, False, now(), now(), goal)


def has_budged(before: Position, after: Position) -> bool:
    """Return False if the readings show the head where it was before, and otherwise True."""
    start = (before.measured and before.pose) or before.readback
    return not (start and after.readback and after.readback.is_near(start, *SAME))


def now() -> float:
    """Return the event loop's time, in seconds."""
    return asyncio.get_running_loop().time()
