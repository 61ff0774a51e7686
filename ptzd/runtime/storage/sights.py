"""What was last known of each camera's sight."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from ptzd.runtime.storage.references import StoredView
from ptzd.runtime.storage.store import Store
from ptzd.site.model.part import StoredTargetId
from ptzd_drivers.head import Goal

FILE = "views.json"


@dataclass(frozen=True)
class FailedView:
    """A stop whose pictures say that it does not show its targets. It stays in the tour, and counts for nothing."""

    targets: tuple[StoredTargetId, ...]
    reason: str
    kind: str = "turned"
    since: float = 0.0
    """In Unix time."""


@dataclass(frozen=True)
class Fault:
    """A fault in the sight of a whole camera, which holds at every pose."""

    kind: str
    text: str
    since: float
    """In Unix time."""


class SavedSight(BaseModel):
    """What was known of one camera's sight as a whole, as it is stored."""

    basis: str
    """A new calibration or heading ends all that was known."""
    address: str = ""
    """By which it is known if the site file gives it a new name."""
    has_references: bool = False
    """On this machine's disk."""
    zones_doubted_at: float | None = None
    fault: Fault | None = None
    is_suspect: bool = False


class LentReference(BaseModel):
    """A reference picture that one node stores for the others."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    camera: str
    view: StoredView
    jpeg: bytes


class Sights(BaseModel):
    """The content of views.json: each camera's failed views, faults and time of acceptance."""

    version: Literal[1] = 1
    failed: dict[str, list[tuple[Goal, FailedView]]]
    accepted_at: dict[str, float]
    cameras: dict[str, SavedSight] = {}
    references: list[LentReference] = []


def is_suspect(store: Store, name: str, basis: str) -> bool:
    """Return whether a camera's pictures last said that it points wrong.

    A damaged file may have said so, and therefore counts as yes.
    """
    try:
        content = store.read(FILE)
        saved = None if content is None else Sights.model_validate_json(content).cameras.get(name)
    except (OSError, ValidationError):
        return True
    return (
        saved is not None
        and (saved.is_suspect or saved.zones_doubted_at is not None)
        and saved.basis == basis
    )
