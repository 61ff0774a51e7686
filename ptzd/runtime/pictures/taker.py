"""Pictures from the cameras, with where they pointed. However many ask, a camera is asked once."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.orders import Follow, Rest
from ptzd.runtime.clock import now
from ptzd.runtime.pictures.gate import Gate, Withheld
from ptzd.runtime.pictures.picture import Picture
from ptzd.runtime.pictures.source import Source
from ptzd.runtime.pictures.sources import NoPicture, Sources
from ptzd.runtime.pictures.store import PictureStore
from ptzd.runtime.signals import Signal
from ptzd.runtime.worker import Worker
from ptzd_drivers import DriverError
from ptzd_drivers.positioning.position import Position

STEADY = 1.0
"""Seconds at rest after which focus and exposure have caught up."""
_ROOM = 0.7
_LONGEST_WAIT = 2.0
_LONGEST_WAIT_FOR_ROOM = 30.0
_LOOK_AGAIN = 0.05
_USUAL_SECONDS = 0.3


class PictureTaker:
    """The taker of all pictures, which shares one request among all who ask a camera at once."""

    def __init__(self, fleet: Fleet, context: SiteContext, state_dir: Path | None, decoder: Worker) -> None:
        self.gate = Gate(fleet, context)
        self.sources = Sources(fleet, context, decoder)
        self.store = PictureStore(self.gate, context, state_dir, decoder)
        self.taken = Signal[Picture]()
        self.chosen = Signal[Picture]()
        """Those to be published."""
        self._fleet = fleet
        self._context = context
        self._taking: dict[str, asyncio.Task[Picture]] = {}
        self._seconds: dict[str, float] = {}

    async def take(self, name: str) -> Picture:
        """Take a picture that may be handed out. Raise Failure if there is none, or if it is withheld."""
        if not self._fleet.controller(name).health.closed:
            self.gate.check_aim(name)  # before any passing reason, such as a move
        picture = await self.take_for_a_check(name)
        self.gate.check_aim(name)
        if not self.gate.may_keep(name, picture.place):  # a zone was drawn while it was on its way
            raise Withheld(f"{name} can see a new privacy zone")
        self.store.keep(picture)
        self.taken.emit(picture)
        return picture

    def seconds(self, name: str) -> float:
        """Return the seconds that a camera's last picture took, or a usual figure before its first."""
        return self._seconds.get(name, _USUAL_SECONDS)

    async def wait_for_steadiness(self, controller: Controller) -> bool:
        """Wait for the best moment of this stay, and say whether the head is still there."""
        since = controller.steering.position.since
        if since is None:
            return False
        latest = controller.leaves_at - _ROOM - self.seconds(controller.name)
        await asyncio.sleep(min(since + STEADY, latest) - now())
        return not controller.moving and controller.steering.position.since == since

    async def get_ready(self, name: str) -> None:
        """Open a camera's stream, if its pictures come from one. Raise Failure if that fails."""
        if self.sources[name].uses_stream:
            with self._asking(name) as source:
                await source.get_ready()

    async def take_for_a_check(self, name: str) -> Picture:
        """Take a picture even if the camera's aim is in doubt. It must not be handed out."""
        if name not in self._taking:
            self._taking[name] = task = asyncio.create_task(self._take(name, self._fleet.controller(name)))
            task.add_done_callback(
                lambda done: (self._taking.pop(name), done.cancelled() or done.exception())
            )
        return await asyncio.shield(self._taking[name])

    async def close(self) -> None:
        """Cancel the requests under way, and close the store and the sources."""
        tasks = [task for task in self._taking.values() if task.cancel()]
        await asyncio.gather(*tasks, return_exceptions=True)
        await self.store.close()
        await self.sources.close()

    @contextmanager
    def _asking(self, name: str) -> Iterator[Source]:
        try:
            with self.sources.logging_in(name) as source:
                yield source
        except DriverError as error:
            raise NoPicture(f"{name} gave no picture: {error}") from None

    async def _take(self, name: str, controller: Controller) -> Picture:
        if closed := controller.health.closed:
            raise Withheld(closed)
        await self.get_ready(name)
        await self._await_room(name, controller)
        position = Position() if controller.moving else controller.steering.position
        with self._asking(name) as source:
            self.gate.check_place(controller, position.resting_at)
            before = await self._confirm(controller, position)
            began = now()
            frame = await source.frame()
            self._seconds[name] = now() - began
            place = position.place if await self._confirm(controller, position) and before else None
        if self.gate.is_guarded(name) and not await controller.steering.vouches_for(frame.jpeg):
            raise Withheld(f"{name} can see a privacy zone, and its picture does not show where it points")
        targets = self._context.visibility.problem.wholes(self._context.meter.shown_by(name)) if place else ()
        time = self._context.signals.unix_time(began)
        return Picture(name, frame.jpeg, time, place, targets, position.since, position.measured, frame.group)

    async def _await_room(self, name: str, controller: Controller) -> None:
        seconds = self.seconds(name)
        if not self.sources[name].blocks_moves:
            # It may yet prove to be such a camera, so a move that is about to go out comes first.
            if 0 <= (wait := controller.leaves_at - now()) < min(1.5 * seconds, _LONGEST_WAIT):
                if self.gate.is_guarded(name):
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
        """Return whether the head still rests at a position. Where much depends on that, ask the camera."""
        if self.gate.is_guarded(controller.name) or isinstance(controller.order, Rest):
            place = await controller.steering.confirm(position)
        else:
            place = position.resting_at if controller.steering.position.since == position.since else None
        place = None if controller.moving else place
        self.gate.check_place(controller, place)
        return place is not None
