"""All the cameras, and which order each one is under: a hold, else a pause, else a detour, else its tour."""

import asyncio
import math
from collections.abc import Iterable, Mapping
from functools import partial

from ptzd.errors import Failure, unknown
from ptzd.planning.plan import Tour
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.health import CameraProblem
from ptzd.runtime.cameras.holds import Hold, Holds
from ptzd.runtime.cameras.orders import Detour, Follow, Order, Rest, Stay
from ptzd.runtime.cameras.task import CameraTask, NewSteering, Vet
from ptzd.runtime.signals import Signal
from ptzd.site.model.camera import Camera


class Fleet:
    """The cameras' tasks, with their tours, holds, pauses and detours."""

    def __init__(self, new_steering: NewSteering, vet: Vet, context: SiteContext) -> None:
        self._new_steering = new_steering
        self._vet = vet
        self._context = context
        self.cameras: dict[str, CameraTask] = {}
        self.tours: dict[str, Tour] = {}
        self.paused: frozenset[str] = frozenset()
        self.paused_by: Mapping[str, str] = {}
        self.holds: dict[str, Holds] = {}
        self._detours: dict[str, tuple[Detour, float]] = {}
        self.outranking: dict[str, str] = {}
        """By camera: the zone for which its detour will make targets late."""
        self.added = Signal[CameraTask]()
        self._running: dict[str, asyncio.Task[None]] = {}
        self._leaving: set[asyncio.Task[None]] = set()
        self._expiries: dict[str, asyncio.TimerHandle] = {}

    def __getitem__(self, name: str) -> CameraTask:
        if name not in self.cameras:
            raise unknown("camera", name, self.cameras)
        return self.cameras[name]

    def controller(self, name: str) -> Controller:
        """Return a camera's controller, or raise Failure if the camera is offline."""
        task = self[name]
        if not (task.health.online and task.controller):
            raise Failure(f"{name} is offline: {task.health.error or 'it is still connecting'}")
        return task.controller

    def use(self, cameras: Mapping[str, Camera]) -> None:
        """Start, restart and remove tasks to match these cameras. An unchanged camera carries on."""
        for name, task in list(self.cameras.items()):
            if name not in cameras:
                self._remove(name)
            elif cameras[name] != task.camera:
                self._stop(name)
                task.reconfigure(cameras[name])
                self._start(name)
        for name, camera in cameras.items():
            if name not in self.cameras:
                self._add(name, camera)
        self.cameras = {name: self.cameras[name] for name in cameras}  # listed in the site's order

    def retry_now(self) -> None:
        """Try every camera's connection and barred stops again, as someone may have mended them."""
        for task in self.cameras.values():
            task.retry_now()

    def rename(self, name: str, to: str) -> None:
        """Connect under the new name, with the tour, the holds, the moves and the sight of the old."""
        if (old := self.cameras.get(name)) is None:
            return
        holds = self.holds[name].all
        if name in self.tours:
            self.tours[to] = self.tours[name]
        self._remove(name)
        self._add(to, old.camera)
        self.cameras[to].moves = old.moves
        self.cameras[to].sight.take_over(old.sight)
        for hold in holds:
            self.hold(to, hold)

    def set_problems(self, name: str, problems: Iterable[CameraProblem]) -> None:
        """Replace the problems that the site holds against a camera. One that closes it ends its moves."""
        health = self.cameras[name].health
        if health.set_problems(problems):
            self.holds[name].keep_only(lambda _: not health.closed)
            self._direct(name)
            self._context.signals.camera.emit(name)

    def follow(self, tours: Mapping[str, Tour]) -> None:
        """Give new tours to the cameras that are named. The other cameras keep theirs."""
        for name in tours:
            if name in self.cameras:
                self.tours[name] = tours[name]
                self._direct(name)

    def set_paused(self, names: frozenset[str], by: Mapping[str, str]) -> None:
        """Pause exactly these cameras, and remember who paused each."""
        changed = names ^ self.paused
        self.paused, self.paused_by = names, by
        self._direct_all()
        for name in changed.intersection(self.cameras):
            self._context.signals.camera.emit(name)

    def hold(self, name: str, hold: Hold) -> None:
        """Put a camera under a hold. Raise Failure if a higher hold, or a problem, forbids that."""
        if (closed := self[name].health.closed) and hold.goal is not None:
            raise Failure(closed)
        self.holds[name].take(hold)
        self._direct(name)
        self._context.signals.camera.emit(name)

    def release(self, name: str, hold_id: str | None = None, up_to: float = math.inf) -> None:
        """End a camera's holds up to a priority, or only the one with `hold_id`."""
        self.holds[self[name].name].release(hold_id, up_to)
        self._direct(name)

    def detour(self, name: str, detour: Detour, until: float) -> None:
        """Send a camera off its tour. It goes back by itself, and a hold or a pause ends the detour."""
        self._detours[name] = detour, until
        self._direct(name)

    def end_detour(self, name: str) -> None:
        """End a camera's detour, if it is on one."""
        if self._detours.pop(name, None):
            self._direct(name)

    def end_forbidden_holds(self) -> None:
        """End every hold and detour whose goal the site no longer permits."""
        problem = self._context.visibility.problem
        self._detours = {
            name: detour for name, detour in self._detours.items() if problem.permits(name, detour[0].goal)
        }
        for name, holds in self.holds.items():
            holds.keep_only(partial(problem.permits, name))
        self._direct_all()

    async def close(self) -> None:
        """Stop every camera's task, and wait for them all to end."""
        for name in list(self.cameras):
            self._stop(name)
        await asyncio.gather(*self._leaving, return_exceptions=True)

    def _add(self, name: str, camera: Camera) -> None:
        self.cameras[name] = task = CameraTask(name, camera, self._new_steering, self._vet, self._context)
        self.holds[name] = Holds(name)
        self.added.emit(task)
        self._start(name)

    def _start(self, name: str) -> None:
        self._running[name] = asyncio.create_task(self.cameras[name].run(), name=f"camera {name}")
        self._direct(name)
        self._context.signals.camera.emit(name)

    def _remove(self, name: str) -> None:
        self._stop(name)
        del self.cameras[name], self.holds[name]
        self._context.signals.camera.emit(name)
        self._context.signals.moving.emit(name)
        self.tours.pop(name, None)

    def _stop(self, name: str) -> None:
        self._detours.pop(name, None)
        if expiry := self._expiries.pop(name, None):
            expiry.cancel()
        if controller := self.cameras[name].controller:
            controller.reporter.leave()
        running = self._running.pop(name)
        running.cancel()
        self._leaving.add(running)
        running.add_done_callback(self._leaving.discard)

    def _direct_all(self) -> None:
        for name in self.cameras:
            self._direct(name)

    def _direct(self, name: str) -> None:
        task = self.cameras[name]
        if expiry := self._expiries.pop(name, None):
            expiry.cancel()
        if (hold := self.holds[name].top) or name in self.paused or task.health.closed:
            self._detours.pop(name, None)
        if hold:
            self._expiries[name] = asyncio.get_running_loop().call_at(hold.expires, self._direct, name)
        elif detour := self._detours.get(name):
            self._expiries[name] = asyncio.get_running_loop().call_at(detour[1], self.end_detour, name)
        task.command(self._order(name, hold))

    def _order(self, name: str, hold: Hold | None) -> Order:
        if hold:
            return Rest("held") if hold.goal is None else Stay(hold.goal, hold.targets)
        if name in self.paused:
            return Rest("paused")
        if name in self._detours:
            return self._detours[name][0]
        tour = None if self.cameras[name].health.closed else self.tours.get(name)
        return Follow(tour) if tour and tour.stops else Rest("idle")
