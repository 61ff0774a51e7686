"""Carrying out one camera's orders."""

import asyncio
import math

from ptzd.planning.plan import Stop, Tour
from ptzd.planning.timetable import Slot, next_slot, slot_after
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.health import Health
from ptzd.runtime.cameras.move_budget import MoveBudget
from ptzd.runtime.cameras.orders import Detour, Follow, Order, Rest, Stay
from ptzd.runtime.cameras.reporter import Reporter
from ptzd.runtime.cameras.sight import Sight
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.signals import Signal
from ptzd.site.model.camera import Camera
from ptzd_drivers import Rejected
from ptzd_drivers.head import Goal
from ptzd_drivers.positioning.steering import SLOW_POLL, Arrival, Steering

_RETRY_MISSED_GOAL = 2.0
_REPEAT_AFTER = 20.0
"""Seconds after which a head that may have left unnoticed is sent to its goal again."""


class Controller:
    """The director of one camera's moves, which decides which stop comes next, and when."""

    def __init__(
        self,
        name: str,
        camera: Camera,
        steering: Steering,
        health: Health,
        sight: Sight,
        budget: MoveBudget,
        context: SiteContext,
    ) -> None:
        self.name = name
        self.steering = steering
        self.health = health
        self.reporter = Reporter(name, steering, health, sight, context, camera)
        self.order: Order = Rest("idle")
        self.moving = False
        self.zero_asked = False
        self.slowness = 1.0
        self.leaves_at = math.inf
        self.arrived = Signal[Arrival]()
        self.moved_outside = Signal[None]()
        self.camera = camera
        self._budget = budget
        self._context = context
        self._heading: tuple[Goal, float] | None = None
        """The visit under way, and the earliest that it may end."""
        self._visited: tuple[Tour, Slot] | None = None
        self._may_be_coasting = True
        """Whoever had the head last, such as a sweep, may have sent it on a move that has yet to end."""
        self._tour_changed = asyncio.Event()

    @property
    def resting_at(self) -> Goal | None:
        """The goal at which the head stands still, or None if it is moving or its place is unknown."""
        return None if self.moving else self.steering.position.resting_at

    @property
    def may_stop_anywhere(self) -> bool:
        """Whether the head may halt in mid-move, because the camera has no privacy zone to avoid."""
        problem = self._context.visibility.problem
        return self.name not in problem.site.cameras or problem.guard(self.name) is None

    @property
    def next_departure(self) -> tuple[Goal | None, float]:
        """The place from which the head could set off on a new tour, and the earliest time."""
        place, free_at = self._heading or (self.steering.position.place, 0.0)
        return place, max(now(), free_at)

    def move_time(self, start: Goal | None, goal: Goal) -> float:
        """Return the seconds that a move takes, allowing for the slowness that the head has shown."""
        return self.slowness * self.steering.head.move_time(start, goal)

    def redirect(self, order: Order) -> bool:
        """Take a new order, and return whether `obey` must start again.

        A new tour lets the visit under way finish.
        """
        before, self.order = self.order, order
        self._may_be_coasting |= isinstance(before, Rest) and before.state == "held"
        if isinstance(order, Follow):
            self.steering.follow([stop.goal for stop in order.tour.stops])
        if isinstance(before, Follow) and isinstance(order, Follow):
            self._tour_changed.set()
            return False
        return True

    async def obey(self) -> None:
        """Carry out the current order until this is cancelled, or the driver fails."""
        try:
            while True:
                self._tour_changed.clear()
                if self._should_zero:
                    await self._zero(thorough=True)
                if self._retry_due <= now() + 1e-3:
                    await self._retry_barred_stop()
                match self.order:
                    case Follow(tour):
                        await self._take_next_stop(tour)
                    case Stay(goal) | Detour(goal) as order:
                        reached = await self._go(goal, order.targets)
                        await self._watch(math.inf if reached else now() + _RETRY_MISSED_GOAL)
                    case Rest():
                        await self._halt()
                        await self._watch(self._retry_due)
        finally:
            self._heading = self._visited = None
            self.leaves_at = math.inf

    def lose_sight(self) -> None:
        """Doubt the head's position, and stop counting its targets as watched."""
        self.steering.doubt()
        self.reporter.lose_sight()

    def lend(self) -> None:
        """Forget where the head points, because something else is about to steer it."""
        self.steering.forget()
        if self.resting_at is None:
            self.reporter.leave()

    def set_moving(self, moving: bool) -> None:
        """Record whether the head is moving, and tell listeners if that has changed."""
        if moving != self.moving:
            self.moving = moving
            self._context.signals.moving.emit(self.name)
            self._context.signals.camera.emit(self.name)

    @property
    def _should_zero(self) -> bool:
        if self.health.closed:
            return False
        if isinstance(self.order, Rest):
            return self.zero_asked and self.order.state != "held"
        return (self.zero_asked and not isinstance(self.order, Detour)) or self.steering.needs_zero

    @property
    def _retry_due(self) -> float:
        may_move = self.order.state in ("patrolling", "idle") and not self.health.closed
        barred = self.health.next_retry if may_move else None
        return max(barred.retry_at, self._budget.free_at) if barred else math.inf

    async def _retry_barred_stop(self) -> None:
        barred = self.health.next_retry
        assert barred
        barred.retry_at = now() + barred.backoff.next()
        await self.steering.check_goals()
        if self._context.visibility.problem.permits(self.name, barred.stop.goal):
            self._budget.spend()
            await self._go(barred.stop.goal, ())

    async def _take_next_stop(self, tour: Tour) -> None:
        stop = tour.stops[0]
        leave = self._retry_due
        if len(tour.stops) > 1:
            slot = self._next_slot(tour)
            stop = slot.stop
            leave = slot.end
        problem = self._context.visibility.problem
        if not problem.permits(self.name, stop.goal):  # the site has changed, and the plan has yet to
            await self._halt()
            await self._watch(min(leave, now() + _RETRY_MISSED_GOAL), self._tour_changed)
            return
        stay = 0.0 if self.steering.position.goal == stop.goal else problem.site.planning.dwell
        if stay and (free_at := self._budget.free_at) > now() + 1e-3:
            if free_at > now() + SLOW_POLL:
                self.health.out_of_moves_until = free_at + 2 * tour.cycle
            await self._watch(free_at, self._tour_changed)
            return
        self._heading = (stop.goal, min(leave, now() + self._time_to(stop) + stay))
        self.leaves_at = leave
        if stay:
            self._budget.spend()
        reached = await self._go(stop.goal, stop.targets)
        if reached and len(tour.stops) == 1:
            self.health.clear()  # it does all that is asked of it, and has no move to show more with
        if reached and stay and len(tour.stops) > 1:
            self.leaves_at = leave = max(leave, now() + min(stay, self.steering.least_stay))
        await self._watch(min(leave, now() + (stay if reached else 0)))
        await self._watch(leave if reached else min(leave, now() + _RETRY_MISSED_GOAL), self._tour_changed)
        worn = self.steering.moves_since_zero >= self.camera.zero_every * len(tour.stops)
        if stop.zeroes and worn and now() >= leave - 1e-3:
            await self._zero(thorough=False)

    def _next_slot(self, tour: Tour) -> Slot:
        """Choose the slot of the tour to visit next.

        A head whose moves vary much has time to spare in most of them, so it catches up without skipping.
        """
        last = self._visited[1] if self._visited and self._visited[0] is tour else None
        if self.steering.least_stay and last and last.end <= now():
            slot = slot_after(tour, last, now())
        else:
            slot = next_slot(tour, self._context.epoch, now(), self._time_to)
        self._visited = tour, slot
        return slot

    async def _zero(self, *, thorough: bool) -> None:
        await self._set_off()
        self.zero_asked = False  # if this is cut short, the driver knows that it is still needed
        await self.steering.zero(thorough=thorough)
        if isinstance(self.order, Rest):
            self.set_moving(False)

    async def _set_off(self) -> None:
        self.reporter.leave()
        self.set_moving(True)
        await asyncio.sleep(0)  # lets the notice leave before the move does

    def _time_to(self, stop: Stop) -> float:
        return self.move_time(self.steering.position.place, stop.goal)

    async def _go(self, goal: Goal, meant: tuple[str, ...]) -> bool:
        self.reporter.meant = meant
        if self.steering.position.goal == goal and self.resting_at is None and not self.moving:
            await self._poll()  # after a failed call, only a reading says that it is still there
        if self.steering.position.goal == goal and not self.moving:
            self.reporter.report()
            return True
        tour = self.order.tour if isinstance(self.order, Follow) else Tour()
        await self._set_off()
        try:
            arrival = await self.steering.go(goal)
            if not (arrival.reached or arrival.budged or self.health.stuck):
                self.health.note_arrival(arrival, goal, tour)
                arrival = await self.steering.go(goal)  # tells a jam from a lost command, without delay
        except Rejected as refusal:
            self.health.note_refusal(goal, str(refusal), tour)
            await self.steering.read()
            self.reporter.report()
            self.set_moving(False)
            return False
        # The allowance for its pictures counts from the true arrival.
        if self.camera.picture_delay and arrival.took:
            await asyncio.sleep(min(max(0.0, arrival.took - arrival.expected), self.camera.picture_delay))
        self.reporter.report()
        self.set_moving(False)
        if not self.steering.lost:  # or each of its goals would be blamed in turn
            self.health.note_arrival(arrival, goal, tour)
        if arrival.reached:
            self._may_be_coasting = False
            self.arrived.emit(arrival)
        return arrival.reached

    async def _halt(self) -> None:
        self.reporter.meant = ()
        if self.order.state == "idle":
            self.health.clear()  # with no goals, it has no way to show that it is well
        if self.moving and self.may_stop_anywhere:
            await self.steering.stop()
            await asyncio.sleep(self.slowness * self.steering.head.settle)
        elif self.moving:
            await self.steering.let_finish(self.slowness)
        self.set_moving(False)

    async def _watch(self, until: float, unless: asyncio.Event | None = None) -> None:
        """Keep reading the position until a given time, or until the `unless` event is set.

        The last reading leaves time for the next move to go out on time. The watch ends early if the head
        leaves a goal that it had reached.
        """
        unless = unless or asyncio.Event()
        steers = not isinstance(self.order, Rest)
        goal = self.steering.position.goal
        repeat_at = now() + _REPEAT_AFTER
        while until - now() > 1.25 * self.camera.reading_interval:
            if await wait_for(unless, now() + self.camera.reading_interval):
                return
            position = self.steering.position
            if steers and not position.measured and repeat_at <= now() < until - _REPEAT_AFTER / 4:
                repeat_at = now() + _REPEAT_AFTER
                await self.steering.repeat()
            await self._poll()
            if steers and self.steering.position.goal != goal:
                await asyncio.sleep(0)  # a hold may be taken for whatever moved it
                return
        await wait_for(unless, until)

    async def _poll(self) -> None:
        before = self.steering.position
        after = await self.steering.read()
        self.reporter.report()
        if not (before.readback and after.readback):
            return
        if before.agrees_with(after.readback):
            self._may_be_coasting = False
        elif not self._may_be_coasting:
            self.moved_outside.emit(None)
