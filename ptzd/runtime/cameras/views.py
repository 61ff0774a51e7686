"""How each of a camera's views has fared in its checks."""

import math
from dataclasses import dataclass, field

from ptzd.runtime.clock import now
from ptzd.runtime.storage.sights import FailedView
from ptzd_calibration.checking.verdict import Verdict, degrees_apart
from ptzd_drivers.head import Goal, Pose

_ACCEPT = "if the scene has truly changed, send accept_views"
_FAILURES = {
    "blocked": (
        "covered",
        "view_blocked",
        "the picture is covered, dark or fogged; look at the dome and what stands before it",
    ),
    "blurred": ("blurred", "view_blurred", "the picture is blurred; clean the dome, and check the focus"),
    "frozen": ("frozen", "view_frozen", "the picture no longer changes; restart the camera"),
    "different": (
        "turned",
        "view_wrong",
        f"the picture shows another scene; check the mount, belt or preset, or, {_ACCEPT}",
    ),
    "repeated": (
        "not_turning",
        "view_wrong",
        "the picture is the same as at another stop, so the head does not turn; check the belt or the presets, "
        "or, if they are meant to be the same, send accept_views",
    ),
}
"""By verdict: the kind of failure, its event, and its reason."""


@dataclass
class CheckedView:
    """One view of a tour, with the results of its latest picture checks."""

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
    is_unanswered: bool = False
    """At its latest check, the camera gave no picture."""
    is_confirmed: bool = False
    """Its latest picture showed its targets."""

    @property
    def points_wrong(self) -> bool:
        """Whether the latest picture was shifted, or showed another scene."""
        return self.verdict.kind in ("different", "shifted")

    @property
    def tilt(self) -> float:
        """The view's tilt in degrees, or 0 for a preset."""
        return self.goal.tilt if isinstance(self.goal, Pose) else 0.0

    @property
    def degrees_off(self) -> float:
        """The angle between the latest picture and its reference."""
        return degrees_apart(self.verdict.offset, (0, 0), self.tilt)

    def agrees_with(self, offset: tuple[float, float]) -> bool:
        """Return whether the view has shifted by about this pan and tilt, in degrees."""
        return degrees_apart(self.verdict.offset, offset, self.tilt) <= max(0.25, 0.15 * math.hypot(*offset))

    def note(self, verdict: Verdict) -> None:
        """Take in a verdict. Any but a match or "unknown" starts a doubt of the view."""
        if self.searched and verdict.kind == "different" and self.verdict.kind == "shifted":
            verdict = self.verdict  # the search has measured what this picture cannot
        self.earlier, self.verdict = self.verdict, verdict
        self.checked_at = now()
        self.unknowns = self.unknowns + 1 if verdict.kind == "unknown" else 0
        self.is_confirmed = False
        if verdict.kind not in ("matches", "unknown") and self.doubted_at is None:
            self.doubted_at = now()

    def note_good(self) -> None:
        """Record that the latest picture showed the view's targets."""
        self.good_at = now()
        self.strikes = 0
        self.is_confirmed = True
        # A harmless shift that nothing mends is not checked at every visit for ever.
        is_lasting_shift = self.earlier.kind == "shifted" and now() - (self.doubted_at or 0) > 300
        if self.verdict.kind == "matches" or is_lasting_shift:
            self.doubted_at = None
            self.searched = False


def failure_of(view: CheckedView, unix_time: float) -> tuple[FailedView, str]:
    """Put a view's verdict into words, and name its event."""
    kind, event, reason = _FAILURES.get(view.verdict.kind) or ("turned", "view_wrong", _shift_advice(view))
    return FailedView(view.targets, reason, kind, unix_time), event


def _shift_advice(view: CheckedView) -> str:
    if isinstance(view.goal, str):
        share = max(map(abs, view.verdict.shift))
        return f"preset {view.goal} has drifted by {share:.0%} of its picture; store it again, or, {_ACCEPT}"
    return (
        f"the view is {view.degrees_off:.1f} degrees off, which is too far, or too unlike its other views, to correct; "
        "put the camera back and tighten its mount, or calibrate it again"
    )
