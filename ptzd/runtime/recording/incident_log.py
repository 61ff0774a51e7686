"""Turning the causes that are present at each moment into incidents. Nothing here does I/O."""

import math
from collections.abc import Iterable
from dataclasses import replace

from ptzd.record.incidents import Incident, new_id
from ptzd.runtime.recording.causes import key_of
from ptzd.runtime.signals import Signal

_SAME_WITHIN = 60.0
"""Seconds after its end within which a cause that comes back is the same incident."""
_TO_SHOW_AGAIN = 30.0
"""Seconds after a start in which the faults of the last run can be found again."""
_REMEMBERED = 3600.0


class IncidentLog:
    """The incidents that still last, and those that have ended lately."""

    def __init__(self) -> None:
        self.recent: dict[str, Incident] = {}
        """By id."""
        self.changed = Signal[Incident]()
        self._latest: dict[object, Incident] = {}
        """By the key of their cause."""
        self._unconfirmed: dict[str, float] = {}
        """By id: those that the last run left open, and when that ended."""
        self._confirm_by = -math.inf
        self._unwritten: dict[str, Incident] = {}

    @property
    def has_news(self) -> bool:
        """Whether any incident has changed since the last `take`."""
        return bool(self._unwritten)

    @property
    def lasting(self) -> list[Incident]:
        """The incidents that have not ended."""
        return [incident for incident in self.recent.values() if incident.end is None]

    def resume(self, incidents: Iterable[Incident], ended: float, time: float, *, may_last: bool) -> None:
        """Take up the incidents that an earlier run left open when it `ended`."""
        self._confirm_by = time + _TO_SHOW_AGAIN
        for incident in incidents:
            self.recent[incident.id] = incident
            if may_last and incident.kind != "steered":
                self._latest[key_of(incident)] = incident
                self._unconfirmed[incident.id] = ended
            else:
                self._end(incident, ended)

    def review(self, present: Iterable[Incident], time: float) -> None:
        """Open an incident for each new cause, and end those whose cause has gone."""
        lasting = {self.note(cause, time).id for cause in present}
        for incident in list(self.recent.values()):
            if incident.id in lasting:
                self._unconfirmed.pop(incident.id, None)
            elif incident.end is None and (incident.id not in self._unconfirmed or time > self._confirm_by):
                self._end(incident, self._unconfirmed.pop(incident.id, time))
            elif incident.end is not None and abs(time - incident.end) > _REMEMBERED:
                del self.recent[incident.id]
                if self._latest.get(key_of(incident)) is incident:
                    del self._latest[key_of(incident)]

    def note(self, cause: Incident, time: float) -> Incident:
        """Return the incident that a cause belongs to, which may be a new one."""
        key = key_of(cause)
        incident = self._latest.get(key)
        if incident is None or (
            incident.end is not None and min(cause.start, time) > incident.end + _SAME_WITHIN
        ):
            incident = replace(cause, id=new_id())
            self._latest[key] = self.recent[incident.id] = incident
            self.note_change(incident)
            return incident
        if incident.end is not None:
            incident.end, incident.times = cause.end, incident.times + 1
            self.note_change(incident)
        # One failed view is how a covered camera begins and ends, so that never takes the place of more.
        if cause.kind not in (incident.kind, "view_failed"):
            incident.kind, incident.cause = cause.kind, cause.cause
            incident.advice, incident.detail = cause.advice, cause.detail
            self.note_change(incident)
        if cause.start < incident.start and incident.times == 1:
            incident.start, incident.noticed = cause.start, incident.noticed or cause.noticed
            self.note_change(incident)
        self.blame(incident, cause.targets)
        return incident

    def blame(self, incident: Incident, targets: Iterable[str]) -> None:
        """Add targets to those that suffer from an incident."""
        if new := set(targets).difference(incident.targets):
            incident.targets = sorted(new.union(incident.targets))
            self.note_change(incident)

    def entrust(self, incident: Incident, targets: Iterable[str]) -> None:
        """Note the targets that an incident's camera usually watches."""
        if new := set(targets).difference(incident.usual_targets):
            incident.usual_targets = sorted(new.union(incident.usual_targets))
            self._unwritten[incident.id] = incident

    def rename_camera(self, name: str, to: str, time: float) -> None:
        """Move a camera's incidents to its new name.

        The camera connects anew, so its faults are given a moment to show again.
        """
        self._confirm_by = time + _TO_SHOW_AGAIN
        for incident in [incident for incident in self.recent.values() if incident.camera == name]:
            is_latest = self._latest.get(key_of(incident)) is incident
            if is_latest:
                del self._latest[key_of(incident)]
            incident.rename_camera(name, to)
            if incident.end is None:
                self._unconfirmed[incident.id] = time
            if is_latest:
                self._latest[key_of(incident)] = incident
            self.note_change(incident)

    def take(self) -> list[Incident]:
        """Hand over copies of the incidents that have changed."""
        changed, self._unwritten = self._unwritten, {}
        return [replace(incident) for incident in changed.values()]

    def _end(self, incident: Incident, time: float) -> None:
        incident.end = max(incident.start, time)
        self.note_change(incident)

    def note_change(self, incident: Incident) -> None:
        """Mark an incident to be written, and tell the listeners of it."""
        self._unwritten[incident.id] = incident
        self.changed.emit(incident)
