"""Whether a camera answers and reaches its goals, and which goals it cannot reach."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from ptzd.planning.plan import Stop, Tour, goal_as_json
from ptzd.runtime.clock import Backoff, now
from ptzd.runtime.rate_limit import RateLimit
from ptzd.runtime.signals import Signal, Signals
from ptzd.site.model.part import wholes
from ptzd_drivers.head import Goal
from ptzd_drivers.positioning.steering import Arrival

ErrorKind = Literal["offline", "login_refused", "misconfigured"]
_STRIKES_TO_BE_STUCK = 3
_QUIET_AFTER_A_MISS = 600.0
_MOVES_TO_BE_A_PROBLEM = 3


@dataclass
class BarredStop:
    """A stop that the camera cannot reach. Plans do without it, and it is retried from time to time."""

    stop: Stop
    reason: str
    retry_at: float = 0.0
    backoff: Backoff = field(default_factory=lambda: Backoff(60, 3600))


@dataclass(frozen=True)
class CameraProblem:
    """A lasting fault of one camera, with its start and its explanation for the user."""

    kind: str
    since: float
    """In Unix time."""
    text: str
    closes: bool = False
    """The camera may show a privacy zone that it does not know of, so it keeps still and gives no pictures."""


class Health:
    """The record of what is wrong with one camera, apart from its sight.

    It outlives connections and changes of settings. A miss is a strike, or two if the head did not budge. One
    stop that is out of reach does not count as a jam.
    """

    def __init__(self, name: str, signals: Signals) -> None:
        self._name = name
        self._signals = signals
        self.online = False
        self.error: str | None = None
        self.error_kind: ErrorKind = "offline"
        self.answered_at = now()
        """When it last reported from a standstill; at first, when connecting began."""
        self.out_of_moves_until = -math.inf
        self.barred: dict[Goal, BarredStop] = {}
        self.barred_changed = Signal[None]()
        self.problems: dict[str, CameraProblem] = {}
        """Those that the site holds against it, by kind."""
        self.lost: CameraProblem | None = None
        """It is steered by picture, and cannot tell where it points."""
        self._failing_since: float | None = None
        self._moved_at: deque[float] = deque(maxlen=_MOVES_TO_BE_A_PROBLEM)
        self._moved_since = 0.0
        self._warnings: dict[str, str] = {}
        self._strikes = 0
        self._failed: dict[Goal, bool] = {}
        """Goals that failed last time, and whether another has been reached since."""
        self._miss_warnings = RateLimit.once_in(_QUIET_AFTER_A_MISS)

    @property
    def stuck(self) -> bool:
        """Whether the head has missed its goals often enough to count as jammed."""
        return self._strikes >= _STRIKES_TO_BE_STUCK

    @property
    def working(self) -> bool:
        """Whether the camera is online and not stuck."""
        return self.online and not self.stuck

    @property
    def closed(self) -> str | None:
        """The reason why the camera must keep still and give no pictures, or None."""
        return next(
            (f"{self._name}: {problem.text}" for problem in self.problems.values() if problem.closes), None
        )

    @property
    def warnings(self) -> list[str]:
        """The texts of the camera's problems, standing warnings and barred stops."""
        barred = (
            f"it is not counted on for {', '.join(wholes(barred_stop.stop.targets))}: {barred_stop.reason}"
            for barred_stop in self.barred.values()
        )
        problems = (*self.problems.values(), *([self.lost] if self.lost else []))
        return [*(problem.text for problem in problems), *self._warnings.values(), *barred]

    @property
    def all_problems(self) -> list[CameraProblem]:
        """Every problem, including those of the connection and the head, which have their own events."""
        problems = [*self.problems.values(), *([self.lost] if self.lost and not self.error else [])]
        if self._failing_since is not None and (self.error or self.stuck):
            kind = "offline" if self.error else "stuck"
            text = self.error or "it does not reach its goals; check the head, and that nothing blocks it"
            problems.append(CameraProblem(kind, self._failing_since, text))
        if self._is_moved_often:
            text = "something else keeps moving it; switch off its own tracking, tours and park timer"
            problems.append(CameraProblem("moved", self._moved_since, text))
        return problems

    @property
    def _is_moved_often(self) -> bool:
        return (
            len(self._moved_at) == _MOVES_TO_BE_A_PROBLEM and now() - self._moved_at[0] < _QUIET_AFTER_A_MISS
        )

    def note_lost(self, text: str | None) -> None:
        """Record why a head steered by picture cannot tell where it points. None ends the problem."""
        if text == (self.lost.text if self.lost else None):
            return
        if text is None:
            self.lost = None
            self._signals.announce("camera_problem_ended", camera=self._name, problem="lost")
        else:
            self.lost = CameraProblem(
                "lost", self.lost.since if self.lost else self._signals.steady_clock(), text
            )
            self._signals.announce(
                "camera_problem", warn=True, camera=self._name, problem="lost", reason=text
            )
        self._signals.camera.emit(self._name)

    def note_outside_move(self) -> None:
        """Record that something else moved the head. Several such moves in a short time are a problem."""
        if not self._is_moved_often:
            self._moved_since = self._signals.steady_clock()
        self._moved_at.append(now())

    @property
    def next_retry(self) -> BarredStop | None:
        """The barred stop that is due to be tried first, or None if no stop is barred."""
        return min(self.barred.values(), key=lambda barred: barred.retry_at, default=None)

    def note_connection(self, model: str, warnings: Iterable[str]) -> None:
        """Mark the camera as online, and replace its standing warnings."""
        self.online = True
        self.error = None
        self._warnings = {}
        self._signals.announce("camera_online", camera=self._name, model=model)
        for warning in warnings:
            self.warn(warning, warning)
        self._signals.camera.emit(self._name)

    def note_offline(self, reason: str, kind: ErrorKind = "offline") -> None:
        """Mark the camera as offline, and announce that unless it was offline for the same reason."""
        self.error_kind = kind
        news = self.online or reason != self.error
        if not self.error:
            self._failing_since = self._signals.steady_clock()
        self.online = False
        self.error = reason
        if news:
            self._signals.announce("camera_offline", warn=True, camera=self._name, reason=reason)
            self._signals.camera.emit(self._name)

    def note_new_settings(self) -> None:
        """Forget the failed goals and barred stops, and count the camera as not yet connected."""
        self.online = False
        self.answered_at = self.answered_at if self.error else now()
        self._failed = {}
        self.barred = {}
        self.note_lost(None)

    def warn(self, subject: str, warning: str | None) -> None:
        """Set the standing warning on a subject. None ends it."""
        if warning == self._warnings.get(subject):
            return
        if warning is None:
            del self._warnings[subject]
        else:
            self._warnings[subject] = warning
            self._signals.announce("camera_warning", warn=True, camera=self._name, warning=warning)
        self._signals.camera.emit(self._name)

    def note_arrival(self, arrival: Arrival, goal: Goal, tour: Tour) -> None:
        """Take in how a move ended. A miss counts against the head, and may bar the goal."""
        if arrival.reached:
            self._failed = {other: True for other in self._failed if other != goal}
            if self.barred.pop(goal, None):
                self._signals.announce("goal_restored", camera=self._name, goal=goal_as_json(goal))
                self._note_barred_change()
            if arrival.budged:  # a jammed head also reaches the stop that it is jammed at
                self.clear()
        elif arrival.budged:
            self._note_failure(goal, "the head stopped somewhere else", tour, strikes=1)
        elif goal not in self.barred:
            self._note_miss(goal, "the head did not move", strikes=2)

    def note_refusal(self, goal: Goal, reason: str, tour: Tour) -> None:
        """Record that the camera refused a goal.

        A goal is blamed alone, unless the camera refuses every pose of its `tour`.
        """
        goals = {stop.goal for stop in tour.stops}
        refuses_all = goal in goals and not isinstance(goal, str) and goals <= {goal, *self._failed}
        self._note_failure(goal, reason, tour, strikes=1 if refuses_all else 0)

    def set_problems(self, problems: Iterable[CameraProblem]) -> bool:
        """Replace the site's problems with this camera, and return whether they have changed.

        A problem that lasts keeps the time at which it began.
        """
        before = self.problems
        self.problems = {
            problem.kind: replace(problem, since=before.get(problem.kind, problem).since)
            for problem in problems
        }
        for kind in self.problems.keys() - before.keys():
            reason = self.problems[kind].text
            self._signals.announce(
                "camera_problem", warn=True, camera=self._name, problem=kind, reason=reason
            )
        for kind in before.keys() - self.problems.keys():
            self._signals.announce("camera_problem_ended", camera=self._name, problem=kind)
        return self.problems != before

    def clear(self) -> None:
        """Forget the head's misses, so that it no longer counts as stuck."""
        was_stuck, self._strikes = self.stuck, 0
        if was_stuck:
            self._signals.announce("camera_unstuck", camera=self._name)
            self._signals.camera.emit(self._name)

    def _note_failure(self, goal: Goal, reason: str, tour: Tour, strikes: int) -> None:
        if goal in self.barred:
            return
        stops = {stop.goal: stop for stop in tour.stops}
        self._failed = {
            failed_goal: others_work
            for failed_goal, others_work in self._failed.items()
            if failed_goal in stops
        }
        if goal in self._failed and (self._failed[goal] or isinstance(goal, str)):
            self.barred[goal] = barred = BarredStop(stops[goal], reason)
            barred.retry_at = now() + barred.backoff.next()
            self._signals.announce(
                "goal_barred", warn=True, camera=self._name, goal=goal_as_json(goal), reason=reason
            )
            self._note_barred_change()
            return
        if goal in stops:
            self._failed.setdefault(goal, False)
        self._note_miss(goal, reason, strikes)

    def _note_barred_change(self) -> None:
        self.barred_changed.emit(None)
        self._signals.camera.emit(self._name)

    def _note_miss(self, goal: Goal, reason: str, strikes: int) -> None:
        was_stuck = self.stuck
        self._strikes += strikes
        if self.stuck and not was_stuck:
            self._failing_since = self._signals.steady_clock()
            self._signals.announce("camera_stuck", warn=True, camera=self._name, reason=reason)
            self._signals.camera.emit(self._name)
        elif not self.stuck and self._miss_warnings.take():
            self._signals.announce(
                "goal_missed", warn=True, camera=self._name, goal=goal_as_json(goal), reason=reason
            )
