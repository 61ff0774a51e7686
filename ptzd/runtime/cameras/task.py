"""One camera's task: stay connected, and keep its controller on the latest order."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import structlog

from ptzd.errors import BadInput
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.health import CameraProblem, ErrorKind, Health
from ptzd.runtime.cameras.lockout import EARLY_RETRY, Lockout
from ptzd.runtime.cameras.move_budget import MoveBudget
from ptzd.runtime.cameras.orders import Order, Rest
from ptzd.runtime.cameras.positioning import require_abilities
from ptzd.runtime.cameras.sight import Sight
from ptzd.runtime.clock import Backoff, now, wait_for
from ptzd.runtime.signals import Signal
from ptzd.site.model.camera import Camera
from ptzd_drivers import Abilities, DriverError, LoginRefused, Misconfigured, Rejected, Unreachable
from ptzd_drivers.positioning.steering import Steering

NewSteering = Callable[[str, Camera], Steering]
"""Opens a camera's driver too."""
Vet = Callable[[str, Abilities], None]
"""Is told which device has answered for a camera, before that is moved or believed."""

_SHUTDOWN_WAIT = 1.0
log = structlog.get_logger()


class CameraTask:
    """One camera's driver and connection, which it makes again after each failure."""

    def __init__(
        self, name: str, camera: Camera, new_steering: NewSteering, vet: Vet, context: SiteContext
    ) -> None:
        self.name = name
        self.camera = camera
        self.health = Health(name, context.signals)
        self.sight = Sight(name, context.signals)
        self.lockout = Lockout()
        self.order: Order = Rest("idle")
        self.controller: Controller | None = None
        """None until a driver could be made."""
        self.created = Signal[Controller]()
        self.connected = Signal[Controller]()
        self.call_failed = Signal[None]()
        """This may be the first sign of its loss."""
        self._new_steering = new_steering
        self._vet = vet
        self._context = context
        self.moves = MoveBudget(camera.max_moves_per_hour)
        self.correction = (0.0, 0.0)
        self._activity: asyncio.Timeout | None = None
        self._running = asyncio.Lock()
        self._retry_now = asyncio.Event()
        self._backoff = Backoff(0.5, 30)

    @property
    def state(self) -> str:
        """The state of the camera's order, or "offline" if it is offline or stuck."""
        return self.order.state if self.health.working else "offline"

    @property
    def problems(self) -> list[CameraProblem]:
        """The problems of the camera's health and of its sight."""
        return [*self.health.all_problems, *self.sight.problems]

    @property
    def warnings(self) -> list[str]:
        """The warnings of the camera's health and of its sight."""
        return [*self.health.warnings, *self.sight.warnings]

    def reconfigure(self, camera: Camera) -> None:
        """Take new settings, which come into effect at the next `run`."""
        self.camera = camera
        self.moves.limit_to(camera.max_moves_per_hour)
        self._backoff.reset()
        self.lockout.lift()
        self.health.note_new_settings()

    def command(self, order: Order) -> None:
        """Give the camera an order, and interrupt the old one if need be."""
        if order == self.order:
            return
        self.order = order
        if self.controller and self.controller.redirect(order):
            self.interrupt()
        self._context.signals.camera.emit(self.name)

    def correct_aim(self, correction: tuple[float, float]) -> None:
        """Set the correction of the aim, in degrees of pan and tilt, and aim again."""
        self.correction = correction
        if self.controller:
            self.controller.reporter.leave()
            self.controller.steering.correct(correction)
            self.interrupt()

    def interrupt(self) -> None:
        """Make the controller drop what it is doing, and start on its order again."""
        if self._activity and not self._activity.expired():
            self._activity.reschedule(now())

    def retry_now(self) -> None:
        """Try the connection and the barred stops again, as someone may have mended the camera."""
        self._retry_now.set()
        self.lockout.lift()
        if self.controller:
            self.controller.steering.readback.accept_moved_presets()
        for barred in self.health.barred.values():
            barred.retry_at = now()
            barred.backoff.reset()
        if self.health.barred and self.controller and not self.controller.moving:
            self.interrupt()

    async def run(self) -> None:
        """Drive the camera until cancelled. First wait for any earlier run to close its driver."""
        async with self._running:
            try:
                while True:
                    delay = await self._drive_until_it_fails()
                    self._retry_now.clear()
                    await wait_for(self._retry_now, now() + delay)
            finally:
                await self._leave()

    async def _drive_until_it_fails(self) -> float:
        """Connect and drive the camera, and return the seconds to wait before trying again."""
        tried_at = now()
        try:
            await self._drive(await self._connect())
        except (DriverError, BadInput) as error:
            self._go_offline(str(error), _kind_of(error))
            if self.health.answered_at > tried_at + EARLY_RETRY:  # the login has worked for a while
                self.lockout.note_success("control")
            if isinstance(error, LoginRefused):
                self.lockout.note_refusal("control")
                return self.lockout.seconds_left("control")
        except Exception:
            log.exception("camera_task_failed", camera=self.name)
            self._go_offline("an internal error; see the log")
        return self._backoff.next()

    async def _connect(self) -> Controller:
        camera = self.camera
        if self.controller is None:
            steering = self._new_steering(self.name, camera)
            steering.correct(self.correction)
            self.controller = Controller(
                self.name, camera, steering, self.health, self.sight, self.moves, self._context
            )
            self.controller.redirect(self.order)
            self.created.emit(self.controller)
        abilities = await self.controller.steering.connect()
        self._vet(self.name, abilities)
        require_abilities(camera, abilities)
        await self.controller.steering.check_goals()
        self.health.note_connection(abilities.model, camera.warnings(abilities))
        self.health.note_lost(self.controller.steering.lost)
        self.connected.emit(self.controller)
        return self.controller

    async def _drive(self, controller: Controller) -> None:
        """Keep the controller obeying its orders until the connection fails.

        One failed call is forgiven. A second, with no good reading between, ends the connection.
        """
        connected_at = now()
        failed_at = None
        while True:
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(None) as self._activity:
                        await controller.obey()
            except (Unreachable, Rejected) as error:
                if self.health.answered_at > connected_at:
                    self._backoff.reset()
                if failed_at is not None and self.health.answered_at <= failed_at:
                    raise
                log.info("call_failed", camera=self.name, reason=str(error))
                self.call_failed.emit(None)
                failed_at = now()
                controller.lose_sight()
            finally:
                self._activity = None

    def _go_offline(self, reason: str, kind: ErrorKind = "offline") -> None:
        self.health.note_offline(reason, kind)
        if self.controller:
            self.controller.lose_sight()
            self.controller.set_moving(False)

    async def _leave(self) -> None:
        if (controller := self.controller) is None:
            return
        try:
            with suppress(DriverError, TimeoutError):
                if controller.moving and not self.health.error and controller.may_stop_anywhere:
                    async with asyncio.timeout(_SHUTDOWN_WAIT):
                        await controller.steering.stop()
        finally:
            self.health.online = False
            controller.set_moving(False)
            self.controller = None
            await controller.steering.close()


def _kind_of(error: Exception) -> ErrorKind:
    if isinstance(error, LoginRefused):
        return "login_refused"
    return "misconfigured" if isinstance(error, Misconfigured | BadInput) else "offline"
