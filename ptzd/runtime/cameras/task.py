"""One camera's task: stay connected, and keep its controller on the latest order."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import structlog

from ptzd.errors import BadInput
from ptzd.runtime.cameras.controller import Controller, SiteContext
from ptzd.runtime.cameras.holds import Holds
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
_SHUTDOWN_WAIT = 1.0
log = structlog.get_logger()


def require_abilities(camera: Camera, abilities: Abilities) -> None:
    if not (abilities.presets if camera.presets else abilities.poses):
        advice = "give it a position in place of presets" if camera.presets else "list its presets"
        raise BadInput(f"the camera cannot be driven this way; {advice} in the site file")


class CameraTask:
    """Owns one camera's driver and connection."""

    def __init__(self, name: str, camera: Camera, open_driver: OpenDriver, context: SiteContext) -> None:
        self.name = name
        self.camera = camera
        self.holds = Holds(name)
        self.order: Order = Rest("idle")
        self.controller: Controller | None = None
        """None until a driver could be made."""
        self.online = False
        self.error: str | None = None
        self.created = Signal[Controller]()
        self.connected = Signal[Controller]()
        self.call_failed = Signal[None]()
        """A call has failed, which may be the first sign of its loss."""
        self._open_driver = open_driver
        self._context = context
        self._activity: asyncio.Timeout | None = None
        self._retry_now = asyncio.Event()
        self._backoff = Backoff(0.5, 30)

    @property
    def working(self) -> bool:
        return self.online and self.controller is not None and not self.controller.stuck

    @property
    def state(self) -> str:
        return self.order.state if self.working else "offline"

    def command(self, order: Order) -> None:
        if order == self.order:
            return
        self.order = order
        if self.controller and self.controller.redirect(order):
            self.interrupt()
        self._context.signals.camera.emit(self.name)

    def interrupt(self) -> None:
        if self._activity and not self._activity.expired():
            self._activity.reschedule(now())

    def retry_now(self) -> None:
        self._retry_now.set()

    async def run(self) -> None:
        try:
            while True:
                try:
                    await self._drive(await self._connect())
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

    async def _connect(self) -> Controller:
        if self.controller is None:
            driver = self._open_driver(self.name, self._context.visibility.problem.site)
            steering = Steering(driver, self.camera.head, trust_feedback=self.camera.feedback)
            self.controller = Controller(self.name, steering, self._context, self.camera)
            self.controller.redirect(self.order)
            self.created.emit(self.controller)
        abilities = await self.controller.steering.connect()
        require_abilities(self.camera, abilities)
        self.online = True
        self.error = None
        self._context.signals.announce("camera_online", camera=self.name, model=abilities.model)
        self.controller.health.start(self.camera.warnings(abilities))
        self.connected.emit(self.controller)
        self._context.signals.camera.emit(self.name)
        return self.controller

    async def _drive(self, controller: Controller) -> None:
        """One failed call is forgiven. A second, with no good reading between, ends the connection."""
        connected_at = now()
        failed_at = None
        while True:
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(None) as self._activity:
                        await controller.obey()
            except (Unreachable, Rejected) as error:
                if controller.answered_at > connected_at:
                    self._backoff.reset()
                if failed_at is not None and controller.answered_at <= failed_at:
                    raise
                log.info("call_failed", camera=self.name, reason=str(error))
                self.call_failed.emit(None)
                failed_at = now()
                controller.lose_sight(controller.answered_at)
            finally:
                self._activity = None

    def _go_offline(self, reason: str) -> None:
        news = self.online or reason != self.error
        self.online = False
        self.error = reason
        if self.controller:
            self.controller.lose_sight(self.controller.answered_at)
            self.controller.set_moving(False)
        if news:
            self._context.signals.announce("camera_offline", warn=True, camera=self.name, reason=reason)
            self._context.signals.camera.emit(self.name)

    async def _leave(self) -> None:
        if (controller := self.controller) is None:
            return
        try:
            with suppress(DriverError, TimeoutError):
                if controller.moving and self.online and controller.may_stop_anywhere:
                    async with asyncio.timeout(_SHUTDOWN_WAIT):
                        await controller.steering.stop()
        finally:
            self.online = False
            controller.set_moving(False)
            await controller.steering.driver.close()
