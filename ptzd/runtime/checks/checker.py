"""Which view of which camera is checked when."""

import asyncio
from collections.abc import Coroutine
from functools import partial
from pathlib import Path
from typing import Any

import structlog

from ptzd.planning.plan import Stop, Tour
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.checks.budget import CheckBudget
from ptzd.runtime.checks.inspector import Inspector
from ptzd.runtime.checks.views import View
from ptzd.runtime.monitoring.pictures import Pictures
from ptzd.runtime.storage import aim_corrections, panoramas
from ptzd.runtime.storage.references import StoredView, copy_references, remove_others

log = structlog.get_logger()


class Checker:
    """Owns each camera's `Inspector`, and the time that they share."""

    def __init__(
        self, fleet: Fleet, pictures: Pictures, context: SiteContext, state_dir: Path | None
    ) -> None:
        self.inspectors: dict[str, Inspector] = {}
        self.accepted_at: dict[str, float] = {}
        """When each camera's views were last accepted anew, in Unix time."""
        self._fleet = fleet
        self._pictures = pictures
        self._context = context
        self._state_dir = state_dir
        self._budget = CheckBudget()
        self._lock = asyncio.Lock()
        """One for all cameras, as several threads at work would starve the loop that sends the moves."""
        self._followed: dict[str, object] = {}
        self._running: dict[object, asyncio.Task[None]] = {}
        self._views = 0
        self._told_interval = 0.0
        self._purged_for: object = None
        context.signals.plan.connect(self._count_views)
        fleet.added.connect(lambda task: task.created.connect(self._listen_to))

    @property
    def interval(self) -> float | None:
        """Between two checks of a healthy view. None if there are no checks."""
        wanted = self._context.visibility.problem.site.operation.check_pictures
        return None if wanted is False else self._budget.interval(wanted, self._views)

    async def accept(self, name: str) -> None:
        inspector = self.inspectors[name]
        if running := self._running.get(name):
            await asyncio.wait([running], timeout=20)
        inspector.checks.forget()
        self.accepted_at[name] = self._context.signals.steady_clock()
        await inspector.keep_only(lambda _: False)

    async def close(self) -> None:
        await asyncio.gather(
            *(task for task in self._running.values() if task.cancel()), return_exceptions=True
        )

    async def start_afresh(self, name: str) -> None:
        """Forget what was learnt of the device that a camera was before."""
        if name in self.inspectors:
            self.inspectors[name].load_correction()
            await self.accept(name)

    async def copy_references(self, name: str, to: str) -> None:
        """Raises OSError."""
        if self._state_dir:
            async with self._lock:
                await asyncio.to_thread(copy_references, self._state_dir, name, to)

    def rename(self, name: str, to: str) -> None:
        """Have the next `use_site` take up the references that were copied."""
        self.inspectors.pop(to, None)
        if running := self._running.get(name):
            running.cancel()
        if name in self.accepted_at:
            self.accepted_at[to] = self.accepted_at.pop(name)

    def use_site(self) -> None:
        cameras = self._fleet.cameras
        before = self.inspectors
        self.inspectors = {}
        for name, task in cameras.items():
            kept = before.get(name)
            same = kept and (
                kept.camera is task.camera
                or aim_corrections.basis_of(kept.camera) == aim_corrections.basis_of(task.camera)
            )
            if kept and not (same and self.interval is not None):
                kept.checks.forget()
            self.inspectors[name] = (same and kept) or Inspector(
                task, self._fleet, self._pictures, self._context, self._state_dir, self._lock
            )
        self._followed.clear()
        site = self._context.visibility.problem.site
        surroundings = (site.privacy, site.obstacles, {name: task.camera for name, task in cameras.items()})
        if surroundings != self._purged_for:
            self._purged_for = surroundings
            self._start(object(), self._purge())

    async def _purge(self) -> None:
        """Remove the references of cameras that are gone, and every stored picture of a privacy zone."""
        problem = self._context.visibility.problem
        site = problem.site
        if self._state_dir and not self._state_dir.is_file():
            # Boxes may name a camera that the site file has renamed, until a command says which it is now.
            boxes = (
                entry.seen_from for entries in (site.targets, site.privacy) for entry in entries.values()
            )
            names = set(self.inspectors).union(*filter(None, boxes))
            await asyncio.to_thread(remove_others, self._state_dir, names)
            await asyncio.to_thread(panoramas.blank_again, self._state_dir, site)
        for name, inspector in self.inspectors.items():
            if name in site.cameras and (guard := problem.guard(name)):

                def is_public(view: StoredView) -> bool:
                    pictures = (*view.references, view.confirmed)
                    return not any(guard.zones_shown(own.aim) for own in pictures if own)

                for view in inspector.checks.views.values():
                    view.latest = None
                await inspector.keep_only(is_public)

    def _count_views(self, _: None) -> None:
        self._views = sum(len(tour.stops) for tour in self._fleet.tours.values())

    def _listen_to(self, controller: Controller) -> None:
        controller.reporter.at_rest.connect(partial(self._consider, controller))

    def _consider(self, controller: Controller, _: None) -> None:
        name = controller.name
        interval = self.interval
        if (
            interval is None
            or name in self._running
            or controller.health.closed
            or not controller.steering.abilities.snapshot
        ):
            return
        inspector = self.inspectors[name]
        if controller.order.state == "held" or (view := self._view_at(controller, inspector)) is None:
            return
        due, in_doubt = inspector.is_due(view, interval)
        if due and (set_aside := self._budget.take(in_doubt=in_doubt)):
            self._start(name, self._check(inspector, controller, view, set_aside))
            self._tell_if_stretched(interval)

    def _view_at(self, controller: Controller, inspector: Inspector) -> View | None:
        name = controller.name
        if name not in self._fleet.tours and controller.health.failed_views:
            return None  # another node found them, and they wait for the plan
        place = controller.steering.position.view
        tour = self._fleet.tours.get(name, Tour())
        # An idle or paused camera counts for whatever it happens to show, so that is checked too.
        parked = place if controller.order.state != "patrolling" else None
        if self._followed.get(name) != (tour, parked):
            self._followed[name] = (tour, parked)
            stops = list(tour.stops)
            shown = tuple(sorted(self._context.meter.planned_shown_by(name)))
            if (
                parked
                and all(stop.goal != parked for stop in stops)
                and (shown or parked in inspector.checks.views)
            ):
                stops.append(Stop(parked, 0, 0, shown))
            inspector.checks.follow(stops)
        return inspector.checks.views.get(place) if place else None

    async def _check(
        self, inspector: Inspector, controller: Controller, view: View, set_aside: float
    ) -> None:
        before = inspector.cpu_seconds
        try:
            await inspector.check(controller, view)
        finally:
            simulated = (inspector.camera.url or "").startswith("sim:")  # it draws in this process
            drawing = self._pictures.seconds(controller.name) * simulated
            self._budget.settle(set_aside, inspector.cpu_seconds - before + drawing)

    def _tell_if_stretched(self, interval: float) -> None:
        wanted = self._context.visibility.problem.site.operation.check_pictures
        if interval > 1.5 * max(wanted, self._told_interval, 5):
            self._told_interval = interval
            reason = (
                f"to spare the processor, each of {self._views} views is checked only every {interval:.0f} s"
            )
            self._context.signals.announce("checks_stretched", interval=round(interval), reason=reason)

    def _start(self, key: object, job: Coroutine[Any, Any, None]) -> None:
        def finish(task: asyncio.Task[None]) -> None:
            del self._running[key]
            if not task.cancelled() and (error := task.exception()):
                log.error("picture_check_failed", exc_info=error)

        self._running[key] = asyncio.create_task(job)
        self._running[key].add_done_callback(finish)
