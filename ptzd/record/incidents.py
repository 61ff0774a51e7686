"""An incident: one cause, from its start to its end, in words for a client."""

import secrets
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ptzd.record.calendar import Calendar
from ptzd.site.model.messages import IncidentKind


@dataclass
class Incident:
    """One cause of trouble, or one deliberate interruption. `end` is None while it lasts."""

    kind: IncidentKind
    camera: str | None
    cause: str
    """Says what happened, in the past tense."""
    start: float
    end: float | None = None
    noticed: float | None = None
    """Where `start` is only the last time that all was known to be well: when it was found not to be."""
    advice: str = ""
    detail: str = ""
    """What the camera or the planner said, for the installer."""
    is_fault: bool = True
    """False for what someone did on purpose."""
    by: str | None = None
    """Who steered or paused."""
    acknowledged_by: str | None = None
    acknowledged_at: float | None = None
    targets: list[str] = field(default_factory=list)
    """Those that suffered: they went past their limit, or no other camera could take them on."""
    usual_targets: list[str] = field(default_factory=list)
    """Those that the camera watches when all is well."""
    times: int = 1
    """How often it came, with only short breaks between."""
    id: str = ""
    """Given when it is put on record."""

    def overlaps(self, start: float, end: float) -> bool:
        """Return whether the incident touches the time from `start` to `end`. An open one lasts for ever."""
        return self.start <= end and (self.end is None or self.end >= start)

    @property
    def told(self) -> str:
        """The cause, and who has acknowledged it."""
        return self.cause + (f" Acknowledged by {self.acknowledged_by}." if self.acknowledged_by else "")

    def rename_camera(self, name: str, to: str) -> None:
        """Give the incident, and the words of its cause, a camera's new name, if it is about that camera."""
        if self.camera == name:
            self.camera = to
            self.cause = self.cause.replace(f"Camera {name} ", f"Camera {to} ", 1)

    def as_json(self) -> dict[str, Any]:
        """Return every field, with the start and the end rounded to the millisecond."""
        return asdict(self) | {"start": round(self.start, 3), "end": self.end and round(self.end, 3)}


def new_id() -> str:
    """Return a random id for an incident, of twelve hex digits."""
    return secrets.token_hex(6)


def beginning_of(incident: Incident, calendar: Calendar) -> str:
    """Say when it began, or between which times."""
    start = calendar.words(incident.start)
    return f"between {start} and {calendar.words(incident.noticed)[-8:]}" if incident.noticed else start


def named(names: Sequence[str], most: int = 8) -> str:
    """Join names with commas, and say how many more there are beyond `most`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
