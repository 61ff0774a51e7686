"""Taking one camera's pictures at the right moments, and getting them examined."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.holds import Hold
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.checks.camera_checks import CameraChecks
from ptzd.runtime.checks.views import View
from ptzd.runtime.clock import Backoff, now
from ptzd.runtime.monitoring.pictures import Pictures
from ptzd.runtime.storage import aim_corrections
from ptzd.runtime.storage.references import References, StoredView
from ptzd.site.model.part import wholes
from ptzd_calibration.checking.verdict import Verdict
from ptzd_drivers.head import Pose

if TYPE_CHECKING:
    from ptzd.runtime.checks.examiner import Examiner

T = TypeVar("T")
_STEADY = 1.0
"""Seconds at rest after which focus, exposure and a stream have caught up."""
_ROOM = 0.7
_RECHECK = 2.0
_WIDE_ENOUGH = 20.0
"""Degrees across, at which any shift that can be corrected is still in the picture."""
_NEW_VIEW_EVERY = 60.0
_NEW_VIEWS_AT_ONCE = 100


class Inspector:
    """Owns one camera's references, and the check that is under way."""

    def __init__(
        self,
        task: CameraTask,
        fleet: Fleet,
        pictures: Pictures,
        context: SiteContext,
        state_dir: Path | None,
        lock: asyncio.Lock,
    ) -> None:
        self.camera = task.camera
        self.checks = CameraChecks(task, context, self._correct)
        self.references = References(state_dir, task.name, aim_corrections.basis_of(task.camera))
        self._lock = lock
        """Shared by all cameras, and held while a thread works on any one's references."""
        self.cpu_seconds = 0.0
        self._task = task
        self._fleet = fleet
        self._pictures = pictures
        self._context = context
        self._examiner: Examiner | None = None
        self._unsaved_correction = False
        self._pause = Backoff(5, 900)
        self._paused_until = -math.inf
        self._misses = 0
        self._new_views_until = -math.inf
        self.load_correction()

    def load_correction(self) -> None:
        stored = aim_corrections.load(self._context.store, self._task.name, self._task.camera)
        if stored != self._task.correction:
            self._task.correct_aim(stored)

    def is_due(self, view: View, interval: float) -> tuple[bool, bool]:
        """Also whether it is in doubt."""
        doubted_at = self.checks.doubted_at
        failed = view.goal in self._task.health.failed_views
        in_doubt = (
            failed or view.doubted_at is not None or (doubted_at is not None and view.checked_at < doubted_at)
        )
        soon = in_doubt or 0 < view.unknowns < 3
        wait = min(interval, _RECHECK) if soon else interval
        return now() >= max(self._paused_until, view.checked_at + wait), in_doubt

    async def check(self, controller: Controller, view: View) -> None:
        since = controller.steering.position.since
        assert since is not None
        await asyncio.sleep(
            min(since + _STEADY, controller.leaves_at - _ROOM - self._pictures.seconds(controller.name))
            - now()
        )
        if controller.moving or controller.steering.position.since != since:
            return
        jpeg = await self._picture(controller)
        if jpeg is None:
            self.checks.note(view, Verdict("unknown"))
            return
        verdict = await self._examine(view, jpeg)
        if self.checks.views.get(view.goal) is not view:
            return
        self.checks.note(view, verdict, jpeg)
        if self._is_worth_a_search(view):
            await self._search(controller, view)
        self._warn_of_unchecked_views()
        if self._unsaved_correction:
            await self._save_correction()

    async def keep_only(self, wanted: Callable[[StoredView], bool]) -> None:
        async with self._lock:
            await asyncio.to_thread(self.references.keep_only, wanted)

    async def _picture(self, controller: Controller) -> bytes | None:
        """None unless the head rested where it is now throughout."""
        since = controller.steering.position.since
        try:
            picture = await self._pictures.take_for_a_check(controller.name)
            trouble = (
                None
                if picture.place and picture.rested_since == since
                else "its pictures take longer than its stays; raise planning.dwell"
            )
        except Failure as error:
            trouble = str(error)
        self._misses = self._misses + 1 if trouble else 0
        if self._misses > 1:
            self._paused_until = now() + self._pause.next()
        elif not trouble:
            self._pause.reset()
        if self._misses in (0, 4):
            self._task.health.warn("pictures", trouble and f"its views are not checked: {trouble}")
        return None if trouble else picture.jpeg

    async def _examine(self, view: View, jpeg: bytes) -> Verdict:
        if view.goal not in self.references.views:  # a tracker brings new views without end
            if self._new_views_until - now() > _NEW_VIEWS_AT_ONCE * _NEW_VIEW_EVERY:
                return Verdict("unknown")
            self._new_views_until = max(self._new_views_until, now()) + _NEW_VIEW_EVERY * (
                view.checked_at < 0
            )
        may_learn = self.checks.seems_well and view.goal not in self._task.health.failed_views
        facts = (
            jpeg,
            view.goal,
            view.targets,
            self._context.signals.steady_clock(),
            may_learn,
            list(self.checks.views),
        )

        def examine(examiner: "Examiner") -> Verdict:
            from ptzd.runtime.checks.examiner import Check

            return examiner.examine(Check(*facts))

        return await self._in_a_thread(examine)

    async def _in_a_thread(self, job: Callable[["Examiner"], T]) -> T:
        def run() -> T:
            from ptzd.runtime.checks.examiner import Examiner  # OpenCV takes time and memory to load

            self._examiner = self._examiner or Examiner(self.references, self._focal)
            began = time.thread_time()
            try:
                return job(self._examiner)
            finally:
                self.cpu_seconds += time.thread_time() - began

        async with self._lock:
            return await asyncio.to_thread(run)

    @property
    def _focal(self) -> float:
        return self.camera.frustum.focal / self.camera.resolution[0]

    def _is_worth_a_search(self, view: View) -> bool:
        """A search takes the camera off its tour, so a view that another has since vouched for gets none."""
        suspects = sum(own.doubted_at is not None for own in self.checks.views.values())
        lost = view.verdict.kind == "different" and not view.searched and isinstance(view.goal, Pose)
        return lost and (view.strikes > 1 or suspects > 1) and not self.checks.seems_well

    async def _search(self, controller: Controller, view: View) -> None:
        """At a long zoom, a small knock leaves nothing of the old picture. A wider one still holds it."""
        goal = view.goal
        assert isinstance(goal, Pose)
        view.searched = True
        wide = 1 / (2 * self._focal * math.tan(math.radians(_WIDE_ENOUGH / 2)))
        zooms = [max(1.0, goal.zoom / 2.5), *[max(1.0, wide)] * (goal.zoom / 2.5 > 1.2 * wide)]
        for pose in (goal._replace(zoom=zoom) for zoom in zooms if 1.2 * zoom < goal.zoom):
            if (jpeg := await self._picture_from(controller, pose)) is None:
                return
            verdict = await self._in_a_thread(lambda own, wider=jpeg, at=pose: own.search(wider, at, goal))  # type: ignore[misc]
            if verdict.found:
                self.checks.note(view, verdict)
                return

    async def _picture_from(self, controller: Controller, pose: Pose) -> bytes | None:
        name = controller.name
        free = self._fleet.holds[name].top is None and name not in self._fleet.paused
        if not (
            free
            and self._context.visibility.problem.permits(name, pose)
            and self._task.moves.free_at <= now()
        ):
            return None
        hold = Hold(pose, now() + controller.move_time(None, pose) + 8, 0, "picture check")
        self._fleet.hold(name, hold)
        self._task.moves.spend()
        try:
            while controller.steering.position.goal != pose or controller.moving:
                if self._fleet.holds[name].top is not hold:
                    return None
                await asyncio.sleep(0.05)
            await asyncio.sleep(_STEADY / 2)
            return await self._picture(controller) if controller.steering.position.goal == pose else None
        finally:
            with suppress(Failure):
                self._fleet.release(name, hold.id)

    def _warn_of_unchecked_views(self) -> None:
        views = self.checks.views.values()
        unchecked = wholes(target for view in views if view.unknowns >= 5 for target in view.targets)
        reason = f"its pictures of {', '.join(unchecked[:5])} cannot be judged: too bare, or in a new light"
        self._task.health.warn("views", reason if unchecked else None)

    def _correct(self, correction: tuple[float, float]) -> None:
        self._unsaved_correction |= correction != self._task.correction
        self._task.correct_aim(correction)

    async def _save_correction(self) -> None:
        self._unsaved_correction = False
        try:
            await aim_corrections.save(
                self._context.store, self._task.name, self.camera, self._task.correction
            )
        except OSError as error:
            self._context.signals.warn_of_state(f"the corrected aim cannot be saved: {error.strerror}")
