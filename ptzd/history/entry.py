"""One picture of the history: what is known of it, and where its file lies."""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from ptzd.history.framing import Framing
from ptzd_drivers.head import Pose

FOLDER = "pictures"
VISITOR = "#visitor "
Role = Literal["reference", "present"]
"""Of an incident's pictures: how the view usually looks, and how it looked then."""


@dataclass(frozen=True)
class Entry:
    """One picture of the history: how it is framed, and when it was taken."""

    framing: Framing
    time: float
    """In Unix time, to the millisecond."""
    is_doubted: bool = False
    """A later check found that the camera could not see, or pointed wrong, at about this time."""

    @property
    def file(self) -> str:
        """The picture's path, relative to the history's folder."""
        return file_of(self.framing.target, self.time)

    def as_json(self) -> dict[str, Any]:
        """Return the entry as the API gives it. Without a pose, pan, tilt and zoom are None and `preset` is set."""
        framing, place, cut = self.framing, self.framing.place, self.framing.cut
        return {
            "time": self.time,
            "camera": framing.camera,
            **(
                place._asdict()
                if isinstance(place, Pose)
                else dict.fromkeys(Pose._fields) | {"preset": place}
            ),
            "azimuth": framing.azimuth,
            "elevation": framing.elevation,
            "hfov": cut and cut.hfov,
            "doubted": self.is_doubted,
        }


def file_of(target: str, time: float) -> str:
    """Return a picture's relative path: its UTC day, a hash of the target's name, and the milliseconds."""
    digest = hashlib.sha256(target.encode()).hexdigest()[:16]
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d}/{digest}/{round(time * 1000)}.jpg"


def name_for(incident: str, role: Role) -> str:
    """Return what an incident's picture is filed under. No target's name holds a #."""
    return f"#{incident} {role}"


def name_for_a_visitor(visitor: str) -> str:
    """Return what a visitor's picture is filed under, in the place of a target's name."""
    return f"{VISITOR}{visitor}"
