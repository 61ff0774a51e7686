"""What a cue does: it holds a camera for its seconds, or borrows one from the patrol while its object is there."""

import asyncio

from ptzd.access.identity import Identity
from ptzd.control.commands.dispatch import Dispatcher
from ptzd.errors import Failure, unknown
from ptzd.runtime.cameras.aim import goals_for
from ptzd.runtime.clock import now
from ptzd.runtime.following.views import Call
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.cues import Cue
from ptzd.site.model.site import Target
from ptzd_drivers.head import Goal

_MOST_OBJECTS = 200
_EVENT_DELAY = 0.5


class CueAnswers:
    """The answering of cues, with each cue's cooldown and the objects that are present."""

    def __init__(self, patrol: Patrol, tasks: asyncio.TaskGroup) -> None:
        self._patrol = patrol
        self._tasks = tasks
        self._dispatcher = Dispatcher(patrol, None, automatic=True)
        self._quiet_until: dict[str, float] = {}
        self._present: dict[str, tuple[Cue, dict[str, Goal], dict[str, float]]] = {}
        """By name: the cue, its goals, and until when each of its objects counts."""
        for signal in (patrol.signals.site, patrol.signals.mode):
            signal.connect(self._drop_outdated)

    def is_ready(self, name: str, cue: Cue) -> bool:
        """Return whether a cue is on under the profile in force, and its cooldown is over."""
        is_on = self._patrol.following.scene.is_in(cue.profiles)
        return is_on and now() >= self._quiet_until.get(name, 0)

    def begin(self, name: str, cue: Cue, thing: str, seconds: float | None = None) -> None:
        """Answer a cue that `is_ready`. `thing` names its object, which lasts `seconds` unless it is ended."""
        if not cue.while_present:
            self._quiet_until[name] = now() + cue.cooldown
            self._tasks.create_task(self._look(name, cue))
            return
        _, goals, things = self._present.get(name, (cue, {}, {}))
        things = {other: until for other, until in list(things.items())[-_MOST_OBJECTS:] if until > now()}
        try:
            if not things and (goals := self._goals(cue)):
                self._patrol.signals.announce(
                    "cue", cue=name, camera=next(iter(goals)) if len(goals) == 1 else None
                )
        except Failure as error:
            self._quiet_until[name] = now() + cue.cooldown
            self._patrol.signals.announce("cue", warn=True, cue=name, error=str(error))
            return
        if goals:
            self._present[name] = cue, goals, things | {thing: now() + (seconds or cue.longest_stay)}
            self._call(name)

    def end(self, name: str, thing: str) -> None:
        """Note that one of a cue's objects has gone. After the last one, the camera is released."""
        if name in self._present and self._present[name][2].pop(thing, None) is not None:
            self._call(name)

    def _call(self, name: str) -> None:
        _, goals, things = self._present[name]
        self._patrol.following.call(name, Call(goals, max(things.values())) if things else None)

    def _goals(self, cue: Cue) -> dict[str, Goal]:
        patrol, targets = self._patrol, self._patrol.present.targets
        if cue.target is None and cue.position is None:
            assert cue.onvif and cue.onvif.camera
            camera = patrol.fleet[cue.onvif.camera].name
            view = patrol.following.intake.rests.view_at(camera, now() - _EVENT_DELAY)
            return {camera: view} if view else {}
        if cue.target is not None and cue.target not in targets:
            raise unknown("target", cue.target, targets)
        target = Target(position=cue.position) if cue.target is None else targets[cue.target]
        camera_name = cue.camera and patrol.fleet[cue.camera].name
        return goals_for(patrol.visibility.problem, target, name=cue.target, camera=camera_name)

    def _drop_outdated(self, _: None) -> None:
        for name, (cue, _goals, _things) in list(self._present.items()):
            if self._patrol.site.cues.get(name) != cue or not self._patrol.following.scene.is_in(
                cue.profiles
            ):
                del self._present[name]
                self._patrol.following.call(name, None)

    async def _look(self, name: str, cue: Cue) -> None:
        arguments = cue.model_dump(
            include={"target", "position", "camera", "seconds", "priority"}, exclude_none=True
        )
        reply = (await self._dispatcher.execute("look", arguments, Identity(f"cue {name}"))).body
        outcome = {"error": reply["error"]} if "error" in reply else {"camera": reply["data"]["camera"]}
        self._patrol.signals.announce("cue", warn="error" in reply, cue=name, **outcome)
