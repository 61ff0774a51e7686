"""What follows from one camera's checks: evidence, failed views and a corrected aim."""

import math
from collections.abc import Callable
from dataclasses import replace

from ptzd.planning.plan import Stop, goal_as_json
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.health import FailedView
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.checks.views import MOST_CORRECTED, STRIKES_TO_FAIL, View, agreed_offset, any_unmeasured
from ptzd.runtime.clock import now
from ptzd.site.model.part import wholes
from ptzd_calibration.checking.verdict import Verdict
from ptzd_drivers.head import Goal, Pose

_PRESET_DRIFT = 0.1
"""The share of the picture by which a preset may shift. Where its targets lie in it is not known."""
_WORTH_ZEROING = 0.7
_ACCEPT = "if the scene has truly changed, send accept_views"
_FAULTS = {
    "blocked": (
        "view_blocked",
        "the picture is covered, dark or fogged; look at the dome and what stands before it",
    ),
    "blurred": ("view_blurred", "the picture is blurred; clean the dome, and check the focus"),
    "frozen": ("view_frozen", "the picture no longer changes; restart the camera"),
    "different": (
        "view_wrong",
        f"the picture shows another scene; check the mount, belt or preset, or, {_ACCEPT}",
    ),
}


class CameraChecks:
    """Owns the state of a camera's views, and tells its `Health` which are confirmed and which have failed."""

    def __init__(
        self, task: CameraTask, context: SiteContext, correct: Callable[[tuple[float, float]], None]
    ) -> None:
        self.views: dict[Goal, View] = {}
        self._task = task
        self._health = task.health
        self._context = context
        self._correct = correct
        self._tried: tuple[tuple[float, float], tuple[float, float]] | None = None
        """The correction before the latest, and the offset that this was to mend, until the views match again."""
        self._gave_up = False

    @property
    def doubted_at(self) -> float | None:
        """When the latest doubt arose that has yet to be settled."""
        times = [
            view.doubted_at for view in self.views.values() if view.goal not in self._health.failed_views
        ]
        return max((own for own in times if own is not None), default=None)

    @property
    def seems_well(self) -> bool:
        """No view has had a bad picture since another last had a good one."""
        bad = max(
            (view.doubted_at for view in self.views.values() if view.doubted_at is not None), default=None
        )
        return bad is None or any(
            view.verdict.kind == "matches" and view.checked_at > bad for view in self.views.values()
        )

    def follow(self, stops: list[Stop]) -> None:
        """A failure passes to the new stops that are to show the same targets, until a picture clears them."""
        before = self.views
        self.views = {stop.goal: before.get(stop.goal) or View(stop.goal, stop.targets) for stop in stops}
        for stop in stops:
            self.views[stop.goal].targets = stop.targets or self.views[stop.goal].targets
        self._health.confirmed_views &= self.views.keys()
        failed = dict(self._health.failed_views)
        for goal in failed.keys() - self.views.keys():
            gone = failed.pop(goal)
            for view in self.views.values():
                if view.goal not in before and set(view.targets) & set(gone.targets):
                    failed[view.goal] = replace(gone, targets=view.targets)
        self._health.set_failed_views(failed)

    def note(self, view: View, verdict: Verdict, jpeg: bytes | None = None) -> None:
        if view.searched and verdict.kind == "different" and view.verdict.kind == "shifted":
            verdict = view.verdict  # the search has measured what this picture cannot
        view.earlier, view.verdict = view.verdict, verdict
        view.checked_at = now()
        view.unknowns = view.unknowns + 1 if verdict.kind == "unknown" else 0
        self._health.confirmed_views.discard(view.goal)
        if verdict.kind not in ("matches", "unknown"):
            view.doubted_at = now() if view.doubted_at is None else view.doubted_at
            view.latest = jpeg or view.latest
        if self._still_shows_its_targets(view):
            self._note_good(view)
        elif verdict.kind != "unknown":
            # It takes two pictures to show a freeze, and the first of them may have passed as good.
            view.strikes += 2 if verdict.kind == "frozen" and not view.strikes else jpeg is not None
        allowed = STRIKES_TO_FAIL * (2 if self._awaits_other_views(view) else 1)
        if not self._mend_aim() and view.strikes >= allowed and verdict.kind != "unknown":
            self._fail(view)
        self._report()

    def forget(self) -> None:
        """The scene is to be learnt anew."""
        for view in self.views.values():
            self._restore(view)
        self._health.set_failed_views({})  # also any from another node that have yet to be visited
        self.views = {goal: View(goal, view.targets) for goal, view in self.views.items()}
        self._health.confirmed_views.clear()
        self._tried = None
        self._gave_up = False
        self._report()

    def _report(self) -> None:
        doubted = [
            view
            for view in self.views.values()
            if view.strikes and view.verdict.kind in ("different", "shifted")
        ]
        self._health.aim_in_doubt = bool(doubted) and not self.seems_well
        if controller := self._task.controller:
            controller.reporter.refresh()
        self._context.signals.camera.emit(self._task.name)

    def _still_shows_its_targets(self, view: View) -> bool:
        verdict = view.verdict
        if verdict.kind != "shifted":
            return verdict.kind == "matches"
        if not isinstance(view.goal, Pose):
            return max(map(abs, verdict.shift)) <= _PRESET_DRIFT
        total = (own + more for own, more in zip(self._task.correction, verdict.offset, strict=True))
        pose = Pose(view.goal.pan + verdict.offset[0], view.goal.tilt + verdict.offset[1], view.goal.zoom)
        targets = tuple(own for own in view.targets if own in self._context.meter.planned)
        shown = self._context.visibility.shown(self._task.name, pose, targets)
        return math.hypot(*total) <= MOST_CORRECTED and shown.issuperset(targets)

    def _awaits_other_views(self, view: View) -> bool:
        """A shift that a search found may be a knock, which shows once the other views are measured."""
        if self._gave_up or not view.searched or view.verdict.kind != "shifted":
            return False
        return math.hypot(*view.verdict.offset) <= MOST_CORRECTED and any_unmeasured(
            [view, *self.views.values()]
        )

    def _note_good(self, view: View) -> None:
        view.good_at = now()
        view.strikes = 0
        self._health.confirmed_views.add(view.goal)
        self._restore(view)
        if view.verdict.kind == "matches" or (
            view.earlier.kind == "shifted" and now() - (view.doubted_at or 0) > 300
        ):
            view.doubted_at = view.latest = (
                None  # a harmless shift that nothing mends is not checked at every visit for ever
            )
            view.searched = False
        if view.verdict.kind == "matches" and all(
            own.verdict.kind != "shifted" for own in self.views.values()
        ):
            self._tried = None
            self._gave_up = False

    def _restore(self, view: View) -> None:
        failed = self._health.failed_views
        if view.goal in failed:
            self._announce("view_restored", view)
            self._health.set_failed_views({goal: own for goal, own in failed.items() if goal != view.goal})

    def _fail(self, view: View) -> None:
        if view.goal in self._health.failed_views:
            return
        kind, reason = _FAULTS.get(view.verdict.kind) or ("view_wrong", _shift_advice(view))
        self._announce(kind, view, warn=True, reason=reason)
        self._health.set_failed_views(
            self._health.failed_views | {view.goal: FailedView(view.targets, reason)}
        )
        self._discount(view)

    def _discount(self, view: View) -> None:
        """Other views of the same camera that show a target still count for it."""
        others = {
            own
            for other in self.views.values()
            if other is not view and not other.strikes
            for own in other.targets
        }
        self._context.meter.revoke(self._task.name, set(view.targets) - others, view.good_at)

    def _mend_aim(self) -> bool:
        """Whether it has done something that the next pictures must judge."""
        offset = None if self._gave_up else agreed_offset(list(self.views.values()))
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
        elif math.hypot(*total) > MOST_CORRECTED:
            return False
        self._tried = (before, offset)
        for view in self.views.values():
            if view.strikes:
                self._discount(view)
        for view in self.views.values():
            if view.verdict.found:
                view.verdict = view.earlier = Verdict("unknown")
                view.checked_at = -math.inf
                view.strikes = view.strikes if self._gave_up else 0
                view.searched = False
        self._correct(total)
        self._context.signals.announce(
            "aim_corrected",
            warn=True,
            camera=self._task.name,
            pan=round(offset[0] if controller.zero_asked else total[0] - before[0], 2),
            tilt=round(offset[1] if controller.zero_asked else total[1] - before[1], 2),
            zeroed=controller.zero_asked,
        )
        return True

    def _announce(self, kind: str, view: View, *, warn: bool = False, **details: str) -> None:
        self._context.signals.announce(
            kind,
            warn=warn,
            camera=self._task.name,
            goal=goal_as_json(view.goal),
            targets=list(wholes(view.targets)),
            **details,
        )


def _shift_advice(view: View) -> str:
    if isinstance(view.goal, str):
        share = max(map(abs, view.verdict.shift))
        return f"preset {view.goal} has drifted by {share:.0%} of its picture; store it again, or, {_ACCEPT}"
    return (
        f"the view is {view.degrees_off:.1f} degrees off, which is too far, or too unlike its other views, to correct; "
        "put the camera back and tighten its mount, or calibrate it again"
    )
