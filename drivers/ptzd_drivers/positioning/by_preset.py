"""Heads that go only to the presets that their owner has stored."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from ptzd_drivers.driver import Driver
from ptzd_drivers.errors import CannotConnect, Rejected, Unreachable, Unsupported
from ptzd_drivers.head import Goal, Head, Pose
from ptzd_drivers.positioning.commanded import CommandedSteering
from ptzd_drivers.positioning.position import NEAR, SAME, Position
from ptzd_drivers.positioning.steering import Arrival, assumed, has_budged

_PRESET_PATIENCE = 0.5


class PresetSteering(CommandedSteering):
    """Steering for a head that goes only to its owner's presets."""

    def __init__(
        self, driver: Driver, head: Head, tokens: Collection[str] = (), *, trust_feedback: bool | None = None
    ) -> None:
        super().__init__(driver, head, trust_feedback=trust_feedback)
        self._tokens = set(tokens)
        self._unlisted: set[str] = set()

    async def check_goals(self) -> None:
        """Note which of the presets in use the camera does not list.

        Some cameras accept a preset that they lack. Others list none, and have them.
        """
        with suppress(Rejected, Unsupported, Unreachable):
            listed = await self.driver.presets()
            self._unlisted = self._tokens - listed.keys() if listed else set()

    async def go(self, goal: Goal) -> Arrival:
        arrival = await super().go(goal)
        if goal in self._unlisted and not arrival.position.measured and (arrival.reached or arrival.budged):
            self.forget()
            raise Rejected(f"the camera does not list preset {goal}")
        return arrival

    async def _send(self, goal: Goal) -> None:
        if not isinstance(goal, str):
            raise Rejected("this camera goes only to its presets")
        try:
            await self.driver.go_to_preset(goal)
        except CannotConnect:
            raise
        except Unreachable as error:
            await self.readback.read()  # if that is answered, the fault lies with this preset alone
            raise Rejected(f"preset {goal}: {error}") from None

    async def _arrive(self, goal: Goal, before: Position, expected: float, deadline: float) -> Position:
        return await self._arrive_at_preset(str(goal), before, deadline)

    async def _arrive_at_preset(self, preset: str, before: Position, deadline: float) -> Position:
        readback = self.readback

        def steady_for(reading: Pose) -> float | None:
            known = readback.presets.get(preset)
            return None if known and reading.is_near(known, *SAME) else _PRESET_PATIENCE

        if (rest := await self._await_rest(steady_for, deadline)) is None:
            return assumed(preset)
        assert rest.pose
        if rest.since is None:
            return rest
        if has_budged(before, rest):
            if readback.trusted:
                readback.note_arrival(preset, rest.pose)
        elif preset in readback.presets and not readback.is_at(preset, rest.pose):
            if not rest.pose.is_near(readback.moved_presets.get(preset, readback.presets[preset]), *NEAR):
                return rest
        elif before.goal not in (None, preset):
            readback.moves_without_change += 1
        return replace(rest, place=preset, goal=preset, measured=readback.is_at(preset, rest.pose))
