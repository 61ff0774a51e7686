"""An incident: one cause, from its start to its end, in words for a client."""

import secrets
from dataclasses import asdict, dataclass, field
from typing import Any

from ptzd.site.model.messages import IncidentKind


@dataclass
class Incident:
    kind: IncidentKind
    camera: str | None
    cause: str
    """Says what happened, in the past tense."""
    start: float
    end: float | None = None
    advice: str = ""
    detail: str = ""
    """What the camera or the planner said, for the installer."""
    is_fault: bool = True
    """False for what someone did on purpose."""
    by: str | None = None
    """Who steered."""
    targets: list[str] = field(default_factory=list)
    """Those that suffered: they went past their limit, or no other camera could take them on."""
    usual_targets: list[str] = field(default_factory=list)
    """Those that the camera watches when all is well."""
    times: int = 1
    """How often it came, with only short breaks between."""
    id: str = ""
    """Given when it is put on record."""

    def overlaps(self, start: float, end: float) -> bool:
        return self.start <= end and (self.end is None or self.end >= start)

    def rename_camera(self, name: str, to: str) -> None:
        if self.camera == name:
            self.camera = to
            self.cause = self.cause.replace(f"Camera {name} ", f"Camera {to} ", 1)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"start": round(self.start, 3), "end": self.end and round(self.end, 3)}


def new_id() -> str:
    return secrets.token_hex(6)
