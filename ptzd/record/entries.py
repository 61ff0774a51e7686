"""What the record is made of. Every time is a Unix time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ptzd.record.incidents import Incident

Evidence = Literal["picture", "position", "assumed"]
EVIDENCE: tuple[Evidence, ...] = ("picture", "position", "assumed")
"""Strongest first."""
CameraState = Literal["present", "down", "blind"]
"""It is part of the site; it is offline or stuck; it cannot see."""
ROUNDING = 0.05
"""Seconds by which a gap may pass its limit without being a breach."""


class Visit(NamedTuple):
    """A time for which a settled camera showed these points, and these parts of lines and areas."""

    camera: str
    targets: frozenset[str]
    start: float
    end: float
    evidence: Evidence


class Withdrawal(NamedTuple):
    """A note that what a camera showed of these targets in this time does not count after all."""

    camera: str
    targets: frozenset[str] | None
    """None for all."""
    start: float
    end: float


@dataclass(frozen=True)
class Demand:
    """What is asked for one target."""

    max_gap: float
    parts: Mapping[str, float] | None = None
    """For a line or an area: the parts that it is judged by, and each one's share of those."""
    blind: float = 0.0
    """The share of it that the usual plan does not show."""
    why: str = ""
    """Why that is not shown."""


@dataclass
class TargetSpan:
    """A time for which a target was to be watched, with one demand."""

    name: str
    demand: Demand
    since: float
    """When it was last seen, as far as was known at the start."""
    start: float
    end: float | None = None


@dataclass
class CameraSpan:
    """A time for which a camera was in one state. `end` is None while that lasts."""

    name: str
    state: CameraState
    start: float
    end: float | None = None


@dataclass(frozen=True)
class Chunk:
    """A time for which ptzd ran, with what the cameras did in it."""

    start: float
    end: float
    visits: list[Visit]
    moves: Mapping[str, int]


@dataclass
class Batch:
    """What is written in one transaction. A span or an incident replaces its earlier state."""

    chunks: list[Chunk] = field(default_factory=list)
    withdrawals: list[Withdrawal] = field(default_factory=list)
    targets: list[TargetSpan] = field(default_factory=list)
    cameras: list[CameraSpan] = field(default_factory=list)
    incidents: list[Incident] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)

    def put_before(self, later: "Batch", most: int) -> None:
        """Give these entries back to a later batch, which then keeps the `most` newest of each kind."""
        for kind, entries in vars(self).items():
            setattr(later, kind, [*entries, *getattr(later, kind)][-most:])
