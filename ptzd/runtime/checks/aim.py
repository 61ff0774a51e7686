"""Correcting the aim of a camera whose views have all shifted alike."""

import math
from collections.abc import Callable

from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.cameras.views import CheckedView
from ptzd.runtime.storage import aim_corrections
from ptzd_calibration.checking.verdict import Verdict
from ptzd_drivers.head import Pose

_MOST_CORRECTED = 5.3
"""Degrees. A little over 5, so that a knock of 5 is not refused for noise."""
_PRESET_DRIFT = 0.1
"""The share of the picture by which a preset may shift. Where its targets lie in it is not known."""
_WORTH_ZEROING = 0.7


class AimCorrector:
    """One camera's correction of aim, and the trial of whether it helped."""

    def __init__(self, task: CameraTask, context: SiteContext) -> None:
        self._task = task
        self._context = context
        self._tried: tuple[tuple[float, float], tuple[float, float]] | None = None
        """The correction before the latest, and the offset that this was to mend, until the views match again."""
        self._gave_up = False
        self._is_saved = True

    def load(self) -> None:
        """Apply the stored correction, and forget any trial."""
        task, signals = self._task, self._context.signals
        stored = aim_corrections.load(self._context.store, task.name, task.camera, signals.warn_of_state)
        if stored != task.correction:
            task.correct_aim(stored)
        self._tried, self._gave_up = None, False

    async def save(self) -> None:
        """Store the correction if it has changed. A failure to write only gives a warning."""
        task = self._task
        try:
            if not self._is_saved:
                self._is_saved = True
                await aim_corrections.save(self._context.store, task.name, task.camera, task.correction)
        except OSError as error:
            self._context.signals.warn_of_state(f"the corrected aim cannot be saved: {error.strerror}")

    def still_shows_its_targets(self, view: CheckedView) -> bool:
        """Return whether a view matches, or has shifted so little that its targets are still in it."""
        verdict = view.verdict
        if verdict.kind != "shifted":
            return verdict.kind == "matches"
        if not isinstance(view.goal, Pose):
            return max(map(abs, verdict.shift)) <= _PRESET_DRIFT
        total = (angle + more for angle, more in zip(self._task.correction, verdict.offset, strict=True))
        pose = Pose(view.goal.pan + verdict.offset[0], view.goal.tilt + verdict.offset[1], view.goal.zoom)
        targets = tuple(target for target in view.targets if target in self._context.meter.planned)
        shown = self._context.visibility.shown(self._task.name, pose, targets)
        return math.hypot(*total) <= _MOST_CORRECTED and shown.issuperset(targets)

    def awaits_other_views(self, view: CheckedView) -> bool:
        """Return whether to put off judging a view until the other views are measured.

        A shift that a search found may be a knock, which shows once the other views are measured.
        """
        if self._gave_up or not view.searched or view.verdict.kind != "shifted":
            return False
        views = [view, *self._task.sight.views.values()]
        return math.hypot(*view.verdict.offset) <= _MOST_CORRECTED and _any_unmeasured(views)

    def note_match(self) -> None:
        """End the trial of a correction once no view is shifted."""
        if all(view.verdict.kind != "shifted" for view in self._task.sight.views.values()):
            self._tried, self._gave_up = None, False

    def mend(self, discount: Callable[[CheckedView], None]) -> bool:
        """Correct a shift that all views share, and return whether the next pictures must judge a change.

        A head that is steered by picture needs nothing, as it aims by the scene itself.
        """
        views = list(self._task.sight.views.values())
        offset = None if self._gave_up or self._task.camera.motion else _agreed_offset(views)
        if offset is None or (controller := self._task.controller) is None:
            return False
        before = self._task.correction
        total = (before[0] + offset[0], before[1] + offset[1])
        if self._tried and math.dist(offset, self._tried[1]) < 0.3 * math.hypot(*offset):
            self._gave_up = True  # it made no difference, so the head is not turning as told
            total = self._tried[0]
            if total == before:
                return False
        elif self._task.camera.counts_steps:
            if math.hypot(*offset) < _WORTH_ZEROING:
                return False
            controller.zero_asked = True
            total = before
        elif math.hypot(*total) > _MOST_CORRECTED:
            return False
        self._tried = (before, offset)
        for view in views:
            if view.strikes:
                discount(view)
        for view in views:
            if view.verdict.found:
                view.verdict = view.earlier = Verdict("unknown")
                view.checked_at = -math.inf
                view.strikes = view.strikes if self._gave_up else 0
                view.searched = False
        self._is_saved &= total == before
        self._task.correct_aim(total)
        self._context.signals.announce(
            "aim_corrected",
            warn=True,
            camera=self._task.name,
            pan=round(offset[0] if controller.zero_asked else total[0] - before[0], 2),
            tilt=round(offset[1] if controller.zero_asked else total[1] - before[1], 2),
            zeroed=controller.zero_asked,
        )
        return True


def _any_unmeasured(views: list[CheckedView]) -> bool:
    """Return whether any view is unchecked since the first shift, or was lost and not found again."""
    since = min(view.doubted_at or view.checked_at for view in views if view.verdict.kind == "shifted")
    return any(
        view.checked_at < since
        or (view.verdict.kind == "different" and (view.doubted_at or since) >= since - 1e-6)
        for view in views
    )


def _agreed_offset(views: list[CheckedView]) -> tuple[float, float] | None:
    """Return the shift that all of a camera's views show, or None. A blocked or blurred one has no say."""
    shifted = [view for view in views if view.verdict.kind == "shifted"]
    if not shifted or not all(isinstance(view.goal, Pose) for view in views) or _any_unmeasured(views):
        return None
    zooms = [view.goal.zoom**2 for view in shifted if isinstance(view.goal, Pose)]
    weights = (
        [
            zoom * max(1e-4, math.cos(math.radians(view.tilt)) ** 2)
            for zoom, view in zip(zooms, shifted, strict=True)
        ],
        zooms,
    )
    pan, tilt = (
        sum(weight * view.verdict.offset[axis] for weight, view in zip(by_view, shifted, strict=True))
        / sum(by_view)
        for axis, by_view in enumerate(weights)
    )
    if not all(view.agrees_with((pan, tilt)) for view in views if view.verdict.found):
        return None
    # One picture may be odd, and a cheap head misses by up to a degree now and then.
    repeated = [
        view.searched or (view.earlier.kind == "shifted" and view.agrees_with(view.earlier.offset))
        for view in shifted
    ]
    return (pan, tilt) if all(repeated) or (len(shifted) > 1 and math.hypot(pan, tilt) > 1) else None
