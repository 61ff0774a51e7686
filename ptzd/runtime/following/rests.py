"""Where each head has lately been at rest, since a detection tells of a frame that is past."""

from collections import defaultdict, deque
from dataclasses import dataclass
from functools import partial

from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signals
from ptzd_drivers.head import Goal

_REMEMBERED = 8


@dataclass
class _Rest:
    place: Goal
    view: Goal | None
    start: float
    end: float


class Rests:
    """The last few places at which each camera has rested, with their times."""

    def __init__(self, fleet: Fleet, signals: Signals) -> None:
        self._fleet = fleet
        self._rests: dict[str, deque[_Rest]] = defaultdict(partial(deque, maxlen=_REMEMBERED))
        fleet.added.connect(self._listen_to)
        signals.moving.connect(self._note_departure)

    def place_at(self, name: str, time: float) -> Goal | None:
        """Return where a camera rested at that time. None if it was moving, or if that is not known."""
        return rest.place if (rest := self._rest_at(name, time)) else None

    def view_at(self, name: str, time: float) -> Goal | None:
        """Return the goal that a camera had been sent to, if it rested there at that time, or else None."""
        return rest.view if (rest := self._rest_at(name, time)) else None

    def _rest_at(self, name: str, time: float) -> _Rest | None:
        controller, rests = self._fleet[name].controller, self._rests.get(name, ())
        since = controller.steering.position.since if controller and controller.resting_at else None
        return next(
            (rest for rest in rests if rest.start <= time and (time <= rest.end or rest.start == since)), None
        )

    def _listen_to(self, task: CameraTask) -> None:
        task.created.connect(
            lambda controller: controller.reporter.at_rest.connect(partial(self._note, controller))
        )

    def _note(self, controller: Controller, _: None) -> None:
        position, rests = controller.steering.position, self._rests[controller.name]
        if rests and rests[-1].start == position.since:
            rests[-1].end = now()
        elif position.place and position.since is not None:
            rests.append(_Rest(position.place, position.view, position.since, now()))

    def _note_departure(self, name: str) -> None:
        if name not in self._fleet.cameras:
            self._rests.pop(name, None)
            return
        controller, rests = self._fleet[name].controller, self._rests.get(name)
        if (
            controller
            and controller.moving
            and rests
            and rests[-1].start == controller.steering.position.since
        ):
            rests[-1].end = now()
