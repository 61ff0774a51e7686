"""The running patrol: the site, what operators wish and how the cameras fare, kept in one plan."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ptzd.errors import Failure
from ptzd.planning.plan import Plan
from ptzd.runtime.cameras.controller import Pilot, Surroundings
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.holds import OPERATOR, Lease
from ptzd.runtime.cameras.learnt_limits import Lessons
from ptzd.runtime.cameras.task import CameraTask, OpenDriver
from ptzd.runtime.clock import now
from ptzd.runtime.coverage.gaps import GapMeter
from ptzd.runtime.coverage.visibility import Witness
from ptzd.runtime.drivers import open_driver
from ptzd.runtime.monitoring.daily_totals import Recorder
from ptzd.runtime.monitoring.failover import Availability
from ptzd.runtime.monitoring.pictures import Pictures
from ptzd.runtime.plans.activation import Adoption
from ptzd.runtime.plans.manager import Replanner, Situation
from ptzd.runtime.plans.worker.client import Planner, WorkerPlanner
from ptzd.runtime.signals import Signals
from ptzd.runtime.storage.overrides import Wishes, WishStore
from ptzd.site import Site
from ptzd.site.model.profiles import DEFAULT
from ptzd_drivers.steering import Arrival

_TICK = 0.5
_STRANGER = "something else"


class Patrol:
    def __init__(
        self,
        site: Site,
        state_dir: Path | None = None,
        *,
        open_driver: OpenDriver = open_driver,
        new_planner: Callable[[], Planner] = WorkerPlanner,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        self.site, self.state_dir = site, state_dir
        """`site` is as in the file, with its calibrations."""
        self.profile: str | None = None
        self.epoch = self.ticked_at = now()
        self.signals = signals = Signals(wall_clock)
        self.meter, self.witness = GapMeter(signals), Witness(site)
        around = Surroundings(signals, self.meter, self.witness, self.epoch)
        self.fleet = Fleet(open_driver, around)
        self.pictures = Pictures(self.fleet, around)
        self.availability = Availability(self.fleet, signals)
        self.recorder = Recorder(state_dir, lambda: self.site, self.fleet, self.meter, signals)
        self._adoption = Adoption(self.fleet, around)
        self.replanner = Replanner(new_planner, signals, self._adoption.adopt, state_dir)
        self._store = WishStore(state_dir, self.warn_of_state)
        self._normal = site
        self._lessons: dict[str, Lessons] = {}
        self.fleet.added.connect(self._befriend)

    @property
    def plan(self) -> Plan | None:
        return self._adoption.plan

    @property
    def wishes(self) -> Wishes:
        return self._store.current

    @property
    def present(self) -> Site:
        """With the profile, the runtime targets, and what has been learnt of the cameras."""
        return self.witness.problem.site

    async def run(self) -> None:
        try:
            self.use(self.site)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.replanner.run())
                tasks.create_task(self.recorder.run())
                while True:
                    await asyncio.sleep(_TICK)
                    self._tick()
        finally:
            await self.pictures.close()
            await self.fleet.close()

    def use(self, site: Site) -> None:
        self.site, self._store.current = site, self.wishes.carried_to(site)
        kept = {name: own for name, own in self._lessons.items() if site.cameras.get(name) == own.camera}
        self._lessons = {name: kept.get(name) or Lessons(camera) for name, camera in site.cameras.items()}
        self.fleet.use(site.cameras)
        self.availability.review(site.operation.share_after)
        self._choose_profile(again=True)
        self._refresh()
        self.fleet.end_forbidden_holds()
        self._pause_as_wished()
        self.signals.site.emit(None)

    async def wish(self, **changes: Any) -> None:
        """In force at once, and on the disk when this returns."""
        self._store.current = self.wishes.model_copy(update=changes)
        if self._choose_profile() or "targets" in changes:
            self._refresh()
        if "targets" not in changes:
            self._pause_as_wished()
        await self._store.save()

    def warn_of_state(self, reason: str) -> None:
        self.signals.announce("state_problem", warn=True, reason=reason)

    def _pause_as_wished(self) -> None:
        self.fleet.set_paused(frozenset(self.site.cameras) if self.wishes.all_paused else self.wishes.paused)
        self.signals.mode.emit(None)

    def _tick(self) -> None:
        self.ticked_at = now()
        self.meter.tick()
        cameras_changed = self.availability.review(self.site.operation.share_after)
        if any(
            [cameras_changed, self._choose_profile(), self._store.drop_expired(self.signals.wall_clock())]
        ):
            self._refresh()

    def _choose_profile(self, *, again: bool = False) -> bool:
        """Whether it has changed."""
        site, wished = self.site, self.wishes.profile
        scheduled = (
            site.scheduled_profile(self.signals.wall_clock()) if site.profiles and wished != DEFAULT else None
        )
        before, self.profile = self.profile, wished if wished in site.profiles else scheduled
        if again or self.profile != before:
            self._normal = site.with_profile(self.profile)
        if self.profile != before:
            self.signals.announce("profile", profile=self.profile or DEFAULT)
            self.signals.mode.emit(None)
        return self.profile != before

    def _refresh(self) -> None:
        normal, out = self._normal, self.availability.out
        cameras = {name: lessons.applied for name, lessons in self._lessons.items()}
        present = normal.model_copy(update={"cameras": cameras, "targets": self.wishes.applied_to(normal)})
        self.witness.use(present)
        self.meter.track(present.targets)
        usable = present.model_copy(
            update={"cameras": {name: own for name, own in cameras.items() if name not in out}}
        )
        self.replanner.update(Situation(normal, normal if usable == normal else usable))

    def _befriend(self, task: CameraTask) -> None:
        task.connected.connect(self._on_connected)
        task.faltered.connect(lambda _: self.replanner.expect_a_change())
        task.created.connect(lambda pilot: pilot.arrived.connect(partial(self._on_arrival, pilot)))
        task.created.connect(lambda pilot: pilot.pushed.connect(lambda _: self._yield(pilot.name)))

    def _on_connected(self, pilot: Pilot) -> None:
        if (lessons := self._lessons[pilot.name]).learn_reach(pilot.steering.abilities):
            head = lessons.applied.usable
            reach = {"pan": head.pan, "tilt": head.tilt, "zoom": head.zoom}
            self.signals.announce("camera_limits", warn=True, camera=pilot.name, **reach)
            self._refresh()

    def _on_arrival(self, pilot: Pilot, arrival: Arrival) -> None:
        if (lessons := self._lessons[pilot.name]).learn_pace(arrival):
            pilot.slowness = lessons.slowness
            self.signals.announce(
                "camera_pace", warn=lessons.slowness > 1, camera=pilot.name, slowness=lessons.slowness
            )
            self._refresh()

    def _yield(self, name: str) -> None:
        """To whatever has moved the camera, as to an operator."""
        lease = self.fleet[name].leases.top
        if name in self.fleet.paused or (lease and lease.goal is None and lease.holder != _STRANGER):
            return
        seconds = self.site.operation.yield_for
        if not (lease and lease.holder == _STRANGER):
            self.signals.announce("camera_moved", warn=True, camera=name, yield_for=seconds)
        with suppress(Failure):
            self.fleet.hold(name, Lease(None, now() + max(seconds, 1.5), OPERATOR, _STRANGER))
