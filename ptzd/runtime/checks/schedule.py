"""Which view of which camera is checked when."""

import asyncio
from functools import partial

import structlog

from ptzd.planning.plan import Stop, Tour
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.cameras.views import CheckedView
from ptzd.runtime.checks.budget import CheckBudget
from ptzd.runtime.checks.check import ViewCheck
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.runtime.storage import aim_corrections
from ptzd.runtime.storage.references import address_of, copy_references
from ptzd.runtime.worker import Worker

_REFERENCES_LOST = (
    "its reference pictures are damaged or gone, so nothing shows that it still points right. "
    "Check its picture and send accept_views, or restore a backup"
)
log = structlog.get_logger()


class CheckSchedule:
    """The schedule of all picture checks, which share one worker and one budget of time."""

    def __init__(self, fleet: Fleet, taker: PictureTaker, context: SiteContext, comparer: Worker) -> None:
        self.cameras: dict[str, ViewCheck] = {}
        self.comparer = comparer
        self._fleet = fleet
        self._taker = taker
        self._context = context
        self._budget = CheckBudget()
        self._followed: dict[str, object] = {}
        self._running: dict[str, asyncio.Task[None]] = {}
        self._unchecked: set[str] = set()
        self._views = 0
        self._told_interval = 0.0
        context.signals.plan.connect(self._count_views)
        fleet.added.connect(self._listen_to)

    @property
    def interval(self) -> float | None:
        """The seconds between two checks of a healthy view, or None if there are no checks."""
        wanted = self._context.visibility.problem.site.operation.check_pictures
        return None if wanted is False else self._budget.interval(wanted, self._views)

    def is_checked(self, name: str) -> bool:
        """Return whether picture checks are on, both for the site and for this camera."""
        return self.interval is not None and self._fleet[name].camera.check_pictures

    async def finish(self, name: str) -> None:
        """Wait for the camera's check that is under way, if there is one."""
        if running := self._running.get(name):
            await asyncio.wait([running], timeout=20)

    def retry_now(self) -> None:
        """End every camera's pause after missed pictures."""
        for check in self.cameras.values():
            check.photographer.retry_now()

    async def close(self) -> None:
        """Cancel the checks under way, and close the worker."""
        await asyncio.gather(
            *(task for task in self._running.values() if task.cancel()), return_exceptions=True
        )
        await self.comparer.close()

    async def copy_references(self, name: str, to: str) -> None:
        """Copy a camera's references on disk to a new name. Raise OSError if that fails."""
        store = self._taker.store
        if store.state_dir:
            async with store.references_turn:
                await asyncio.to_thread(copy_references, store.state_dir, name, to)

    def rename(self, name: str, to: str) -> None:
        """Have the next `use_site` take up the references that were copied."""
        self.cameras.pop(to, None)
        self._taker.store.references.pop(to, None)
        if running := self._running.get(name):
            running.cancel()

    def use_site(self) -> None:
        """Match the checks to the site's cameras. A camera whose aim is defined anew starts afresh."""
        before, self.cameras = self.cameras, {}
        gone = {
            address: check.task.sight
            for name, check in before.items()
            if name not in self._fleet.cameras and (address := address_of(check.task.camera))
        }
        for name, running in self._running.items():
            if name not in self._fleet.cameras:
                running.cancel()
        for name, task in self._fleet.cameras.items():
            kept = before.get(name)
            is_same = kept and kept.task is task and kept.basis == aim_corrections.basis_of(task.camera)
            if kept and not is_same:
                task.sight.forget()
                task.sight.doubt_zones(is_doubted=False)  # they follow from its new calibration or heading
            elif not self.is_checked(name):
                self.doubt_zones_if(name, is_suspect=task.sight.is_suspect)
                task.sight.forget()
            elif kept is None and (sight := gone.get(address_of(task.camera))):
                task.sight.take_over(sight)
            if not self._taker.gate.is_guarded(name):
                task.sight.doubt_zones(is_doubted=False)
            self.cameras[name] = (is_same and kept) or ViewCheck(
                task, self._fleet, self._taker, self._context, self.comparer
            )
            if self.is_checked(name) and self.cameras[name].references.is_lost:
                self.note_references_lost(name)
            elif self.is_checked(name) and name in self._unchecked and self.cameras[name].references.views:
                task.sight.doubt()
        self._unchecked = {name for name in self.cameras if not self.is_checked(name)}
        self._followed.clear()

    def doubt_zones_if(self, name: str, *, is_suspect: bool) -> None:
        """Doubt a camera's privacy zones, if its aim is suspect and it can see a zone.

        Call this when a suspicion of the aim is dropped without a picture that clears it.
        """
        if is_suspect and self._taker.gate.is_guarded(name):
            self._fleet[name].sight.doubt_zones()

    def note_references_lost(self, name: str, *, has_vanished: bool = False) -> None:
        """Mark a camera as faulty because its reference pictures are damaged or gone."""
        if has_vanished:
            self._context.signals.warn_of_state(
                f"the reference pictures of {name} are gone from the state directory"
            )
        self._fleet[name].sight.set_fault("references_lost", _REFERENCES_LOST)

    def _count_views(self, _: None) -> None:
        self._views = sum(len(tour.stops) for tour in self._fleet.tours.values())

    def _listen_to(self, task: CameraTask) -> None:
        task.created.connect(
            lambda controller: controller.reporter.at_rest.connect(partial(self._consider, controller))
        )
        task.connected.connect(self._note_connection)

    def _note_connection(self, controller: Controller) -> None:
        """Doubt a camera that has just connected, as it may have been turned, covered or swapped meanwhile."""
        check = self.cameras[controller.name]
        check.photographer.retry_now()
        if self.is_checked(controller.name) and check.references.views:
            check.task.sight.doubt()

    def _consider(self, controller: Controller, _: None) -> None:
        name, interval = controller.name, self.interval
        if interval is None or name in self._running or controller.health.closed or not self.is_checked(name):
            return
        check = self.cameras[name]
        if (view := self._view_at(controller, check)) is None or not check.is_due(view, interval):
            return
        if set_aside := self._budget.take(in_doubt=check.task.sight.is_in_doubt(view)):
            self._running[name] = asyncio.create_task(self._check(check, controller, view, set_aside))
            self._running[name].add_done_callback(partial(self._note_end, name))
            self._tell_if_stretched(interval)

    def _view_at(self, controller: Controller, check: ViewCheck) -> CheckedView | None:
        name, sight = controller.name, check.task.sight
        place = controller.steering.position.view
        if controller.order.state in ("held", "following"):  # off its tour, only a doubt is worth a picture
            return sight.views.get(place) if place and sight.state == "doubted" else None
        if name not in self._fleet.tours and (sight.failed or sight.state != "seeing"):
            return None  # these are from before the start, and wait for the plan
        tour = self._fleet.tours.get(name, Tour())
        # An idle or paused camera counts for whatever it happens to show, so that is checked too.
        parked = place if controller.order.state != "patrolling" else None
        if self._followed.get(name) != (tour, parked):
            self._followed[name] = (tour, parked)
            stops = list(tour.stops)
            if parked and all(stop.goal != parked for stop in stops):
                shown = tuple(
                    sorted(self._context.visibility.shown(name, controller.steering.position.place, ()))
                )
                if shown or parked in sight.views or sight.state != "seeing":
                    stops.append(Stop(parked, 0, 0, shown))
            sight.follow(stops)
        sight.end_doubt_if_all_tried(parked)
        return sight.views.get(place) if place else None

    async def _check(
        self, check: ViewCheck, controller: Controller, view: CheckedView, set_aside: float
    ) -> None:
        before = check.cpu_seconds
        try:
            await check.run(controller, view)
        finally:
            simulated = (check.task.camera.url or "").startswith("sim:")  # it draws in this process
            drawing = self._taker.seconds(controller.name) if simulated else 0.0
            self._budget.settle(set_aside, check.cpu_seconds - before + drawing)

    def _note_end(self, name: str, task: asyncio.Task[None]) -> None:
        del self._running[name]
        if not task.cancelled() and (error := task.exception()):
            log.error("picture_check_failed", exc_info=error)

    def _tell_if_stretched(self, interval: float) -> None:
        wanted = self._context.visibility.problem.site.operation.check_pictures
        if interval > 1.5 * max(wanted, self._told_interval, 5):
            self._told_interval = interval
            reason = (
                f"to spare the processor, each of {self._views} views is checked only every {interval:.0f} s"
            )
            self._context.signals.announce("checks_stretched", interval=round(interval), reason=reason)
