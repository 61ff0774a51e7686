"""The running patrol: its parts, wired together."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ptzd.errors import Failure
from ptzd.planning.plan import Plan
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.outside_moves import OutsideMoves
from ptzd.runtime.cameras.positioning import steering_for
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.checks.acceptance import Acceptance
from ptzd.runtime.checks.schedule import CheckSchedule
from ptzd.runtime.clock import now, seconds_suspended
from ptzd.runtime.coverage.meter import SiteMeter
from ptzd.runtime.coverage.visibility import Visibility
from ptzd.runtime.drivers import open_driver
from ptzd.runtime.following.director import Director
from ptzd.runtime.handover.keeper import Handover
from ptzd.runtime.messages.heartbeat import Pulse
from ptzd.runtime.messages.notifier import Notifier
from ptzd.runtime.pictures.eyes import CameraEyes
from ptzd.runtime.pictures.sweeps import Sweeps
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.runtime.pictures.videos import Videos
from ptzd.runtime.plans.activation import Activation
from ptzd.runtime.plans.manager import PlanManager
from ptzd.runtime.plans.worker_client import Planner, WorkerClient
from ptzd.runtime.recording.archive import Archive
from ptzd.runtime.recording.collector import Collector
from ptzd.runtime.recording.incident_pictures import IncidentPictures
from ptzd.runtime.recording.journal import Journal
from ptzd.runtime.recording.recorder import Recorder
from ptzd.runtime.signals import Signals
from ptzd.runtime.site.circumstances import Circumstances
from ptzd.runtime.site.in_force import InForce
from ptzd.runtime.site.keeper import Opened, SiteKeeper, open_site
from ptzd.runtime.site.renaming import Renaming
from ptzd.runtime.site.replacements import Replacements
from ptzd.runtime.storage.last_seen import LastSeen
from ptzd.runtime.storage.preset_notes import PresetNotes
from ptzd.runtime.storage.store import Directory, Store
from ptzd.runtime.worker import InProcess, NewWorker
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.profiles import DEFAULT
from ptzd_drivers import Driver
from ptzd_drivers.positioning.steering import Steering

_TICK = 0.5
_LONGEST_ERRAND = 600.0
_LONGEST_LOCATING = 120.0
"""Finding a new panorama's features takes long on a small host."""


