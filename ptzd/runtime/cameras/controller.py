"""Carrying out one camera's orders, and reporting what it really does."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass

from ptzd.planning.plan import Stop, Tour
from ptzd.runtime.cameras.health import Health
from ptzd.runtime.cameras.orders import Follow, Order, Rest, Stay
from ptzd.runtime.cameras.timetable import next_slot
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.coverage.gaps import GapMeter
from ptzd.runtime.coverage.visibility import Visibility
from ptzd.runtime.signals import Signal, Signals
from ptzd.site.model.camera import Camera
from ptzd_drivers import Rejected
from ptzd_drivers.head import Goal
from ptzd_drivers.steering import NEAR, SAME, SLOW_POLL, Arrival, Reading, Steering

_RETRY_MISSED_GOAL = 2.0
_HOUR = 3600.0


@dataclass(frozen=True)
class SiteContext:
    """What all cameras share."""

    signals: Signals
    meter: GapMeter
    visibility: Visibility
    epoch: float


class Controller:
    """Owns one camera's moves: which stop comes next, and when."""

    def __init__(self, name: str, steering: Steering, context: SiteContext, camera: Camera) -> None:
        self.name = name
        self.steering = steering
        self._context = context
        self.order: Order = Rest("idle")
        self.moving = False
        self.zero_asked = False
        self.slowness = 1.0
        self.leaves_at = math.inf
        self._zero_every = camera.zero_every
        self._patrol_moves: deque[float] = deque(maxlen=camera.max_moves_per_hour or 0)
        self.answered_at = -math.inf
        """When the camera last reported from a standstill."""
        self.arrived = Signal[Arrival]()
        self.moved_outside = Signal[None]()
        """Something else has moved the head."""
        self.health = Health(name, steering, context.signals)
        self._heading: tuple[Goal, float] | None = None
        """The visit under way, and the earliest that it may end."""
        self._meant: tuple[str, ...] = ()
        self._resting: Reading | None = None
        self._tour_changed = asyncio.Event()

    @property
    def stuck(self) -> bool:
        return self.health.stuck

    @property
    def resting_at(self) -> Goal | None:
        return self._resting.place if self._resting and not self.moving else None

    @property
    def may_stop_anywhere(self) -> bool:
        """Halfway through a move, the picture could be of a privacy zone."""
        problem = self._context.visibility.problem
        return self.name not in problem.site.cameras or problem.guard(self.name) is None

    def redirect(self, order: Order) -> bool:
        """Whether `obey` must start again. A new tour lets the visit under way finish."""
        before = self.order
        self.order = order
        if isinstance(before, Follow) and isinstance(order, Follow):
            self._tour_changed.set()
            return False
        return True

    def earliest_arrival(self, goal: Goal) -> float:
        """If a new tour were to start at `goal`."""
        place, free_at = self._heading or (self.steering.reading.place, 0.0)
        return max(now(), free_at) + self.slowness * self.steering.head.move_time(place, goal)

    async def obey(self) -> None:
        """Runs until it is cancelled, or the driver fails."""
        try:
            while True:
                self._tour_changed.clear()
                if self.zero_asked or (self.steering.driver.needs_zero and self._steers_by_poses):
                    await self._zero(thorough=True)
                match self.order:
                    case Follow(tour):
                        await self._take_next_stop(tour)
                    case Stay(goal, targets):
                        await self._watch(
                            math.inf if await self._go(goal, targets) else now() + _RETRY_MISSED_GOAL
                        )
                    case Rest():
                        await self._halt()
                        await self._watch(math.inf)
        finally:
            self._heading = None
            self.leaves_at = math.inf

    def lose_sight(self, since: float) -> None:
        """Nothing is known of what the camera showed after `since`."""
        self._resting = None
        self._context.meter.show(self.name, frozenset(), since)

    def set_moving(self, moving: bool) -> None:
        if moving != self.moving:
            self.moving = moving
            self._context.signals.moving.emit(self.name)
            self._context.signals.camera.emit(self.name)

    async def _take_next_stop(self, tour: Tour) -> None:
        moves = self._patrol_moves
        stop = tour.stops[0]
        leave = math.inf
        if moves and len(moves) == moves.maxlen and moves[0] + _HOUR > now() + 1e-3:
            await self._watch(moves[0] + _HOUR)  # plans keep to the limit, but changes of plan add moves
            return
        if len(tour.stops) > 1:
            slot = next_slot(tour, self._context.epoch, now(), self._move_time)
            stop, leave = slot.stop, slot.end
        problem = self._context.visibility.problem
        if not problem.permits(self.name, stop.goal):  # the site has changed, and the plan has yet to
            await self._halt()
            await self._watch(min(leave, now() + _RETRY_MISSED_GOAL), self._tour_changed)
            return
        stay = 0.0 if self.steering.rests_at(stop.goal) else problem.site.planning.dwell
        self._heading = (stop.goal, min(leave, now() + self._move_time(stop) + stay))
        self.leaves_at = leave
        if stay:
            moves.append(now())
        reached = await self._go(stop.goal, stop.targets)
        if reached and len(tour.stops) == 1:
            self.health.clear()  # it does all that is asked of it, and has no move to show more with
        await self._watch(min(leave, now() + stay))
        await self._watch(leave if reached else min(leave, now() + _RETRY_MISSED_GOAL), self._tour_changed)

        if (
            stop.zeroes
            and now() >= leave - 1e-3
            and self.steering.moves_since_zero >= self._zero_every * len(tour.stops)
        ):
            await self._zero(thorough=False)

    @property
    def _steers_by_poses(self) -> bool:
        match self.order:
            case Follow(tour):
                return not isinstance(tour.stops[0].goal, str)
            case Stay(goal):
                return not isinstance(goal, str)
        return False

    async def _zero(self, *, thorough: bool) -> None:
        await self._set_off()
        self.zero_asked = False  # if this is cut short, the driver knows that it is still needed
        await self.steering.zero(thorough=thorough)
        if isinstance(self.order, Rest):
            self.set_moving(False)

    async def _set_off(self) -> None:
        self.lose_sight(now())
        self.set_moving(True)
        await asyncio.sleep(0)  # lets the notice leave before the move does

    def _move_time(self, stop: Stop) -> float:
        return self.slowness * self.steering.head.move_time(self.steering.reading.place, stop.goal)

    async def _go(self, goal: Goal, meant: tuple[str, ...]) -> bool:
        self._meant = meant
        if self.steering.rests_at(goal) and not self.moving:
            self._report(self.steering.reading, now())
            return True
        await self._set_off()
        try:
            arrival = await self.steering.go(goal)
            if not (arrival.reached or arrival.budged or self.health.stuck):
                self.health.note(arrival, goal)
                arrival = await self.steering.go(goal)  # tells a jam from a lost command, without delay
        except Rejected as refusal:
            stops = self.order.tour.stops if isinstance(self.order, Follow) else ()
            self.health.note_refusal(goal, str(refusal), [stop.goal for stop in stops])
            reading = await self.steering.read()
            self._report(reading, reading.time)
            self.set_moving(False)
            return False
        self._report(arrival.reading, arrival.reading.time)
        self.set_moving(False)
        self.health.note(arrival, goal)
        if arrival.reached:
            self.arrived.emit(arrival)
        return arrival.reached

    async def _halt(self) -> None:
        self._meant = ()
        if self.order.state == "idle":
            self.health.clear()  # with no goals, it has no way to show that it is well
        if self.moving and self.may_stop_anywhere:
            await self.steering.stop()
            await asyncio.sleep(self.slowness * self.steering.head.settle)
        elif self.moving:
            await asyncio.sleep(
                self.slowness * self.steering.head.move_time(None, self.steering.head.zero_corner)
            )
        self.set_moving(False)

    async def _watch(self, until: float, unless: asyncio.Event | None = None) -> None:
        """Keeps reading the position. The last reading leaves time for the next move to go out on the dot."""
        unless = unless or asyncio.Event()
        while until - now() > 1.25 * SLOW_POLL:
            if await wait_for(unless, now() + SLOW_POLL):
                return
            before = self.steering.reading
            reading = await self.steering.read()
            if _has_moved(self._resting or before, reading, NEAR if self._resting else SAME):
                self.answered_at = reading.time
                self.lose_sight(before.time)
                self._context.signals.camera.emit(self.name)
                self.moved_outside.emit(None)
            else:
                self._report(reading, reading.time)
        await wait_for(unless, until)

    def _report(self, reading: Reading, time: float) -> None:
        context = self._context
        shown = context.visibility.shown(self.name, reading.place, self._meant)
        changed = shown != context.meter.shown_by(self.name) or self._resting is None
        self._resting = self._resting or reading
        self.answered_at = max(self.answered_at, reading.time)
        context.meter.show(self.name, shown, time)
        if changed:
            context.signals.camera.emit(self.name)


def _has_moved(before: Reading, after: Reading, tolerance: tuple[float, float]) -> bool:
    if not (before.measured and after.measured and before.pose and after.pose):
        return False
    return not before.pose.is_near(after.pose, *tolerance)
