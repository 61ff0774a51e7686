"""Keeping the snapshots of a thin link within a budget, with those that add the most sides going first."""

import math

from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.pictures.picture import Picture
from ptzd.site.model.connections import Snapshots
from ptzd.survey.photo_online import Sent, Showing

_MOST_WAITING = 64
_GOLDEN_ANGLE = 137.5


class SnapshotBudget:
    """The pictures that wait to be published, and the time at which the next may go."""

    def __init__(self, patrol: Patrol, settings: Snapshots, pictures: int) -> None:
        self._patrol = patrol
        self._sent = Sent(settings.effective_angle)
        self.interval = settings.period / pictures
        """Spread evenly, the budget holds over any period, wherever that starts."""
        self.due = now() + self.interval
        self._keep_for = max(settings.period, 60.0)
        self._waiting: dict[tuple[str, tuple[str, ...]], Picture] = {}
        """The latest of each stop, oldest first."""
        patrol.signals.site.connect(lambda _: self._waiting.clear())

    def offer(self, picture: Picture) -> None:
        """Add a picture in place of its stop's earlier one. If too many wait, drop the least useful."""
        self._waiting.pop((picture.camera, picture.targets), None)
        self._waiting[picture.camera, picture.targets] = picture
        if len(self._waiting) > _MOST_WAITING:
            targets = self._patrol.present.targets
            gains = {
                stop: self._sent.gain(self._showing(waiting), targets)
                for stop, waiting in self._waiting.items()
            }
            del self._waiting[min(gains, key=gains.__getitem__)]

    def has_one_from(self, camera: str) -> bool:
        """Return whether a picture from this camera is waiting."""
        return any(taken_by == camera for taken_by, _ in self._waiting)

    def spend(self) -> None:
        """Charge the budget for a picture that was asked for, and so cannot wait."""
        self.due = min(self.due + self.interval, now() + self._keep_for + self.interval)

    def take_best(self) -> Picture | None:
        """Remove and return the waiting picture that adds the most, or None. Either way, start a new interval."""
        self.due = now() + self.interval
        oldest = self._patrol.signals.wall_clock() - self._keep_for
        self._waiting = {stop: picture for stop, picture in self._waiting.items() if picture.time >= oldest}
        best = self._sent.choose([*map(self._showing, self._waiting.values())], self._patrol.present.targets)
        return None if best is None else self._waiting.pop(list(self._waiting)[best])

    def _showing(self, picture: Picture) -> Showing:
        site = self._patrol.present

        def bearing(name: str) -> float:
            camera = site.cameras[picture.camera]
            place = site.targets[name].position
            if place and "position" in camera.model_fields_set:
                return math.degrees(math.atan2(camera.position[0] - place[0], camera.position[1] - place[1]))
            return _GOLDEN_ANGLE * list(site.cameras).index(
                picture.camera
            )  # each camera is a side of its own

        return {
            name: bearing(name)
            for name in picture.targets
            if name in site.targets and picture.camera in site.cameras
        }