class Patrol:
    """The wiring of the running patrol's parts. It owns nothing else."""

    def __init__(
        self,
        site: Site | Opened,
        state_dir: Path | None = None,
        *,
        store: Store | None = None,
        open_driver: Callable[[str, Site], Driver] = open_driver,
        new_planner: Callable[[], Planner] = WorkerClient,
        new_worker: NewWorker = InProcess,
        wall_clock: Callable[[], float] = time.time,
        suspended: Callable[[], float] = seconds_suspended,
    ) -> None:
        """Build and connect the parts. `site` is the site file's, unless it has been opened beforehand."""
        self.state_dir = state_dir
        """For what stays on this machine."""
        self.restart: Callable[[], None] | None = None
        """Has the daemon start a new patrol, if it can."""
        self.store = store = store or Directory(state_dir)
        opened = site if isinstance(site, Opened) else open_site(site, store, state_dir, wall_clock())
        self.epoch = self.ticked_at = now()
        self.signals = signals = Signals(wall_clock)
        self.meter = SiteMeter(signals)
        self.visibility = Visibility(opened.in_force.problem)
        context = SiteContext(signals, self.meter, self.visibility, self.epoch, store)
        self.keeper = SiteKeeper(opened, context, state_dir, self._use)
        self._context, self._open_driver = context, open_driver
        self._locator = new_worker(_LONGEST_LOCATING)
        self.fleet = fleet = Fleet(
            self._new_steering, lambda name, abilities: self.replacements.vet(name, abilities), context
        )
        self.pictures = PictureTaker(fleet, context, state_dir, new_worker())
        self.checks = CheckSchedule(fleet, self.pictures, context, new_worker())
        self.acceptance = Acceptance(self.checks, self.pictures, context)
        self.sweeps = Sweeps(signals)
        self.videos = Videos(fleet, self.pictures)
        self._activation = Activation(fleet, context)
        self.plans = PlanManager(new_planner, signals, self._activation.activate, store)
        self.replacements: Replacements = Replacements(
            self.keeper, self.acceptance, context, state_dir, self._review_devices
        )
        self._circumstances = Circumstances(
            opened.in_force, fleet, self.replacements, context, self.plans.update
        )
        self.failover = self._circumstances.failover
        self.errands = new_worker(_LONGEST_ERRAND)
        """For long work that nothing urgent must wait behind, such as a report."""
        self.archive = Archive(state_dir, lambda: self.site, signals, self.errands)
        self.recorder = Recorder(
            Journal(state_dir, lambda: self.site, signals, self.errands),
            fleet,
            context,
            lambda: (self.plans.standing, self.plan),
            lambda: self.archive.failure,
        )
        self._collector = Collector(self.archive, fleet, self.pictures, context, self.checks.comparer)
        self.incident_pictures = IncidentPictures(
            self.archive, self.recorder.incidents, fleet, self.pictures, context, self.checks.comparer
        )
        self.following = Director(
            fleet,
            context,
            self.pictures,
            self.archive,
            self.checks.comparer,
            lambda: self.keeper.in_force.mode[0],
            lambda: self._activation.changeover.changes_at,
        )
        self.notifier = Notifier(
            self.keeper, self.recorder, self.incident_pictures, signals, Directory(state_dir), new_worker
        )
        self.following.visitors.noticed.connect(self.notifier.note_visitor)
        self._pulse = Pulse(lambda: self.site, signals)
        self.renaming = Renaming(
            self.keeper,
            fleet,
            self.checks,
            self.acceptance,
            self.replacements,
            self.plans,
            self.recorder,
            self.archive,
            store,
            state_dir,
        )
        self.handover = Handover(fleet, self.checks, self.acceptance, context)
        self._last_seen = LastSeen(store, self.meter, signals.steady_clock)
        self._outside_moves = OutsideMoves(fleet, context)
        self._suspended = suspended
        self._suspended_before = suspended()
        fleet.added.connect(self._listen_to)

    @property
    def site(self) -> Site:
        """The site file with its lasting edits and its calibrations."""
        return self.keeper.in_force.site

    @property
    def present(self) -> Site:
        """The site as it is to be watched just now."""
        return self._circumstances.present

    @property
    def plan(self) -> Plan | None:
        """The plan in force, or None until there is one."""
        return self._activation.plan

    async def run(self) -> None:
        """Patrol until cancelled, and then close every part."""
        try:
            self.meter.track(
                self.visibility.problem.site.targets, self._last_seen.load(self.signals.warn_of_state)
            )
            self._use(None)
            self.handover.restore(self.signals.warn_of_state)
            await self.recorder.begin()
            async with asyncio.TaskGroup() as tasks:
                for part in (
                    self.keeper,
                    self.replacements,
                    self.handover,
                    self.plans,
                    self.recorder,
                    self._last_seen,
                    self.archive,
                    self.incident_pictures,
                    self.following,
                    self.notifier,
                    self._pulse,
                ):
                    tasks.create_task(part.run())
                tasks.create_task(self._collector.begin())
                while True:
                    await asyncio.sleep(_TICK)
                    self._tick()
        finally:
            for closing in (
                self.following,
                self.sweeps,
                self.videos,
                self._collector,
                self.errands,
                self.checks,
                self.pictures,
                self.fleet,
                self._locator,
            ):
                await closing.close()

    async def take_in(self) -> None:
        """Put what other programs have saved for a cluster, such as a calibration, in its store and into force."""
        try:
            changed = await self.store.take_in()
        except OSError as error:
            raise Failure(
                f"what was saved on this machine is not in the cluster yet: {error.strerror}"
            ) from None
        if changed:
            await self.keeper.read_again()

    def _use(self, before: InForce | None) -> None:
        """Hand the site in force to each part, in one step of the loop."""
        in_force, pauses = self.keeper.in_force, self.keeper.pauses
        site_changed = before is None or in_force.lasting is not before.lasting
        if site_changed:
            self.fleet.use(in_force.site.cameras)
        if in_force is not before:
            self.meter.track(in_force.problem.site.targets)
            self._circumstances.use(in_force)
        if site_changed:
            self.fleet.end_forbidden_holds()
            self.pictures.store.use_site(in_force.site)
            for part in (self.checks, self.archive, self.notifier, self._pulse):
                part.use_site()
            self.signals.site.emit(None)
        if in_force.profile != (before and before.profile):
            self.signals.announce("profile", profile=in_force.profile or DEFAULT)
        if site_changed or in_force is before:
            self.fleet.set_paused(
                frozenset(in_force.site.cameras) if pauses.all_paused else pauses.paused, pauses.by
            )
        if site_changed or in_force is before or in_force.mode != (before and before.mode):
            self.signals.mode.emit(None)

    def _new_steering(self, name: str, camera: Camera) -> Steering:
        eyes = partial(
            CameraEyes, name, camera, self.pictures.sources, self._context, self.state_dir, self._locator
        )
        driver = self._open_driver(name, self.visibility.problem.site)
        return steering_for(camera, driver, eyes, PresetNotes(self.store, name))

    def _review_devices(self) -> None:
        self._circumstances.review_devices()
        self.pictures.store.purge()

    def _tick(self) -> None:
        self.ticked_at = now()
        if (slept := self._suspended() - self._suspended_before) > _TICK:
            self._suspended_before += slept
            self.signals.steady_clock.skip(slept)
            self.meter.add_gap(slept)
            self.recorder.note_suspend(slept)
        self.meter.tick()
        self.recorder.tick()
        self._circumstances.tick()
        self.keeper.tick()

    def _listen_to(self, task: CameraTask) -> None:
        task.connected.connect(self._circumstances.note_connection)
        task.health.barred_changed.connect(lambda _: self._circumstances.refresh())
        task.sight.changed.connect(lambda _: self._note_sight(task))
        task.call_failed.connect(lambda _: self.plans.expect_a_change())
        task.created.connect(self._listen_to_moves)

    def _note_sight(self, task: CameraTask) -> None:
        self._circumstances.note_sight(task.name)
        if task.controller:
            task.controller.reporter.refresh()
        if task.sight.is_suspect and self.pictures.gate.is_guarded(task.name):
            self.pictures.store.purge_camera(task.name)
            self._collector.purge_camera(task, task.camera.picture_interval(self.checks.interval or 0))

    def _listen_to_moves(self, controller: Controller) -> None:
        controller.arrived.connect(partial(self._circumstances.note_arrival, controller))
        controller.moved_outside.connect(lambda _: self._outside_moves.note(controller.name))
