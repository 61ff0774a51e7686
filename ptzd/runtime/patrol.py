"""The running patrol: the site, the operators' overrides and the cameras' health, kept in one plan."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ptzd.errors import Failure
from ptzd.planning.parts.cutter import Cutter
from ptzd.planning.plan import Plan
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.learnt_limits import LearntLimits
from ptzd.runtime.cameras.task import CameraTask, OpenDriver
from ptzd.runtime.checks.checker import Checker
from ptzd.runtime.clock import now, seconds_suspended
from ptzd.runtime.coverage.gaps import Watch
from ptzd.runtime.coverage.meter import SiteMeter
from ptzd.runtime.coverage.visibility import Visibility
from ptzd.runtime.drivers import open_driver
from ptzd.runtime.handover.keeper import Handover
from ptzd.runtime.monitoring.causes import cause_of_breach
from ptzd.runtime.monitoring.daily_totals import DailyTotals
from ptzd.runtime.monitoring.failover import Failover
from ptzd.runtime.monitoring.outside_moves import OutsideMoves
from ptzd.runtime.monitoring.pictures import Pictures
from ptzd.runtime.monitoring.sweeps import Sweeps
from ptzd.runtime.monitoring.videos import Videos
from ptzd.runtime.plans.activation import Activation
from ptzd.runtime.plans.manager import PlanManager, Situation
from ptzd.runtime.plans.worker.client import Planner, WorkerClient
from ptzd.runtime.signals import Signals
from ptzd.runtime.storage.calibrations import with_calibrations, without_calibrations
from ptzd.runtime.storage.last_seen import LastSeen
from ptzd.runtime.storage.overrides import FILE as OVERRIDES_FILE
from ptzd.runtime.storage.overrides import Overrides, OverrideStore
from ptzd.runtime.storage.store import Directory, Store
from ptzd.site import Site
from ptzd.site.model.profiles import DEFAULT
from ptzd_drivers.steering import Arrival

_TICK = 0.5


class Patrol:
    """Owns the site and its profile, and wires the other parts together."""

    def __init__(
        self,
        site: Site,
        state_dir: Path | None = None,
        *,
        store: Store | None = None,
        cutter: Cutter | None = None,
        open_driver: OpenDriver = open_driver,
        new_planner: Callable[[], Planner] = WorkerClient,
        wall_clock: Callable[[], float] = time.time,
        suspended: Callable[[], float] = seconds_suspended,
    ) -> None:
        self.written = site
        """As in the file, with its calibrations."""
        self.site = site
        """And with the privacy zones that commands have added."""
        self.state_dir = state_dir
        """For what stays on this machine."""
        self.store = store or Directory(state_dir)
        self.profile: str | None = None
        self.epoch = self.ticked_at = now()
        self.signals = signals = Signals(wall_clock)
        self.meter = SiteMeter(signals)
        self.cutter = cutter or Cutter(site).prepare()
        self.present = site
        """With the profile, the runtime targets, and what has been learnt of the cameras."""
        self.visibility = Visibility(self.cutter.applied_to(site))
        context = SiteContext(signals, self.meter, self.visibility, self.epoch, self.store)
        self.fleet = Fleet(open_driver, context)
        self.pictures = Pictures(self.fleet, context)
        self.checker = Checker(self.fleet, self.pictures, context, state_dir)
        self.sweeps = Sweeps(signals)
        self.videos = Videos(self.fleet, context)
        self.failover = Failover(self.fleet, signals)
        self.totals = DailyTotals(
            state_dir,
            lambda: self.site,
            self.fleet,
            self.meter,
            signals,
            lambda target: cause_of_breach(target, self.fleet, context, self.plans.standing),
        )
        self._activation = Activation(self.fleet, context)
        self.plans = PlanManager(new_planner, signals, self._activation.activate, self.store)
        self.handover = Handover(self.fleet, self.checker, context)
        self._overrides = OverrideStore(self.store, self.warn_of_state)
        self._last_seen = LastSeen(self.store, self.meter, signals.steady_clock)
        self._earlier: dict[str, Watch] = {}
        self._suspended = suspended
        self._suspended_before = suspended()
        self._outside_moves = OutsideMoves(self.fleet, context)
        self._normal = self._normal_in_parts = site
        self._learnt: dict[str, LearntLimits] = {}
        self.fleet.added.connect(self._listen_to)

    @property
    def plan(self) -> Plan | None:
        return self._activation.plan

    @property
    def overrides(self) -> Overrides:
        return self._overrides.current

    async def run(self) -> None:
        try:
            self._earlier = self._last_seen.load(self.warn_of_state)
            self.use(self.written, self.cutter)
            self.handover.restore(self.warn_of_state)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.handover.run())
                tasks.create_task(self.plans.run())
                tasks.create_task(self.totals.run())
                tasks.create_task(self._last_seen.run())
                tasks.create_task(self.save_dropped_overrides())
                while True:
                    await asyncio.sleep(_TICK)
                    self._tick()
        finally:
            await self.sweeps.close()
            await self.videos.close()
            await self.checker.close()
            await self.pictures.close()
            await self.fleet.close()

    def use(self, site: Site, cutter: Cutter | None = None) -> list[str]:
        """Returns the targets whose overrides have given way to an edit of the site file."""
        self.written = site
        self.site = site = self.overrides.with_zones(site)
        self.cutter = cutter if cutter and site is self.written else Cutter(site)
        overridden = self.overrides.targets
        self._overrides.current = self.overrides.carried_to(site)
        if dropped := [name for name in overridden if name not in self.overrides.targets]:
            self.signals.announce("overrides_dropped", warn=True, targets=dropped)
        kept = {name: own for name, own in self._learnt.items() if site.cameras.get(name) == own.camera}
        self._learnt = {name: kept.get(name) or LearntLimits(camera) for name, camera in site.cameras.items()}
        self.fleet.use(site.cameras)
        self.failover.review(site.operation.share_after)
        self._choose_profile(again=True)
        self._refresh()
        self.fleet.end_forbidden_holds()
        self._apply_pauses()
        self.signals.site.emit(None)
        return dropped

    async def save_dropped_overrides(self) -> None:
        try:
            if self._overrides.has_unsaved_targets:
                await self._overrides.save()
        except Failure as error:
            self.warn_of_state(str(error))

    async def take_in(self) -> None:
        """What other programs have saved for a cluster, such as a calibration, goes in its store and into force."""
        try:
            changed = await self.store.take_in()
        except OSError as error:
            raise Failure(
                f"what was saved on this machine is not in the cluster yet: {error.strerror}"
            ) from None
        if OVERRIDES_FILE in changed:
            self._overrides.read_again()
        if changed:
            self.use(with_calibrations(without_calibrations(self.written), self.store, self.warn_of_state))

    async def override(self, **changes: Any) -> None:
        """In force at once, and saved when this returns."""
        self._overrides.current = self.overrides.model_copy(update=changes)
        if "privacy" in changes:
            self.use(self.written)
        elif self._choose_profile() or "targets" in changes:
            self._refresh()
        if "targets" not in changes:
            self._apply_pauses()
        await self._overrides.save()

    def warn_of_state(self, reason: str) -> None:
        self.signals.announce("state_problem", warn=True, reason=reason)

    def _apply_pauses(self) -> None:
        self.fleet.set_paused(
            frozenset(self.site.cameras) if self.overrides.all_paused else self.overrides.paused
        )
        self.signals.mode.emit(None)

    def _tick(self) -> None:
        self.ticked_at = now()
        if (slept := self._suspended() - self._suspended_before) > _TICK:
            self._suspended_before += slept
            self.signals.steady_clock.skip(slept)
            self.meter.add_gap(slept)
        self.meter.tick()
        cameras_changed = self.failover.review(self.site.operation.share_after)
        if any(
            [
                cameras_changed,
                self._choose_profile(),
                self._overrides.drop_expired(self.signals.steady_clock()),
            ]
        ):
            self._refresh()

    def _choose_profile(self, *, again: bool = False) -> bool:
        """Whether it has changed."""
        site = self.site
        chosen = self.overrides.profile
        scheduled = (
            site.scheduled_profile(self.signals.wall_clock()) if site.profiles and chosen != DEFAULT else None
        )
        before = self.profile
        self.profile = chosen if chosen in site.profiles else scheduled
        if again or self.profile != before:
            self._normal = site.with_profile(self.profile)
            self._normal_in_parts = self.cutter.applied_to(self._normal)
        if self.profile != before:
            self.signals.announce("profile", profile=self.profile or DEFAULT)
            self.signals.mode.emit(None)
        return self.profile != before

    def _refresh(self) -> None:
        normal = self._normal_in_parts
        out = self.failover.out
        cameras = {
            name: learnt.applied(
                [own.stop for own in self.fleet[name].health.barred.values()],
                self.fleet[name].health.failed_views,
            )
            for name, learnt in self._learnt.items()
        }
        self.present = normal.model_copy(
            update={"cameras": cameras, "targets": self.overrides.applied_to(self._normal)}
        )
        present = self.cutter.applied_to(self.present)
        self.visibility.use(present)
        self.meter.track(present.targets, self._earlier)
        self._earlier = {}
        usable = present.model_copy(
            update={"cameras": {name: own for name, own in cameras.items() if name not in out}}
        )
        self.plans.update(Situation(normal, normal if usable == normal else usable))

    def _listen_to(self, task: CameraTask) -> None:
        task.connected.connect(self._on_connected)
        task.health.barred_changed.connect(lambda _: self._refresh())
        task.call_failed.connect(lambda _: self.plans.expect_a_change())
        task.created.connect(
            lambda controller: controller.arrived.connect(partial(self._on_arrival, controller))
        )
        task.created.connect(
            lambda controller: controller.moved_outside.connect(
                lambda _: self._outside_moves.note(controller.name)
            )
        )

    def _on_connected(self, controller: Controller) -> None:
        if (learnt := self._learnt[controller.name]).learn_reach(controller.steering.abilities):
            head = learnt.applied().usable
            reach = {"pan": head.pan, "tilt": head.tilt, "zoom": head.zoom}
            self.signals.announce("camera_limits", warn=True, camera=controller.name, **reach)
            self._refresh()

    def _on_arrival(self, controller: Controller, arrival: Arrival) -> None:
        if (learnt := self._learnt[controller.name]).learn_pace(arrival):
            controller.slowness = learnt.slowness
            self.signals.announce(
                "camera_pace", warn=learnt.slowness > 1, camera=controller.name, slowness=learnt.slowness
            )
            self._refresh()
