"""Heads that are sent to a goal with one command, and then left to get there."""

import asyncio
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace

from ptzd_drivers.errors import DriverError, Rejected
from ptzd_drivers.head import Goal, Pose
from ptzd_drivers.positioning.position import Position
from ptzd_drivers.positioning.steering import QUICK_POLL, SLOW_POLL, Arrival, Steering, Trip, has_budged, now

_SETTLE_FOR_THE_LINK = 0.2
"""The share of a head's `settle` that stands for the command's way to the camera."""


class CommandedSteering(Steering):
    """Steering that sends one command for each move, and waits for the head to arrive.

    Arrival is a steady reading at the goal, or else goes by the move model.
    """

    async def go(self, goal: Goal) -> Arrival:
        before, began = self.position, now()
        expected = self.longest_time_to(goal)
        self.trip = Trip(self.whereabouts, goal, began, expected, self.origins)
        self.position = Position()
        try:
            await self._send(goal)
        except Rejected:
            self.position = self._after_a_refusal(before)
            raise
        self.moves_since_zero += 1
        due = self._due(began, expected, before)
        while (left := due - now()) > 1.5 * SLOW_POLL:
            await asyncio.sleep(SLOW_POLL)
            await self.readback.read()  # a camera that dies during a long move is noticed at once
        await asyncio.sleep(left)
        self.position = after = await self._arrive(goal, before, expected, deadline=due + 2 * expected + 5)
        is_timed = after.goal is not None and after.measured and before.pose and after.pose
        return Arrival(after, expected, after.time - began if is_timed else None, has_budged(before, after))

    async def repeat(self) -> None:
        try:
            if self.position.goal is not None:
                await self._send(self.position.goal)
        except DriverError:
            self.position = Position()
            raise

    @abstractmethod
    async def _send(self, goal: Goal) -> None: ...

    @abstractmethod
    async def _arrive(self, goal: Goal, before: Position, expected: float, deadline: float) -> Position:
        """Return where the head comes to rest. It should be there by now."""

    def _after_a_refusal(self, before: Position) -> Position:
        return before

    def _due(self, began: float, expected: float, before: Position) -> float:
        """Return when the head should be there. A slow answer may mean a late start."""
        return began + expected + max(0.0, now() - began - _SETTLE_FOR_THE_LINK * self.head.settle)

    async def _await_rest(
        self, steady_for: Callable[[Pose], float | None], deadline: float
    ) -> Position | None:
        """Return the first sight of the head's final position, or None if it gives no readings.

        `steady_for` says how long a reading must last to be final. None takes it at once.
        """
        steady = Position()
        while (reading := await self.readback.read()) or self.readback.expected:
            if reading is None:
                self.readback.note_missing()
            elif steady.agrees_with(reading):
                if now() - steady.time >= (steady_for(reading) or 0):
                    return replace(steady, since=steady.time)
            else:
                first = steady.place is None
                steady = Position(reading, True, now(), readback=reading)
                if first and steady_for(reading) is None:
                    return replace(steady, since=steady.time)
            if now() >= deadline and steady.place:
                return steady
            await asyncio.sleep(QUICK_POLL)
        return None
