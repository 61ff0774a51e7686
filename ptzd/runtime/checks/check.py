"""Checking one view of one camera: a picture, its comparison, and what follows."""

import math
from collections.abc import Callable
from typing import TypeVar

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.cameras.views import CheckedView
from ptzd.runtime.checks import jobs
from ptzd.runtime.checks.jobs import Check, Memory
from ptzd.runtime.checks.photographer import Photographer
from ptzd.runtime.checks.verdicts import Verdicts
from ptzd.runtime.clock import now
from ptzd.runtime.pictures.picture import Picture
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.runtime.rate_limit import RateLimit
from ptzd.runtime.storage import aim_corrections
from ptzd.runtime.storage.references import References
from ptzd.runtime.worker import Worker
from ptzd.site.model.part import wholes
from ptzd_calibration.checking.verdict import Verdict
from ptzd_drivers.head import Goal, Pose

T = TypeVar("T")
_RECHECK = 2.0
_WIDE_ENOUGH = 20.0
"""Degrees across, at which any shift that can be corrected is still in the picture."""
_NEW_VIEW_EVERY = 60.0
_NEW_VIEWS_AT_ONCE = 100
_REVISIT_EVERY = 60.0


class ViewCheck:
    """The runner of one camera's picture checks, which it does one at a time."""

    def __init__(
        self, task: CameraTask, fleet: Fleet, taker: PictureTaker, context: SiteContext, comparer: Worker
    ) -> None:
        self.task = task
        self.basis = aim_corrections.basis_of(task.camera)
        self.verdicts = Verdicts(task, context)
        self.photographer = Photographer(task, fleet, taker, context, self._note_pictures_lost)
        self.memory = Memory()
        self.cpu_seconds = 0.0
        self._sight = task.sight
        self._taker = taker
        self._store = taker.store
        self._context = context
        self._comparer = comparer
        self._new_views = RateLimit(1 / _NEW_VIEW_EVERY, burst=_NEW_VIEWS_AT_ONCE)
        self._revisit_at = -math.inf
        self.verdicts.aim.load()

    @property
    def references(self) -> References:
        """The stored pictures that this camera's views are compared with."""
        return self._store.references[self.task.name]

    def is_due(self, view: CheckedView, interval: float) -> bool:
        """Return whether a view should be checked now. One in doubt is due before `interval` is up."""
        is_newly_learnt = view.verdict.is_clear and not view.earlier.is_clear and view.unknowns > 0
        is_soon = self._sight.is_in_doubt(view) or 0 < view.unknowns < 3 or is_newly_learnt
        wait = self.task.camera.picture_interval(
            min(interval, _RECHECK) if is_soon else interval, in_doubt=is_soon
        )
        # A camera that is slow to renew its picture would give the same one twice, as a frozen one does.
        wait = max(wait, self.task.camera.picture_delay and self.task.camera.picture_delay + 1)
        return now() >= max(self.photographer.paused_until, view.checked_at + wait)

    async def run(self, controller: Controller, view: CheckedView) -> None:
        """Take a picture of the view that the head is at, judge it, and act on the verdict."""
        since = controller.steering.position.since
        picture = None
        if await self.photographer.get_ready():
            if controller.steering.position.since != since or not await self._taker.wait_for_steadiness(
                controller
            ):
                return
            picture = await self.photographer.take(controller)
        verdict = await self._judged(view, picture) if picture else Verdict("unknown")
        if self._sight.views.get(view.goal) is not view:
            return
        view.is_unanswered = self.photographer.errors > 0 and bool(self.references.views)
        if verdict.kind == "bare":
            self.verdicts.note_bare(view)
        else:
            self.verdicts.note(view, verdict)
        if picture is None:  # that says nothing of whether the view can be judged
            view.unknowns = min(view.unknowns, 3)
        self._keep_if_in_doubt(view, picture)
        if self._is_worth_a_search(view):
            await self._search(controller, view)
        elif picture and verdict.is_clear:
            await self._revisit_an_old_view(controller)
        self._warn_of_unchecked_views()
        await self.verdicts.aim.save()

    async def _judged(self, view: CheckedView, picture: Picture) -> Verdict:
        if view.goal not in self.references.views:  # a tracker brings new views without end
            if self._new_views.seconds_in_debt():
                return Verdict("unknown")
            if view.checked_at < 0:
                self._new_views.spend(1)
        return await self._compared(picture, view.goal, view.targets, may_learn=self._sight.may_learn(view))

    async def _compared(
        self, picture: Picture, goal: Goal, targets: tuple[str, ...], *, may_learn: bool
    ) -> Verdict:
        time = self._context.signals.steady_clock()
        sight = self._sight
        check = Check(
            picture.jpeg,
            goal,
            targets,
            time,
            may_learn,
            tuple(sight.views),
            picture.group,
            not sight.seems_well,
            picture.place if self.task.camera.motion and isinstance(picture.place, Pose) else None,
        )
        # After a restart, it takes a second picture to show that a freeze has ended.
        may_be_frozen = (
            sight.fault is not None and sight.fault.kind == "frozen" and not self.memory.fingerprint
        )
        async with self._store.references_turn:
            references = self.references
            if found := await self._in_the_worker(jobs.examine, references, self.memory, self._focal, check):
                verdict, learnt, self.memory = found
                references.take_up(learnt)
                return Verdict("unknown") if may_be_frozen and verdict.kind != "blocked" else verdict
        return Verdict("unknown")

    async def _in_the_worker(self, job: Callable[..., T], *arguments: object) -> T | None:
        before = self._comparer.cpu_seconds
        try:
            return await self._comparer.run(job, *arguments)
        except Failure as error:
            self._context.signals.announce(
                "check_failed", warn=True, camera=self.task.name, reason=str(error)
            )
            return None
        finally:
            self.cpu_seconds += self._comparer.cpu_seconds - before

    @property
    def _focal(self) -> float:
        return self.task.camera.frustum.focal / self.task.camera.resolution[0]

    def _keep_if_in_doubt(self, view: CheckedView, picture: Picture | None) -> None:
        name, mismatches = self.task.name, self._store.mismatches
        if picture and view.verdict.kind not in ("matches", "unknown"):
            mismatches[name, view.goal] = picture.jpeg
        doubted = {goal for goal, other in self._sight.views.items() if other.doubted_at is not None}
        for key in [key for key in mismatches if key[0] == name and key[1] not in doubted]:
            del mismatches[key]

    def _is_worth_a_search(self, view: CheckedView) -> bool:
        """Return whether to zoom out in search of a view that shows another scene.

        A search takes the camera off its tour, so a view that another has since vouched for gets none.
        """
        suspects = sum(other.doubted_at is not None for other in self._sight.views.values())
        lost = view.verdict.kind == "different" and not view.searched and isinstance(view.goal, Pose)
        return lost and (view.strikes > 1 or suspects > 1) and not self._sight.seems_well

    async def _search(self, controller: Controller, view: CheckedView) -> None:
        """Zoom out to find how far a lost view has shifted.

        At a long zoom, a small knock leaves nothing of the old picture. A wider one still holds it.
        """
        goal = view.goal
        assert isinstance(goal, Pose)
        view.searched = True
        wide = 1 / (2 * self._focal * math.tan(math.radians(_WIDE_ENOUGH / 2)))
        zooms = [max(1.0, goal.zoom / 2.5)]
        if goal.zoom / 2.5 > 1.2 * wide:
            zooms.append(max(1.0, wide))
        for pose in (goal._replace(zoom=zoom) for zoom in zooms if 1.2 * zoom < goal.zoom):
            if (picture := await self.photographer.take_from(controller, pose)) is None:
                return
            async with self._store.references_turn:
                verdict = await self._in_the_worker(
                    jobs.search, self.references, self._focal, picture.jpeg, pose, goal
                )
            if verdict and verdict.found:
                self.verdicts.note(view, verdict, is_strike=False)
                return

    async def _revisit_an_old_view(self, controller: Controller) -> None:
        """Check a suspect aim at a view that has a reference, but is no longer in the tour.

        Only a match clears a doubt of the aim, and the present tour may have no view with a reference.
        """
        stored = [view for view in self.references.views.values() if view.confirmed]
        if (
            not self._sight.is_suspect
            or now() < self._revisit_at
            or any(view.goal in self._sight.views for view in stored)
        ):
            return
        self._revisit_at = now() + _REVISIT_EVERY
        old = max(stored, key=lambda view: view.confirmed.time if view.confirmed else 0, default=None)
        if (
            old
            and isinstance(old.goal, Pose)
            and (picture := await self.photographer.take_from(controller, old.goal))
        ):
            verdict = await self._compared(picture, old.goal, old.targets, may_learn=False)
            if verdict.kind == "matches":
                self._sight.note_aim_right()

    def _note_pictures_lost(self, reason: str) -> None:
        if self.references.views:  # one that has never given any carries on by its position
            self.verdicts.note_no_pictures(reason)

    def _warn_of_unchecked_views(self) -> None:
        views = [] if self._sight.fault else self._sight.views.values()
        unchecked = wholes(target for view in views if view.unknowns >= 5 for target in view.targets)
        reason = f"its pictures of {', '.join(unchecked[:5])} cannot be judged: too bare, or in a new light"
        self.task.health.warn(
            "views", reason if unchecked and self.photographer.paused_until < now() else None
        )
