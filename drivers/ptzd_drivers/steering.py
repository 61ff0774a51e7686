"""Getting a head to a goal, and knowing how far to trust what it says on the way."""

import asyncio
from dataclasses import dataclass

from ptzd_drivers.driver import Abilities, Driver
from ptzd_drivers.errors import BadReply, CannotConnect, Rejected, Unreachable
from ptzd_drivers.head import Goal, Head, Pose

NEAR = (1.0, 0.1)
"""Degrees and share of zoom within which a steady head has reached its goal."""
SAME = (0.05, 0.005)
"""The same, for two readings that differ only by noise."""
QUICK_POLL = 0.1
SLOW_POLL = 1.0
MOVES_TO_DOUBT_FEEDBACK = 2
_ZOOM_PATIENCE = 0.25
_SETTLE_FOR_THE_LINK = 0.2
"""The share of a head's `settle` that stands for the command's way to the camera."""


@dataclass(frozen=True)
class Reading:
    place: Goal | None
    measured: bool
    """False if `place` is where the head was sent, not where it says it is."""
    time: float
    """On the event loop's clock."""

    @property
    def pose(self) -> Pose | None:
        return self.place if isinstance(self.place, Pose) else None


@dataclass(frozen=True)
class Arrival:
    reading: Reading
    reached: bool
    expected: float
    """Seconds by the move model."""
    took: float | None = None
    """Seconds by the camera's readings, where they tell."""
    budged: bool = True
    """False only if the readings say that it is where it was."""


@dataclass(frozen=True)
class Trip:
    start: Goal | None
    goal: Goal
    began: float
    seconds: float
    """By the move model."""


