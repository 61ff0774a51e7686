"""The figures of a stretch of time, and how those of several stretches add up."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from pydantic import TypeAdapter

_SAME_TIME = 0.1


@dataclass
class Breach:
    """A time in which a target went past its limit. A line or an area may have several gaps in one."""

    name: str
    start: float
    end: float
    seconds: float
    """The longest gap in it."""
    max_gap: float
    cause: str = ""
    is_cut: bool = False
    """It is a piece of a gap that reaches beyond the visits that were read."""

    @property
    def due(self) -> float:
        """The time at which the limit was passed."""
        return min(self.start + self.max_gap, self.end)


@dataclass
class TargetFigures:
    """How one target was watched in a stretch of time, in seconds, and on what evidence."""

    running: float = 0.0
    """Seconds for which ptzd ran and the target was to be watched."""
    watched: float = 0.0
    """For a line or an area, the mean over the parts that can be seen."""
    picture: float = 0.0
    position: float = 0.0
    assumed: float = 0.0
    worst_gap: float = 0.0
    unlisted_breaches: int = 0
    """Only the longest of a day are listed."""
    max_gap: float = 0.0
    blind: float | None = None
    why: str = ""
    """These three are as they last were."""

    def add(self, later: "TargetFigures") -> None:
        """Add a later stretch: sum the times, keep the worst gap, and take its demand if it has one."""
        for key in ("running", "watched", "picture", "position", "assumed", "unlisted_breaches"):
            setattr(self, key, getattr(self, key) + getattr(later, key))
        self.worst_gap = max(self.worst_gap, later.worst_gap)
        self.max_gap = later.max_gap or self.max_gap
        if later.blind is not None:
            self.blind, self.why = later.blind, later.why


@dataclass
class CameraFigures:
    """How long one camera ran, was down and was blind in a stretch of time, and how often it moved."""

    running: float = 0.0
    moves: int = 0
    downtime: float = 0.0
    """Offline or stuck."""
    blind: float = 0.0
    """It answered, but could not see."""

    def add(self, later: "CameraFigures") -> None:
        """Add each figure of a later stretch to this one's."""
        for key, value in vars(later).items():
            setattr(self, key, getattr(self, key) + value)


@dataclass
class Figures:
    """The figures of every target and camera for one stretch of time, and its breaches."""

    running: float = 0.0
    targets: dict[str, TargetFigures] = field(default_factory=dict)
    cameras: dict[str, CameraFigures] = field(default_factory=dict)
    breaches: list[Breach] = field(default_factory=list)
    """One that crosses from one stretch into the next is here twice, until they are `joined`."""

    def add(self, later: "Figures") -> None:
        """Add a later stretch to this one. Its breaches are appended, and not yet joined."""
        self.running += later.running
        for name, target in later.targets.items():
            self.targets.setdefault(name, TargetFigures()).add(target)
        for name, camera in later.cameras.items():
            self.cameras.setdefault(name, CameraFigures()).add(camera)
        self.breaches += later.breaches

    def packed(self) -> bytes:
        """Return the figures as compressed JSON, for the database."""
        return zlib.compress(_FIGURES.dump_json(self))

    @staticmethod
    def unpacked(packed: bytes) -> "Figures":
        """Read figures back from what `packed` gave."""
        return _FIGURES.validate_json(zlib.decompress(packed))


_FIGURES = TypeAdapter(Figures)


def joined(breaches: list[Breach]) -> list[Breach]:
    """Put the pieces of each gap together, and then make one breach of the gaps that overlap."""
    gaps = overlapping_as_one(breach for breach in breaches if breach.is_cut)
    for gap in gaps:
        gap.seconds, gap.is_cut = gap.end - gap.start, False
    return overlapping_as_one([*gaps, *(breach for breach in breaches if not breach.is_cut)])


def overlapping_as_one(breaches: Iterable[Breach]) -> list[Breach]:
    """Make one breach of those in which the same target was overdue without a break."""
    found: list[Breach] = []
    for breach in sorted(breaches, key=lambda breach: (breach.name, breach.due)):
        last = found[-1] if found else None
        if last is None or last.name != breach.name or breach.due > last.end + _SAME_TIME:
            found.append(replace(breach))
        else:
            last.start, last.end = min(last.start, breach.start), max(last.end, breach.end)
            last.seconds, last.cause = max(last.seconds, breach.seconds), last.cause or breach.cause
    return found
