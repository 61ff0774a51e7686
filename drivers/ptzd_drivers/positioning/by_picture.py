"""Heads that cannot be sent to a position and do not say where they are. Their pictures tell."""

import asyncio
import math
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

from ptzd_drivers.driver import Abilities, Driver
from ptzd_drivers.errors import DriverError, Rejected
from ptzd_drivers.head import Goal, Head, Pose
from ptzd_drivers.positioning.motion import Motion
from ptzd_drivers.positioning.motors import Motors
from ptzd_drivers.positioning.navigator import Eyes, Jammed, Navigator
from ptzd_drivers.positioning.position import NEAR, Position
from ptzd_drivers.positioning.steering import Arrival, Steering, Trip, as_pose, now
from ptzd_drivers.positioning.stored_views import StoredViews

_LOOK_EVERY = 8.0
"""Seconds between two pictures of a head at rest, since nothing else shows that something has moved it."""
_SEARCH_PAUSES = (30.0, 900.0)
_MISSES_TO_STORE_AGAIN = 2
_MORE_FOR_A_PRESET = 6
_TO_STORE = 0.6
"""The share of the tolerance within which a view is stored."""
_TO_TRY = 10.0
_TO_HALT = 8.0
_LIST_EVERY = 30.0
_UNSWEPT = "it has no panorama yet, so it cannot tell where it points; sweep it"
_LOST = (
    "it cannot find its pictures in its panorama, so it cannot tell where it points; "
    "check that it is not covered or in the dark. If the scene has changed, sweep it again"
)