class Steering:
    """Judges arrival by a steady position near the goal, and by the move model where there is none."""

    def __init__(self, driver: Driver, head: Head, *, trust_feedback: bool | None = None) -> None:
        self.driver = driver
        self.head = head
        self.abilities = Abilities()
        self.reading = Reading(None, measured=False, time=0.0)
        self._trusted = trust_feedback  # None until the position has been seen to change, or not to
        self._first_position: Pose | None = None
        self._moves_without_change = 0
        self.moves_since_zero = 0
        self._sent_to: Goal | None = None
        self._zoom_reached: float | None = None
        self.zoom_differs = False
        """It has come to rest at another zoom than it was sent to."""
        self.trip: Trip | None = None
        """The latest move."""

    @property
    def doubts_feedback(self) -> bool:
        """The camera reports a position that no move has changed, so it is discarded."""
        return self._trusted is None and self._moves_without_change >= MOVES_TO_DOUBT_FEEDBACK

    @property
    def whereabouts(self) -> Goal | None:
        """The latest reading; during a move, the nearer of its two ends by the move model."""
        if self.reading.place is not None or (trip := self.trip) is None:
            return self.reading.place
        return trip.start if _now() < trip.began + trip.seconds / 2 else trip.goal

    def rests_at(self, goal: Goal) -> bool:
        """It was last sent there, and nothing says that it has left."""
        if self._sent_to != goal or isinstance(goal, str):
            return self._sent_to == goal
        pose = self.reading.pose
        return pose is not None and pose.is_near(goal._replace(zoom=self._zoom_reached or goal.zoom), *NEAR)

    async def connect(self) -> Abilities:
        self._sent_to = None
        self.abilities = await self.driver.connect()
        await self.read()
        return self.abilities

    async def read(self) -> Reading:
        position = await self._position()
        use_position = position is not None and not isinstance(self._sent_to, str)
        self.reading = Reading(position if use_position else self._sent_to, use_position, _now())
        return self.reading

    async def go(self, goal: Goal) -> Arrival:
        """Move, and wait until the head is there, has stopped short, or is long overdue."""
        start = self.reading.place
        measured = self.reading.measured
        began = _now()
        expected = self.head.move_time(start, goal)
        self.trip = Trip(self.whereabouts, goal, began, expected)
        self._sent_to = None
        self.reading = Reading(None, False, began)
        self._zoom_reached = None
        await (self._call_preset(goal) if isinstance(goal, str) else self.driver.move_to(goal))
        self.moves_since_zero += 1
        if self.abilities.zeroing and isinstance(goal, Pose):
            due = _now()  # the driver has waited out each step
        else:
            due = began + expected + self._late_start(_now() - began, measured and isinstance(goal, Pose))
        while (left := due - _now()) > 1.5 * SLOW_POLL:
            await asyncio.sleep(SLOW_POLL)
            await self._position()  # a camera that dies during a long move is noticed at once
        await asyncio.sleep(left)
        self._sent_to = goal
        if isinstance(goal, str):
            return Arrival(await self.read(), True, expected)
        reached = await self._await_rest(goal, patience=1 + expected / 4, deadline=due + 2 * expected + 5)
        if not reached and self._trusted is None and self.reading.measured:
            self._moves_without_change += 1
            reached = self.doubts_feedback and not (await self.read()).measured
        timed = reached and self.reading.measured and isinstance(start, Pose)
        end = self.reading.pose if self.reading.measured else None
        self._zoom_reached = end.zoom if end and reached else None
        budged = not (end and isinstance(start, Pose) and end.is_near(start, *SAME))
        return Arrival(self.reading, reached, expected, self.reading.time - began if timed else None, budged)

    async def zero(self, *, thorough: bool = False) -> None:
        self._sent_to = None
        self.trip = None
        self.reading = Reading(None, False, _now())
        self._sent_to = await self.driver.zero(thorough=thorough)
        self.moves_since_zero = 0
        self.reading = Reading(self._sent_to, False, _now())

    def forget(self) -> None:
        """Something else may move the head."""
        self._sent_to = None
        self.driver.forget_count()

    async def stop(self) -> None:
        self._sent_to = None
        await self.driver.stop()

    async def _call_preset(self, token: str) -> None:
        try:
            await self.driver.go_to_preset(token)
        except CannotConnect:
            raise
        except Unreachable as error:
            await self._position()  # if that is answered, the fault lies with this preset alone
            raise Rejected(f"preset {token}: {error}") from None

    def _late_start(self, answered_in: float, measured: bool) -> float:
        """A slow answer may mean a late start. Readings show the motors stop, but not the picture steady."""
        late = max(0.0, answered_in - _SETTLE_FOR_THE_LINK * self.head.settle)
        return min(late, self.head.settle) if measured else late

    async def _await_rest(self, goal: Pose, patience: float, deadline: float) -> bool:
        """Leaves `reading` at the first sight of the head's final position."""
        steady: Reading | None = None
        while (pose := (await self.read()).pose) is not None and self.reading.measured:
            if pose.is_near(goal, *SAME) and not steady:
                return True
            if steady and steady.pose and pose.is_near(steady.pose, *SAME):
                # Lenses round their zoom, clamp it, or report it on another scale: that is no failure to arrive.
                reached = pose.angle_to(goal) <= NEAR[0]
                exact = pose.is_near(goal, *NEAR)
                wait = _ZOOM_PATIENCE if reached and self.zoom_differs else patience
                if exact or _now() - steady.time >= wait:
                    self.zoom_differs |= reached and not exact
                    self.reading = steady
                    return reached
            else:
                steady = self.reading
            if _now() >= deadline:
                return False
            await asyncio.sleep(QUICK_POLL)
        return True

    async def _position(self) -> Pose | None:
        try:
            position = (await self.driver.status()).pose
        except BadReply:
            return None  # it is alive, and this reading is lost
        if position is None or self._trusted is False:
            return None
        self._first_position = self._first_position or position
        if position.angle_to(self._first_position) > SAME[0]:
            self._trusted = True
        return None if self.doubts_feedback else position


def _now() -> float:
    return asyncio.get_running_loop().time()
