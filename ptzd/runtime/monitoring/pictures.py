"""Pictures from the cameras, with where they pointed. However many ask, a camera is asked once."""

import asyncio
from dataclasses import dataclass
from typing import Any

from ptzd.errors import Failure
from ptzd.planning.geometry.privacy import PrivacyGuard
from ptzd.planning.plan import goal_as_json
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.orders import Follow, Rest
from ptzd.runtime.cameras.task import LOGIN_RETRY
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signal
from ptzd_drivers import DriverError, LoginRefused, Pose
from ptzd_drivers.head import Goal
from ptzd_drivers.position import Position

_LONGEST_WAIT = 2.0
_LONGEST_WAIT_FOR_ROOM = 30.0
_LOOK_AGAIN = 0.05
_USUAL_SECONDS = 0.3


@dataclass(frozen=True)
class Picture:
    camera: str
    jpeg: bytes
    time: float
    """In Unix time."""
    place: Goal | None
    """None unless the head is known to have rested there throughout."""
    targets: tuple[str, ...]
    rested_since: float | None = None

    def as_json(self) -> dict[str, Any]:
        where = goal_as_json(self.place) if self.place else {}
        return {"camera": self.camera, "time": self.time, **where, "targets": list(self.targets)}


class Withheld(Failure):
    """The picture could show a privacy zone."""


class Pictures:
    """Owns the requests for pictures that are under way."""

    def __init__(self, fleet: Fleet, context: SiteContext) -> None:
        self._fleet = fleet
        self._context = context
        self.taken = Signal[Picture]()
        self.chosen = Signal[Picture]()
        """Those to be published."""
        self._taking: dict[str, asyncio.Task[Picture]] = {}
        self._seconds: dict[str, float] = {}
        self._refused_until: dict[str, float] = {}

    async def take(self, name: str) -> Picture:
        """Raises Failure."""
        picture = await self.take_for_a_check(name)
        if self._guard(name) and self._fleet[name].health.aim_in_doubt:
            raise Withheld(
                f"{name} can see a privacy zone, and its pictures say that it does not point where it should"
            )
        self.taken.emit(picture)
        return picture

    def seconds(self, name: str) -> float:
        """That its last picture took."""
        return self._seconds.get(name, _USUAL_SECONDS)

    async def take_for_a_check(self, name: str) -> Picture:
        """It is not to be handed out."""
        if name not in self._taking:
            self._taking[name] = task = asyncio.create_task(self._take(name, self._fleet.controller(name)))
            task.add_done_callback(
                lambda done: (self._taking.pop(name), done.cancelled() or done.exception())
            )
        return await asyncio.shield(self._taking[name])

    async def close(self) -> None:
        tasks = [task for task in self._taking.values() if task.cancel()]
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _take(self, name: str, controller: Controller) -> Picture:
        if closed := controller.health.closed:
            raise Withheld(closed)
        if now() < self._refused_until.get(name, 0):
            raise Failure(f"{name} refused the login for pictures; check that the account may view them")
        await self._await_room(name, controller)
        position = Position() if controller.moving else controller.steering.position
        try:
            refuse_if_private(self._context, controller, position.resting_at)
            before = await self._confirm(controller, position)
            began = now()
            jpeg = await controller.steering.driver.snapshot()
            self._seconds[name] = now() - began
            place = position.place if await self._confirm(controller, position) and before else None
        except DriverError as error:
            if isinstance(error, LoginRefused):
                self._refused_until[name] = now() + LOGIN_RETRY
            raise Failure(f"{name} gave no picture: {error}") from None
        problem = self._context.visibility.problem
        targets = problem.wholes(self._context.meter.shown_by(name)) if place else ()
        return Picture(name, jpeg, self._context.signals.unix_time(began), place, targets, position.since)

    async def _await_room(self, name: str, controller: Controller) -> None:
        seconds = self.seconds(name)
        if not controller.steering.driver.one_at_a_time:
            # It may yet prove to be such a camera, so a move that is about to go out comes first.
            if 0 <= (wait := controller.leaves_at - now()) < min(1.5 * seconds, _LONGEST_WAIT):
                if self._guard(name):
                    # This picture will be withheld, and so not timed. A slow one must not count for ever.
                    self._seconds[name] = min(seconds, max(_USUAL_SECONDS, seconds / 2))
                await asyncio.sleep(wait + 0.02)
            return
        needed = 1.1 * seconds + _LOOK_AGAIN
        deadline = now() + _LONGEST_WAIT_FOR_ROOM
        while controller.moving or controller.leaves_at - now() < needed:
            stops = controller.order.tour.stops if isinstance(controller.order, Follow) else ()
            if now() > deadline or (len(stops) > 1 and max(stop.dwell for stop in stops) < needed):
                raise Failure(
                    f"{name} takes no moves during the {seconds:.1f} s that a picture takes, and its stops leave "
                    "no room for that; hold it, raise planning.dwell, or set its stream"
                )
            await asyncio.sleep(_LOOK_AGAIN)

    async def _confirm(self, controller: Controller, position: Position) -> bool:
        """Whether the head still rests there. Where much depends on that, the camera is asked."""
        if self._guard(controller.name) or isinstance(controller.order, Rest):
            place = await controller.steering.confirm(position)
        else:
            place = position.resting_at if controller.steering.position.since == position.since else None
        place = None if controller.moving else place
        refuse_if_private(self._context, controller, place)
        return place is not None

    def _guard(self, name: str) -> PrivacyGuard | None:
        problem = self._context.visibility.problem
        return problem.guard(name) if name in problem.site.cameras else None


def refuse_if_private(context: SiteContext, controller: Controller, place: Goal | None) -> None:
    name = controller.name
    problem = context.visibility.problem
    if closed := controller.health.closed:
        raise Withheld(closed)
    if name not in problem.site.cameras:
        raise Withheld(f"{name} has been renamed or removed")
    if guard := problem.guard(name):
        if not isinstance(place, Pose) or controller.steering.readback.doubted:
            raise Withheld(
                f"{name} can see a privacy zone, so it gives pictures only at rest at a known pose"
            )
        if zones := guard.zones_shown(place):
            raise Withheld(f"{name} is pointing at the privacy zone {zones[0]}")
