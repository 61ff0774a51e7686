"""Taking one camera's pictures for its checks, at moments when its head is at rest."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.holds import PICTURE_CHECK, Hold
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.clock import Backoff, now
from ptzd.runtime.pictures.picture import Picture
from ptzd.runtime.pictures.sources import NoPicture
from ptzd.runtime.pictures.taker import STEADY, PictureTaker
from ptzd_drivers.head import Pose

_ERRORS_TO_BE_LOST = 3
_LONGEST_PAUSE_WHEN_LOST = 60.0


class Photographer:
    """The taker of one camera's pictures for its checks, which pauses when it cannot get them."""

    def __init__(
        self,
        task: CameraTask,
        fleet: Fleet,
        taker: PictureTaker,
        context: SiteContext,
        lost: Callable[[str], None],
    ) -> None:
        """Start with no missed pictures.

        `lost` is called with the reason, whenever the camera has failed to give several pictures in a row.
        """
        self.paused_until = -math.inf
        self._task = task
        self._fleet = fleet
        self._taker = taker
        self._context = context
        self._lost = lost
        self._pause = Backoff(5, 900)
        self._misses = 0
        self.errors = 0
        """Pictures in a row that the camera has failed to give."""

    def retry_now(self) -> None:
        """End the pause that missed pictures have caused."""
        self.paused_until = -math.inf
        self._pause.reset()

    async def get_ready(self) -> bool:
        """Open the camera's stream if it needs one, and return whether that worked."""
        try:
            await self._taker.get_ready(self._task.name)
        except Failure as error:
            self._note_miss(error)
            return False
        return True

    async def take(self, controller: Controller) -> Picture | None:
        """Take a picture. Return None if that fails, or if the head did not rest in one place throughout."""
        since = controller.steering.position.since
        try:
            picture = await self._taker.take_for_a_check(controller.name)
            self.errors = 0
            if not (picture.place and picture.rested_since == since):
                raise Failure("its pictures take longer than its stays; raise planning.dwell")
        except Failure as error:
            self._note_miss(error)
            return None
        self._misses = 0
        self._pause.reset()
        self._task.health.warn("pictures", None)
        return picture

    async def take_from(self, controller: Controller, pose: Pose) -> Picture | None:
        """Take the camera off its tour for one picture, if nobody else has it."""
        name = controller.name
        is_free = self._fleet.holds[name].top is None and name not in self._fleet.paused
        if not (
            is_free
            and self._context.visibility.problem.permits(name, pose)
            and self._task.moves.free_at <= now()
        ):
            return None
        hold = Hold(pose, now() + controller.move_time(None, pose) + 8, 0, PICTURE_CHECK)
        self._fleet.hold(name, hold)
        self._task.moves.spend()
        try:
            while controller.steering.position.goal != pose or controller.moving:
                if name not in self._fleet.holds or self._fleet.holds[name].top is not hold:
                    return None
                await asyncio.sleep(0.05)
            await asyncio.sleep(STEADY / 2)
            return await self.take(controller) if controller.steering.position.goal == pose else None
        finally:
            with suppress(Failure):
                self._fleet.release(name, hold.id)

    def _note_miss(self, error: Failure) -> None:
        self._misses += 1
        if isinstance(error, NoPicture) and self._task.health.working:
            self.errors += 1
        if self.errors >= _ERRORS_TO_BE_LOST:
            self._lost(str(error))
        if self._misses > 1:
            for view in self._task.sight.views.values():  # none will be checked for a while
                view.is_confirmed = False
            pause = self._pause.next()
            self.paused_until = now() + (
                min(pause, _LONGEST_PAUSE_WHEN_LOST) if self._task.sight.fault else pause
            )
        if self._misses == 4 and not self._task.sight.fault:
            self._task.health.warn("pictures", f"its views are not checked: {error}")
