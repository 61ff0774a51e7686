"""One camera's task: stay connected, and keep its pilot flying the latest order."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import structlog

from ptzd.errors import BadInput
from ptzd.runtime.cameras.controller import Pilot, Surroundings
from ptzd.runtime.cameras.holds import Leases
from ptzd.runtime.cameras.orders import Order, Rest
from ptzd.runtime.clock import Backoff, now, wait_for
from ptzd.runtime.signals import Signal
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd_drivers import Abilities, Driver, DriverError, LoginRefused, Rejected, Unreachable
from ptzd_drivers.steering import Steering

OpenDriver = Callable[[str, Site], Driver]

LOGIN_RETRY = 35 * 60.0
"""Longer than the half hour for which a few refusals lock some cameras."""
_FAREWELL = 1.0
log = structlog.get_logger()


def require_abilities(camera: Camera, abilities: Abilities) -> None:
    if not (abilities.presets if camera.presets else abilities.poses):
        advice = "give it a position in place of presets" if camera.presets else "list its presets"
        raise BadInput(f"the camera cannot be driven this way; {advice} in the site file")


class CameraTask:
    def __init__(self, name: str, camera: Camera, open_driver: OpenDriver, around: Surroundings) -> None:
        self.name, self.camera = name, camera
        self.leases = Leases(name)
        self.order: Order = Rest("idle")
        self.pilot: Pilot | None = None
        """None until a driver could be made."""
        self.online = False
        self.error: str | None = None
        self.created = Signal[Pilot]()
        self.connected = Signal[Pilot]()
        self.faltered = Signal[None]()
        """A call has failed, which may be the first sign of its loss."""
        self._open_driver, self._around = open_driver, around
        self._activity: asyncio.Timeout | None = None
        self._retry_now = asyncio.Event()
        self._backoff = Backoff(0.5, 30)

    @property
    def working(self) -> bool:
        return self.online and self.pilot is not None and not self.pilot.stuck

    @property
    def state(self) -> str:
        return self.order.state if self.working else "offline"

    def command(self, order: Order) -> None:
        if order == self.order:
            return
        self.order = order
        if self.pilot and self.pilot.redirect(order):
            self.interrupt()
        self._around.signals.camera.emit(self.name)

    def interrupt(self) -> None:
        if self._activity and not self._activity.expired():
            self._activity.reschedule(now())

    def retry_now(self) -> None:
        self._retry_now.set()

    async def run(self) -> None:
        try:
            while True:
                try:
                    await self._fly(await self._connect())
                except (DriverError, BadInput) as error:
                    delay = LOGIN_RETRY if isinstance(error, LoginRefused) else self._backoff.next()
                    self._go_offline(str(error))
                except Exception:
                    log.exception("camera_task_failed", camera=self.name)
                    delay = self._backoff.next()
                    self._go_offline("an internal error; see the log")
                self._retry_now.clear()
                await wait_for(self._retry_now, now() + delay)
        finally:
            await self._leave()

    async def _connect(self) -> Pilot:
        if self.pilot is None:
            driver = self._open_driver(self.name, self._around.witness.problem.site)
            steering = Steering(driver, self.camera.head, trust_feedback=self.camera.feedback)
            self.pilot = Pilot(self.name, steering, self._around, self.camera)
            self.pilot.redirect(self.order)
            self.created.emit(self.pilot)
        abilities = await self.pilot.steering.connect()
        require_abilities(self.camera, abilities)
        self.online, self.error = True, None
        self._around.signals.announce("camera_online", camera=self.name, model=abilities.model)
        self.pilot.health.start(self.camera.warnings(abilities))
        self.connected.emit(self.pilot)
        self._around.signals.camera.emit(self.name)
        return self.pilot

    async def _fly(self, pilot: Pilot) -> None:
        """One failed call is forgiven. A second, with no good reading between, ends the flight."""
        connected_at, failed_at = now(), None
        while True:
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(None) as self._activity:
                        await pilot.obey()
            except (Unreachable, Rejected) as error:
                if pilot.answered_at > connected_at:
                    self._backoff.reset()
                if failed_at is not None and pilot.answered_at <= failed_at:
                    raise
                log.info("call_failed", camera=self.name, reason=str(error))
                self.faltered.emit(None)
                failed_at = now()
                pilot.lose_sight(pilot.answered_at)
            finally:
                self._activity = None

    def _go_offline(self, reason: str) -> None:
        news = self.online or reason != self.error
        self.online, self.error = False, reason
        if self.pilot:
            self.pilot.lose_sight(self.pilot.answered_at)
            self.pilot.set_moving(False)
        if news:
            self._around.signals.announce("camera_offline", warn=True, camera=self.name, reason=reason)
            self._around.signals.camera.emit(self.name)

    async def _leave(self) -> None:
        if (pilot := self.pilot) is None:
            return
        try:
            with suppress(DriverError, TimeoutError):
                if pilot.moving and self.online and pilot.may_stop_anywhere:
                    async with asyncio.timeout(_FAREWELL):
                        await pilot.steering.stop()
        finally:
            self.online = False
            pilot.set_moving(False)
            await pilot.steering.driver.close()
