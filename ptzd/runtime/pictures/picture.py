"""A picture, with when and where it was taken."""

from dataclasses import dataclass
from typing import Any

from ptzd.planning.plan import goal_as_json
from ptzd_drivers.head import Goal


@dataclass(frozen=True)
class Picture:
    """A camera's JPEG, with when and where it was taken and the targets that it shows."""

    camera: str
    jpeg: bytes
    time: float
    """In Unix time."""
    place: Goal | None
    """None unless the head is known to have rested there throughout."""
    targets: tuple[str, ...]
    rested_since: float | None = None
    is_measured: bool = False
    """The camera read that place back. Otherwise it was only sent there."""
    group: str | None = None
    """Names the key frame that it was made from, if it is from a stream."""

    def as_json(self) -> dict[str, Any]:
        """Describe the picture for the APIs, without the JPEG itself."""
        where = goal_as_json(self.place) | {"measured": self.is_measured} if self.place else {}
        return {"camera": self.camera, "time": self.time, **where, "targets": list(self.targets)}
