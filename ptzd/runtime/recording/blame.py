"""Which targets suffer from which incident."""

import math
from collections import defaultdict
from collections.abc import Mapping

from ptzd.planning.plan import Plan
from ptzd.record.entries import Demand
from ptzd.record.incidents import Incident
from ptzd.runtime.recording.incident_log import IncidentLog
from ptzd.site.model.part import whole, wholes

_ONE_PART = 0.005


class Blame:
    """The judge of which targets suffer from which incident, by what the two plans say of each.

    Targets go by the user's names.
    """

    def __init__(self, log: IncidentLog) -> None:
        self.usual_gaps: dict[str, float | None] = {}
        """What the standing plan promises."""
        self._log = log
        self._standing: Plan | None = None
        self._usual_targets: dict[str, tuple[str, ...]] = {}
        self._let_down: set[str] = set()
        """Those that the plan in force serves worse than asked, though the standing plan does not."""

    def use(self, standing: Plan | None, in_force: Plan | None, demands: Mapping[str, Demand]) -> None:
        """Take in the standing plan and the plan in force, and find the targets that are served worse now."""
        if standing and standing is not self._standing:
            self._standing = standing
            self._usual_targets = {
                camera: wholes(target for stop in tour.stops for target in stop.targets)
                for camera, tour in standing.cameras.items()
            }
            gaps: dict[str, list[float]] = defaultdict(list)
            for name, promise in standing.targets.items():
                gaps[whole(name)] += [] if promise.gap is None else [promise.gap]
            self.usual_gaps = {name: max(promised, default=None) for name, promised in gaps.items()}
        self._let_down = {
            name
            for name, promise in (in_force.targets.items() if in_force else ())
            if (demand := demands.get(name)) and (usual := self.usual_gaps.get(name)) is not None
            if promise.gap is None
            or usual <= demand.max_gap < promise.gap
            or (promise.share is not None and promise.share < 1 - demand.blind - _ONE_PART)
        }

    def usual_targets(self, camera: str | None) -> tuple[str, ...]:
        """Return the targets that the standing plan gives a camera."""
        return self._usual_targets.get(camera or "", ())

    def assign(self, overdue: Mapping[str, float]) -> list[str]:
        """Add the targets that suffer to their incidents, and return the overdue ones that no incident explains.

        `overdue` has a Unix time for each. An incident that was over by then is not to blame.
        """
        of_cameras = [incident for incident in self._log.lasting if incident.camera]
        for incident in of_cameras:
            self._log.entrust(incident, self.usual_targets(incident.camera))
            self._log.blame(incident, self._let_down.intersection(incident.usual_targets))
        unexplained = set(overdue)
        for incident in self._log.recent.values() if overdue else ():
            ended = math.inf if incident.end is None else incident.end
            suffering = [name for name in self._at_risk(incident, overdue) if overdue[name] <= ended]
            self._log.blame(incident, suffering)
            unexplained.difference_update(suffering)
        # Their own cameras are well, but have taken on the work of another.
        for incident in of_cameras:
            self._log.blame(incident, unexplained & self._let_down)
        unexplained -= self._let_down if of_cameras else set()
        # A tracker's passing targets are in no standing plan, and are worth no incident.
        return sorted(unexplained & self.usual_gaps.keys() if self._standing else unexplained)

    def _at_risk(self, incident: Incident, overdue: Mapping[str, float]) -> list[str]:
        if incident.camera:
            usual = incident.usual_targets or self.usual_targets(incident.camera)
            return [name for name in usual if name in overdue]
        if incident.kind in ("not_running", "paused"):
            return [name for name in overdue if self.usual_gaps.get(name, 0) is not None]
        return [name for name in incident.targets if name in overdue and incident.kind != "late"]
