"""What follows from the verdict on a picture: a strike, a failed view, a corrected aim, and credit taken back."""

from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.cameras.views import CheckedView
from ptzd.runtime.checks.aim import AimCorrector
from ptzd_calibration.checking.verdict import Verdict

_STRIKES_TO_FAIL = 3


class Verdicts:
    """The rules that apply verdicts on pictures to one camera's `Sight`."""

    def __init__(self, task: CameraTask, context: SiteContext) -> None:
        self.aim = AimCorrector(task, context)
        self._task = task
        self._sight = task.sight
        self._context = context

    def note(self, view: CheckedView, verdict: Verdict, *, is_strike: bool = True) -> None:
        """Apply a verdict to a view, which may confirm it, fail it, or correct the camera's aim.

        Set `is_strike` to False for a second opinion on a picture that has already been counted.
        """
        sight = self._sight
        view.note(verdict)
        verdict = view.verdict
        if self.aim.still_shows_its_targets(view):
            sight.note_good(view)
            self.aim.note_match()
        elif verdict.kind != "unknown":
            # It takes two pictures to show a freeze, and the first of them may have passed as good.
            if verdict.kind == "frozen" and not view.strikes:
                view.strikes = 2
            elif is_strike:
                view.strikes += 1
            if verdict.kind == "repeated":  # nothing that passes by can cause this
                view.strikes = max(view.strikes, _STRIKES_TO_FAIL)
        elif verdict.is_clear:
            sight.note_clear()
        allowed = _STRIKES_TO_FAIL * (2 if self.aim.awaits_other_views(view) else 1)
        if not self.aim.mend(self._discount) and view.strikes >= allowed and verdict.kind != "unknown":
            had_failed, was_faulty = view.goal in sight.failed, bool(sight.fault)
            sight.fail(view)
            if not had_failed:
                self._discount(view)
            if sight.fault and not was_faulty:
                self._discount_all()
        self._report()

    def note_bare(self, view: CheckedView) -> None:
        """Take in a lit view with nothing in it, like a wall, of a camera that sees well elsewhere."""
        view.note(Verdict("unknown"))
        self._sight.note_bare(view)
        self._report()

    def note_no_pictures(self, reason: str) -> None:
        """Mark the camera as faulty for giving no pictures, and take back its visits since it was well."""
        if not self._sight.fault:
            self._sight.set_fault("no_pictures", f"it no longer gives pictures: {reason}")
            self._discount_all()

    def _report(self) -> None:
        self._sight.end_doubt_if_all_tried()
        if controller := self._task.controller:
            controller.reporter.refresh()
        self._context.signals.camera.emit(self._task.name)

    def _discount(self, view: CheckedView) -> None:
        """Take back the visits at a view since its last good picture.

        Other views of the same camera that show a target still count for it.
        """
        views = self._sight.views.values()
        elsewhere = {
            target for other in views if other is not view and not other.strikes for target in other.targets
        }
        self._context.meter.revoke(self._task.name, set(view.targets) - elsewhere, view.good_at)

    def _discount_all(self) -> None:
        sight = self._sight
        # The last good picture of a frozen camera may be the very one that it is frozen at.
        is_frozen = sight.fault is not None and sight.fault.kind == "frozen"
        self._context.meter.revoke(self._task.name, None, sight.well_before if is_frozen else sight.well_at)
