"""How each of a camera's views has fared in its checks."""

import math
from dataclasses import dataclass, field

from ptzd.runtime.clock import now
from ptzd_calibration.checking.verdict import Verdict, degrees_apart
from ptzd_drivers.head import Goal, Pose

STRIKES_TO_FAIL = 3
MOST_CORRECTED = 5.3
"""Degrees. A little over 5, so that a knock of 5 is not refused for noise."""


@dataclass
class View:
    goal: Goal
    targets: tuple[str, ...]
    verdict: Verdict = field(default_factory=lambda: Verdict("unknown"))
    earlier: Verdict = field(default_factory=lambda: Verdict("unknown"))
    checked_at: float = -math.inf
    good_at: float = field(default_factory=now)
    doubted_at: float | None = None
    """When its pictures stopped matching."""
    strikes: int = 0
    unknowns: int = 0
    searched: bool = False
    latest: bytes | None = None
    """Kept only while it is in doubt."""

    @property
    def tilt(self) -> float:
        return self.goal.tilt if isinstance(self.goal, Pose) else 0.0

    @property
    def degrees_off(self) -> float:
        return degrees_apart(self.verdict.offset, (0, 0), self.tilt)

    def agrees_with(self, offset: tuple[float, float]) -> bool:
        return degrees_apart(self.verdict.offset, offset, self.tilt) <= max(0.25, 0.15 * math.hypot(*offset))


def any_unmeasured(views: list[View]) -> bool:
    """Since the first shift was seen, a view has not been checked, or has been lost and not found again."""
    since = min(view.doubted_at or view.checked_at for view in views if view.verdict.kind == "shifted")
    return any(
        view.checked_at < since
        or (view.verdict.kind == "different" and (view.doubted_at or since) >= since - 1e-6)
        for view in views
    )


def agreed_offset(views: list[View]) -> tuple[float, float] | None:
    """The shift that all of a camera's views show. A blocked or blurred one has no say."""
    shifted = [view for view in views if view.verdict.kind == "shifted"]
    if not shifted or not all(isinstance(view.goal, Pose) for view in views) or any_unmeasured(views):
        return None
    zooms = [view.goal.zoom**2 for view in shifted if isinstance(view.goal, Pose)]
    weights = (
        [
            own * max(1e-4, math.cos(math.radians(view.tilt)) ** 2)
            for own, view in zip(zooms, shifted, strict=True)
        ],
        zooms,
    )
    pan, tilt = (
        sum(weight * view.verdict.offset[axis] for weight, view in zip(own, shifted, strict=True)) / sum(own)
        for axis, own in enumerate(weights)
    )
    if not all(view.agrees_with((pan, tilt)) for view in views if view.verdict.found):
        return None
    # One picture may be odd, and a cheap head misses by up to a degree now and then.
    repeated = [
        view.searched or (view.earlier.kind == "shifted" and view.agrees_with(view.earlier.offset))
        for view in shifted
    ]
    return (pan, tilt) if all(repeated) or (len(shifted) > 1 and math.hypot(pan, tilt) > 1) else None