class PictureSteering(Steering):
    """Steering for a head that finds out where it points from its pictures.

    With `stored`, it keeps the views of its tour as presets, and uses the pictures only to check those.
    """

    least_stay = 1.0

    def __init__(
        self,
        driver: Driver,
        head_for: Callable[[int], Head],
        motion: Motion,
        eyes: Eyes,
        tolerance: float,
        stored: StoredViews | None,
    ) -> None:
        """Set up the motors and the navigator.

        `head_for` gives the times that plans allow for, by the number of stops. `tolerance` is in degrees.
        """
        super().__init__(driver, head_for(1), trust_feedback=False)
        self._head_for = head_for
        self._jammed_at: Pose | None = None
        self.stored = stored
        self._motion = motion
        self._eyes = eyes
        self._motors = Motors(driver, is_continuous=motion.is_continuous)
        self._navigator = Navigator(self._motors, motion, eyes, tolerance)
        self._tour: set[Pose] = set()
        self._misses = Counter[str]()
        self._looked_at = self._preset_ends_at = -math.inf
        self._is_lent = False
        self._search_at, self._search_pause = -math.inf, _SEARCH_PAUSES[0]

    async def connect(self) -> Abilities:
        self.position = Position()
        self._navigator.assume(None)
        self.abilities = await self.driver.connect()
        if not self._is_lent:
            self._motors.may_be_turning = True  # an earlier run may have been killed in the middle of a move
            await self._motors.come_to_rest()
        self.lost = self.lost if await self._eyes.has_panorama() else _UNSWEPT
        return self.abilities

    async def check_goals(self) -> None:
        if self.stored:
            self.stored.capacity = self.abilities.preset_slots
            await self.stored.refresh()

    def follow(self, goals: Collection[Goal]) -> None:
        self._tour = {goal for goal in goals if isinstance(goal, Pose)}
        self.head = self._head_for(max(1, len(self._tour)))

    @property
    def free_slots(self) -> int | None:
        return self.stored.slots if self.stored else None

    def seconds_to(self, goal: Goal) -> float:
        is_stored = self.stored and self.stored.token_for(as_pose(goal))
        return (self.head if is_stored else self._motion.timing).move_time(self.whereabouts, goal)

    async def read(self) -> Position:
        await self.readback.read()  # for a sign of life
        if self._is_lent:
            return self.position
        await self._motors.come_to_rest()
        if self._looks_jammed:
            self._navigator.is_located = False
        if self.position.since is not None:
            self.position = replace(self.position, time=now())
        if now() - self._looked_at >= _LOOK_EVERY or (
            self.position.since is None and self._navigator.is_located
        ):
            await self._look_at_rest()
        return self.position

    async def confirm(self, position: Position) -> Goal | None:
        """Return where the head is, or None unless it still rests as in `position`.

        A picture that might show a zone needs a pose that a picture has given.
        """
        is_sure = position.measured or not self._eyes.is_guarded
        return position.resting_at if is_sure and self.position.since == position.since else None

    async def vouches_for(self, jpeg: bytes) -> bool:
        pose = self.position.pose
        found = await self._eyes.locate(pose, jpeg)
        return pose is not None and found is not None and found.is_near(pose, *NEAR)

    async def go(self, goal: Goal) -> Arrival:
        goal, before, began = as_pose(goal), self.position, now()
        self.trip = Trip(self.whereabouts, goal, began, self.head.move_time(before.place, goal))
        expected = self.trip.seconds
        self.position, self._is_lent = Position(), False
        await self._motors.come_to_rest()
        try:
            is_there = await self._by_preset(goal) or await self._by_picture(goal)
        except Jammed:
            # Its picture may be frozen while it turns, so that says nothing of where it is.
            self._jammed_at = self._navigator.pose or self._jammed_at
            return Arrival(self.position, expected, budged=False)
        self._rest(goal if is_there else None)
        # Storing a view takes longer than a plan allows for, but only once.
        is_typical = is_there and before.goal is not None and self.head == self._motion.timing
        return Arrival(self.position, expected, now() - began if is_typical else None)

    def forget(self) -> None:
        self.trip, self.position, self._is_lent = None, Position(), True
        self._navigator.assume(None)
        self._search_at = -math.inf  # it may be getting a new panorama

    async def stop(self) -> None:
        self.position = Position()
        self._navigator.assume(None)
        await self._motors.halt()
        self._looked_at = -math.inf

    async def let_finish(self, slowness: float) -> None:
        await self._motors.come_to_rest()
        await asyncio.sleep(max(self._preset_ends_at - now(), self._motion.head.settle))
        self._looked_at = -math.inf

    async def close(self) -> None:
        try:
            with suppress(DriverError, TimeoutError):
                async with asyncio.timeout(_TO_HALT):
                    if self.trip:
                        await self._motors.halt()
        finally:
            await self.driver.close()

    async def _by_picture(self, goal: Pose) -> bool:
        navigator, stored = self._navigator, self.stored
        if not await self._eyes.has_panorama():
            self.lost = _UNSWEPT
            return False
        if self._eyes.is_guarded or now() - navigator.located_at > 1.5 * _LOOK_EVERY:
            navigator.is_located = False  # something else may have moved it
        if not (await navigator.find_itself() or await self._search()):
            self.lost = _LOST
            return False
        if self._looks_jammed:
            await self._prove_that_it_moves()
        is_to_store = bool(
            stored and goal in self._tour and not stored.token_for(goal) and stored.may_store(self._tour)
        )
        is_there = await navigator.go(goal, navigator.tolerance * (_TO_STORE if is_to_store else 1))
        if is_there and is_to_store and stored:
            await stored.store(goal, self._tour)
            self.warnings["storing"] = stored.trouble
        if not (is_there or navigator.is_located):
            navigator.assume(None)
        return is_there

    async def _prove_that_it_moves(self) -> None:
        """Raise Jammed unless its picture changes. If that is frozen, a timed move could end in a privacy zone."""
        if self._eyes.is_guarded:
            await self._search()
        elif pose := self._navigator.pose:
            aside = pose.pan + math.copysign(_TO_TRY, self.head.middle - pose.pan)
            await self._navigator.go(pose._replace(pan=aside), _TO_TRY / 2)
        if self._looks_jammed or not self._navigator.is_located:
            raise Jammed
        self._jammed_at = None

    @property
    def _looks_jammed(self) -> bool:
        pose = self._navigator.pose
        return pose is not None and self._jammed_at is not None and pose.is_near(self._jammed_at, 0.2, 0.02)

    async def _search(self) -> bool:
        """Search for a known place, unless it is too soon to try again. Return whether one was found.

        Searching wears the head, and is no use in the dark, so it is tried less and less often.
        """
        self._navigator.assume(None)
        if now() < self._search_at:
            return False
        try:
            if not (is_found := await self._navigator.search()):
                self._navigator.assume(None)
        finally:
            self._search_at = now() + self._search_pause
            self._search_pause = min(2 * self._search_pause, _SEARCH_PAUSES[1])
        return is_found

    async def _by_preset(self, goal: Pose) -> bool:
        """Return whether a stored view has taken the head there. In the dark, that is taken on trust."""
        navigator, stored = self._navigator, self.stored
        # The owner may have taken a slot, and aimed it anywhere.
        if stored and (self._eyes.is_guarded or now() - stored.listed_at > _LIST_EVERY):
            await stored.refresh()
        if stored is None or (token := stored.token_for(goal)) is None:
            return False
        navigator.assume(None)
        try:
            await self.driver.go_to_preset(token)
        except Rejected:
            await stored.refresh()
            stored.distrust(token)
            return False
        self._preset_ends_at = now() + self._motion.head.preset_time
        await asyncio.sleep(self._motion.head.preset_time + self._motion.focus_time)
        navigator.assume(goal, navigator.tolerance)
        for _ in range(_MORE_FOR_A_PRESET):
            earlier = navigator.pose if navigator.is_located else None
            if not await navigator.look() or navigator.is_at(goal, navigator.tolerance):
                self._misses.pop(token, None)
                # Near a zone, picture checks get no picture that is not placed, so they would miss a cover.
                is_blind = self._eyes.is_guarded and self._eyes.was_blank
                return navigator.is_located or (earlier is None and not is_blind)
            if earlier and navigator.pose and navigator.pose.is_near(earlier, 0.2, 0.02):
                break
            await asyncio.sleep(0.5)  # it may be slower than was thought
        self._misses[token] += 1
        if self._misses[token] >= _MISSES_TO_STORE_AGAIN:
            del self._misses[token]
            stored.distrust(token)
        return False

    async def _look_at_rest(self) -> None:
        navigator, before = self._navigator, self.position
        self._looked_at = now()
        if not await navigator.look() or self._looks_jammed:
            # What could be seen a moment ago no longer can, so nothing shows that it is still there.
            self.position = replace(before, measured=False, readback=None) if before.goal else Position()
            return
        assert navigator.pose
        if before.pose and navigator.pose.is_near(before.pose, *NEAR):
            since = now() if before.since is None else before.since
            self.position = Position(
                navigator.pose, True, now(), since, before.goal, before.readback or navigator.pose
            )
        else:  # it may be passing through, so it takes a second picture to be at rest
            self.position = Position(navigator.pose, True, now(), readback=navigator.pose)
        self._note_found()

    def _rest(self, goal: Pose | None) -> None:
        navigator, self._looked_at = self._navigator, now()
        if navigator.is_located:
            self.position = Position(navigator.pose, True, now(), now(), goal, navigator.pose)
        elif goal:
            self.position = Position(goal, False, now(), now(), goal)
        if navigator.is_located or goal:
            self._note_found()

    def _note_found(self) -> None:
        self.lost = None
        if self._jammed_at is None:
            self._search_at, self._search_pause = -math.inf, _SEARCH_PAUSES[0]
