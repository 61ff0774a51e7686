"""Warning when a camera's stays are too short for Frigate to detect anything."""

from ptzd.planning.frigate_stays import too_short_for_frigate
from ptzd.runtime.patrol import Patrol


class StayWarnings:
    """The keeper of each camera's warning that its tour's stays are too short for Frigate."""

    def __init__(self, patrol: Patrol) -> None:
        self._patrol = patrol
        patrol.signals.plan.connect(self._review)
        patrol.signals.camera.connect(self._review_one)  # a reconnection clears its warnings

    def _review(self, _: None) -> None:
        for name in self._patrol.fleet.cameras:
            self._review_one(name)

    def _review_one(self, name: str) -> None:
        if task := self._patrol.fleet.cameras.get(name):
            tour = self._patrol.fleet.tours.get(name) if task.camera.frigate else None
            task.health.warn("frigate", too_short_for_frigate(tour) if tour else None)
