"""What is known of one camera's sight, and of each of its views. Nothing here does I/O.

    seeing --- a reconnection, a restart or a failed view -------> doubted
    doubted --- a good picture, or no view can be judged --------> seeing
    either --- a view fails and no other is well, or no pictures -> faulty
    faulty --- a picture that disproves the fault ---------------> seeing

Only a camera that is seeing counts as watching, and then not at a failed view.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ptzd.planning.plan import Stop, goal_as_json
from ptzd.runtime.cameras.health import CameraProblem
from ptzd.runtime.cameras.views import CheckedView, failure_of
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signal, Signals
from ptzd.runtime.storage.sights import FailedView, Fault
from ptzd.site.model.part import wholes
from ptzd_drivers.head import Goal

State = Literal["seeing", "doubted", "faulty"]
_ZONES = "zones_unconfirmed"
_ZONES_TEXT = (
    "it may have been turned, so its privacy zones may be in the wrong place, and it hands out no pictures. "
    "If they are right, send confirm_privacy. If not, remove them, sweep, and draw them again"
)
_OF_THE_AIM = ("turned", "references_lost")
"""The faults that a clear picture does not disprove, unless it matches a reference."""


class Sight:
    """The state of one camera's sight. It outlives connections and changes of settings."""

    def __init__(self, name: str, signals: Signals) -> None:
        self.name = name
        self.views: dict[Goal, CheckedView] = {}
        """Those of its tour."""
        self.failed: dict[Goal, FailedView] = {}
        self.fault: Fault | None = None
        self.doubted_since: float | None = None
        self.zones_doubted_at: float | None = None
        """When it was last found turned and then taken as right, in Unix time, until its zones are confirmed."""
        self.well_at = now()
        """When a picture last showed that the camera as a whole can see."""
        self.well_before = now()
        """The time before that."""
        self.changed = Signal[None]()
        """When the plan or the credit must follow."""
        self._signals = signals
        self._was_suspect = False
        """Before a restart or a handover, its pictures had begun to say that it points wrong."""

    @property
    def state(self) -> State:
        """The camera's state: seeing, doubted or faulty."""
        return "faulty" if self.fault else "seeing" if self.doubted_since is None else "doubted"

    @property
    def seems_well(self) -> bool:
        """Whether no view has had a bad picture since the camera last had a good one."""
        return not (self.fault or self._was_suspect or self._is_ailing)

    @property
    def is_suspect(self) -> bool:
        """Whether its pictures say, or have begun to say, that it does not point where it should."""
        is_turned = self.fault is not None and self.fault.kind in _OF_THE_AIM
        return is_turned or self._was_suspect or (self._points_wrong and self._is_ailing)

    @property
    def aim_in_doubt(self) -> bool:
        """Whether the camera is not plainly seeing, may point wrong, or has unconfirmed zones."""
        return self.state != "seeing" or self.is_suspect or self.zones_doubted_at is not None

    @property
    def problems(self) -> list[CameraProblem]:
        """The camera's fault or else its failed views, and any doubt about its privacy zones."""
        problems = []
        if fault := self.fault:
            problems.append(CameraProblem(fault.kind, fault.since, fault.text))
        elif self.failed:
            since = min(failure.since for failure in self.failed.values())
            problems.append(CameraProblem("view_failed", since, ". ".join(self._of_the_views)))
        if self.zones_doubted_at is not None:
            problems.append(CameraProblem(_ZONES, self.zones_doubted_at, _ZONES_TEXT))
        return problems

    @property
    def warnings(self) -> list[str]:
        """The texts for the failed views or else the fault, and for any doubt about the zones."""
        of_the_zones = [] if self.zones_doubted_at is None else [_ZONES_TEXT]
        return [*self._of_the_views, *of_the_zones]

    @property
    def _of_the_views(self) -> list[str]:
        failed = [
            f"{', '.join(wholes(view.targets))} not seen: {view.reason}" for view in self.failed.values()
        ]
        return failed or ([self.fault.text] if self.fault else [])

    def is_confirmed(self, goal: Goal | None) -> bool:
        """Return whether the latest picture at this goal showed its targets."""
        return goal is not None and goal in self.views and self.views[goal].is_confirmed

    def counted(self, goal: Goal | None, shown: frozenset[str]) -> frozenset[str]:
        """Pick the targets that count as watched, of those that the head shows by its position."""
        if self.state != "seeing" or goal in self.failed:
            return frozenset()
        if self.is_confirmed(goal) or not self.failed:
            return shown
        return shown.difference(*(view.targets for view in self.failed.values()))

    def is_in_doubt(self, view: CheckedView) -> bool:
        """Return whether a view is to be checked at every visit."""
        unsettled = (other.doubted_at for other in self.views.values() if other.goal not in self.failed)
        latest = max(
            (time for time in (*unsettled, self.doubted_since) if time is not None), default=-math.inf
        )
        return (
            bool(self.fault)
            or view.goal in self.failed
            or view.doubted_at is not None
            or view.checked_at < latest
        )

    def may_learn(self, view: CheckedView) -> bool:
        """Return whether a clear picture of a view with no reference may be taken as right."""
        failure = self.failed.get(view.goal)
        return not (self.is_suspect or (failure and failure.kind == "turned"))

    def follow(self, stops: Sequence[Stop]) -> None:
        """Take the stops of a new tour as the views to check.

        A failure passes to the new stops that are to show the same targets, until a picture clears them.
        """
        before = self.views
        self.views = {
            stop.goal: before.get(stop.goal) or CheckedView(stop.goal, stop.targets) for stop in stops
        }
        for stop in stops:
            self.views[stop.goal].targets = stop.targets or self.views[stop.goal].targets
        failed = dict(self.failed)
        for goal in failed.keys() - self.views.keys():
            gone = failed.pop(goal)
            for view in self.views.values():
                if view.goal not in before and set(view.targets) & set(gone.targets):
                    failed[view.goal] = replace(gone, targets=view.targets)
        if failed != self.failed:
            self.failed = failed
            self._tell()

    def doubt(self) -> None:
        """Stop counting the camera until a picture has been judged, as anything may have happened."""
        self.doubted_since = now()
        for view in self.views.values():
            view.is_confirmed = False
        self._tell()

    def doubt_zones(self, *, is_doubted: bool = True) -> None:
        """Start or end the doubt about whether the camera's privacy zones are in the right place."""
        if is_doubted == (self.zones_doubted_at is not None):
            return
        self.zones_doubted_at = self._signals.steady_clock() if is_doubted else None
        if is_doubted:
            self._signals.announce(
                "camera_problem", warn=True, camera=self.name, problem=_ZONES, reason=_ZONES_TEXT
            )
        else:
            self._signals.announce("camera_problem_ended", camera=self.name, problem=_ZONES)
        self._tell()

    def end_doubt_if_all_tried(self, parked_at: Goal | None = None) -> None:
        """End the doubt once every view has been tried, and none has failed or gone unanswered.

        With no view that can be judged, the camera's position is all that there is to go by.
        """
        if (since := self.doubted_since) is None:
            return
        views = [view for goal, view in self.views.items() if parked_at in (None, goal)]
        if all(view.checked_at >= since and not (view.strikes or view.is_unanswered) for view in views):
            self.doubted_since = None
            self._tell()

    def note_good(self, view: CheckedView) -> None:
        """Take in a good picture, which restores its view and clears the camera's fault."""
        view.note_good()
        self._restore(view)
        self._recover()

    def note_clear(self) -> None:
        """Take in a sharp, live picture of a view that has no reference."""
        if (self.fault or self._is_ailing) and not (self.is_suspect or self._points_wrong or self._repeats):
            self._recover()

    def note_bare(self, view: CheckedView) -> None:
        """Take in a lit view with nothing in it, which passed for a cover until another view showed something."""
        if not self.fault and self.well_at > (view.doubted_at or math.inf):
            view.strikes, view.doubted_at = 0, None
            self._restore(view)

    def note_aim_right(self) -> None:
        """Take in a match at a view that is no longer in its tour. The new ones may now be learnt."""
        self.start_afresh()

    def fail(self, view: CheckedView) -> None:
        """Mark a view as failed. If no other view is well, doubt the whole camera or find it faulty."""
        failure, event = failure_of(view, self._signals.steady_clock())
        earlier = self.failed.get(view.goal)
        if earlier is None:
            self._announce(event, view, warn=True, reason=failure.reason)
        if earlier is None or earlier.kind != failure.kind:
            self.failed = self.failed | {view.goal: replace(failure, since=(earlier or failure).since)}
            self._tell()
        others = [other for other in self.views.values() if other is not view]
        have_spoken = all(other.checked_at >= (view.doubted_at or 0) for other in others)
        if failure.kind == "frozen" or self.fault or (self._is_ailing and have_spoken):
            self.set_fault(failure.kind, failure.reason)
        elif self._is_ailing and self.doubted_since is None:
            self.doubt()  # the other views have yet to say whether it is the camera, or only this view

    def set_fault(self, kind: str, text: str) -> None:
        """Mark the whole camera as faulty, and announce it.

        A fault of the aim gives way to no other, since a lens that is wiped may still point wrong.
        """
        before = self.fault
        if before and (
            before.kind in (kind, "references_lost") or (before.kind == "turned" and kind not in _OF_THE_AIM)
        ):
            return
        self.fault = Fault(kind, text, before.since if before else self._signals.steady_clock())
        if before:
            self._signals.announce("camera_problem_ended", camera=self.name, problem=before.kind)
        self._signals.announce("camera_problem", warn=True, camera=self.name, problem=kind, reason=text)
        self._tell()

    def start_afresh(self) -> None:
        """Start to learn the scene anew. A failed view counts again once it has been learnt."""
        self.views = {goal: CheckedView(goal, view.targets) for goal, view in self.views.items()}
        reason = "it is being learnt anew, which takes two good pictures"
        self.failed = {
            goal: replace(view, kind="accepted", reason=reason) for goal, view in self.failed.items()
        }
        self._recover()
        self._tell()

    def forget(self) -> None:
        """Drop all that pictures have shown, as when checks are switched off."""
        for goal, failure in self.failed.items():
            self._announce("view_restored", CheckedView(goal, failure.targets))
        self.failed = {}
        self.start_afresh()

    def resume(self, failed: dict[Goal, FailedView], fault: Fault | None, *, is_suspect: bool) -> None:
        """Take up what was known before a restart or a handover."""
        self.failed, self.fault, self._was_suspect = failed, self.fault or fault, is_suspect
        self._tell()

    def take_over(self, earlier: "Sight") -> None:
        """Take up what was known of the same camera under another name."""
        self.zones_doubted_at = earlier.zones_doubted_at
        self.resume(earlier.failed, earlier.fault, is_suspect=earlier.is_suspect)

    @property
    def _points_wrong(self) -> bool:
        return any(view.strikes and view.points_wrong for view in self.views.values())

    @property
    def _repeats(self) -> bool:
        return any(view.verdict.kind == "repeated" for view in self.views.values())

    @property
    def _is_ailing(self) -> bool:
        return any(
            view.doubted_at is not None and view.doubted_at > self.well_at for view in self.views.values()
        )

    def _recover(self) -> None:
        self.well_before, self.well_at = self.well_at, now()
        was_well = self.state == "seeing" and not self._was_suspect
        if self.fault:
            self._signals.announce("camera_problem_ended", camera=self.name, problem=self.fault.kind)
        self.fault, self.doubted_since, self._was_suspect = None, None, False
        if not was_well:
            self._tell()

    def _restore(self, view: CheckedView) -> None:
        if view.goal in self.failed:
            self._announce("view_restored", view)
            self.failed = {goal: failure for goal, failure in self.failed.items() if goal != view.goal}
            self._tell()

    def _announce(self, kind: str, view: CheckedView, *, warn: bool = False, **details: str) -> None:
        goal, targets = goal_as_json(view.goal), list(wholes(view.targets))
        self._signals.announce(kind, warn=warn, camera=self.name, goal=goal, targets=targets, **details)

    def _tell(self) -> None:
        self.changed.emit(None)
        self._signals.camera.emit(self.name)
