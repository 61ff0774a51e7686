"""Getting a head to a goal, and keeping the record of where it is."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace

from ptzd_drivers.driver import Abilities, Driver
from ptzd_drivers.errors import CannotConnect, DriverError, Rejected, Unreachable
from ptzd_drivers.head import Goal, Head, Pose, clamp
from ptzd_drivers.position import NEAR, SAME, Position
from ptzd_drivers.readback import Readback

QUICK_POLL = 0.1
SLOW_POLL = 1.0
_ZOOM_PATIENCE = 0.25
_PRESET_PATIENCE = 0.5
_SETTLE_FOR_THE_LINK = 0.2
"""The share of a head's `settle` that stands for the command's way to the camera."""


@dataclass(frozen=True)
class Arrival:
    position: Position
    expected: float
    """Seconds by the move model."""
    took: float | None = None
    """Seconds by the camera's readings, where they tell."""
    budged: bool = True
    """False only if the readings say that it is where it was."""

    @property
    def reached(self) -> bool:
        return self.position.goal is not None


@dataclass(frozen=True)
class Trip:
    start: Goal | None
    goal: Goal
    began: float
    seconds: float
    """By the move model."""


class Steering:
    """Owns a head's `position`. Arrival is a steady reading near the goal, or else goes by the move model."""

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

    @property
    def whereabouts(self) -> Goal | None:
        """For planning a move, and never as evidence: during one, the nearer of its ends by the move model."""
        if self.position.place is not None or (trip := self.trip) is None:
            return self.position.place
        return trip.start if _now() < trip.began + trip.seconds / 2 else trip.goal

    async def connect(self) -> Abilities:
        self.position = Position()
        self.abilities = await self.driver.connect()
        await self.read()
        return self.abilities

    async def read(self) -> Position:
        """A reading that is lost leaves the record as it was, and so no fresher."""
        reading = await self.readback.read()
        if reading is None and self.readback.expected:
            self.readback.note_missing()
        else:
            self.position = self.position.after(reading, _now())
        return self.position

    async def confirm(self, position: Position) -> Goal | None:
        """Where the head is, by a fresh reading if it gives any. None unless it still rests as in `position`."""
        place = position.resting_at
        if place and position.readback:
            reading = await self.readback.read()
            if not (reading and position.agrees_with(reading)):
                return None
            place = reading if position.pose else place
        return place if self.position.since == position.since else None

    async def go(self, goal: Goal) -> Arrival:
        """Move, and wait until the head is there, has stopped short, or is long overdue."""
        before = self.position
        began = _now()
        expected = self.head.move_time(before.place, goal)
        self.trip = Trip(self.whereabouts, goal, began, expected)
        await self._send(goal)
        self.moves_since_zero += 1
        if self.abilities.zeroing and isinstance(goal, Pose):
            due = _now()  # the driver has waited out each step
        else:
            due = (
                began
                + expected
                + self._late_start(_now() - began, before.measured and isinstance(goal, Pose))
            )
        while (left := due - _now()) > 1.5 * SLOW_POLL:
            await asyncio.sleep(SLOW_POLL)
            await self.readback.read()  # a camera that dies during a long move is noticed at once
        await asyncio.sleep(left)
        deadline = due + 2 * expected + 5
        if isinstance(goal, str):
            self.position = await self._arrive_at_preset(goal, before, deadline)
        else:
            self.position = await self._arrive_at_pose(goal, 1 + expected / 4, deadline)
        after = self.position
        timed = after.goal is not None and after.measured and before.pose and isinstance(goal, Pose)
        return Arrival(after, expected, after.time - began if timed else None, _budged(before, after))

    async def repeat(self) -> None:
        """Sends the head to where it should be already, in case it has left unnoticed."""
        position = self.position
        try:
            if isinstance(position.goal, str):
                await self.driver.go_to_preset(position.goal)
            elif position.goal and not self.abilities.zeroing:
                await self.driver.move_to(self._uncorrected(position.goal))
        except DriverError:
            self.position = Position()
            raise

    async def zero(self, *, thorough: bool = False) -> None:
        self.trip = None
        self.position = Position()
        self.position = _assumed(await self.driver.zero(thorough=thorough))
        self.moves_since_zero = 0

    def correct(self, correction: tuple[float, float]) -> None:
        """From now on, poses allow for a mount that has turned by so many degrees of pan and tilt."""
        self.readback.correction = correction
        self.position = Position()

    def doubt(self) -> None:
        """Until the camera answers again, it is not known to be at rest."""
        self.position = replace(self.position, since=None)

    def forget(self) -> None:
        """Something else may move the head."""
        self.trip = None
        self.position = (
            replace(self.position, goal=None) if self.position.pose and self.position.measured else Position()
        )
        self.driver.forget_count()

    async def stop(self) -> None:
        self.position = Position()
        await self.driver.stop()

    async def _send(self, goal: Goal) -> None:
        before, self.position = self.position, Position()
        try:
            await (
                self.driver.go_to_preset(goal)
                if isinstance(goal, str)
                else self.driver.move_to(self._uncorrected(goal))
            )
        except Rejected:
            if not self.abilities.zeroing:  # a counting head may have taken some of its steps
                self.position = before
            raise
        except Unreachable as error:
            if isinstance(error, CannotConnect) or not isinstance(goal, str):
                raise
            await self.readback.read()  # if that is answered, the fault lies with this preset alone
            raise Rejected(f"preset {goal}: {error}") from None

    def _uncorrected(self, goal: Pose) -> Pose:
        pan, tilt = self.readback.correction
        if not (pan or tilt):
            return goal
        turned = goal.pan - pan
        return self.head.nearest(
            Pose(clamp(turned, self.head.pan) if self.head.pan else turned, goal.tilt - tilt, goal.zoom)
        )

    def _late_start(self, answered_in: float, measured: bool) -> float:
        """A slow answer may mean a late start. Readings show the motors stop, but not the picture steady."""
        late = max(0.0, answered_in - _SETTLE_FOR_THE_LINK * self.head.settle)
        return min(late, self.head.settle) if measured else late

    async def _arrive_at_pose(self, goal: Pose, patience: float, deadline: float) -> Position:
        def steady_for(reading: Pose) -> float | None:
            if reading.is_near(goal, *SAME):
                return None
            if reading.is_near(goal, *NEAR):
                return 0.0
            return _ZOOM_PATIENCE if self.zoom_differs and reading.angle_to(goal) <= NEAR[0] else patience

        if (rest := await self._await_rest(steady_for, deadline)) is None:
            return _assumed(goal)
        assert rest.pose
        # Lenses round their zoom, clamp it, or report it on another scale: that is no failure to arrive.
        if rest.since is not None and rest.pose.angle_to(goal) <= NEAR[0]:
            self.zoom_differs |= not rest.pose.is_near(goal, *NEAR)
            return replace(rest, goal=goal)
        self.readback.moves_without_change += 1
        return _assumed(goal) if self.readback.doubted else rest

    async def _arrive_at_preset(self, preset: str, before: Position, deadline: float) -> Position:
        readback = self.readback

        def steady_for(reading: Pose) -> float | None:
            known = readback.presets.get(preset)
            return None if known and reading.is_near(known, *SAME) else _PRESET_PATIENCE

        if (rest := await self._await_rest(steady_for, deadline)) is None:
            return _assumed(preset)
        assert rest.pose
        if rest.since is None:
            return rest
        if _budged(before, rest):
            if readback.trusted:
                readback.note_arrival(preset, rest.pose)
        elif preset in readback.presets and not readback.is_at(preset, rest.pose):
            if not rest.pose.is_near(readback.moved_presets.get(preset, readback.presets[preset]), *NEAR):
                return rest
        elif before.goal not in (None, preset):
            readback.moves_without_change += 1
        return replace(rest, place=preset, goal=preset, measured=readback.is_at(preset, rest.pose))

    async def _await_rest(
        self, steady_for: Callable[[Pose], float | None], deadline: float
    ) -> Position | None:
        """The first sight of the head's final position, or None if it gives no readings.

        `steady_for` says how long a reading must last to be final. None takes it at once.
        """
        steady = Position()
        while (reading := await self.readback.read()) or self.readback.expected:
            if reading is None:
                self.readback.note_missing()
            elif steady.agrees_with(reading):
                if _now() - steady.time >= (steady_for(reading) or 0):
                    return replace(steady, since=steady.time)
            else:
                first = steady.place is None
                steady = Position(reading, True, _now(), readback=reading)
                if first and steady_for(reading) is None:
                    return replace(steady, since=steady.time)
            if _now() >= deadline and steady.place:
                return steady
            await asyncio.sleep(QUICK_POLL)
        return None


def _assumed(goal: Goal) -> Position:
    return Position(goal, False, _now(), _now(), goal)


def _budged(before: Position, after: Position) -> bool:
    start = (before.measured and before.pose) or before.readback
    return not (start and after.readback and after.readback.is_near(start, *SAME))


def _now() -> float:
    return asyncio.get_running_loop().time()
