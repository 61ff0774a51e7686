"""Whether a head reaches its goals."""

import math
from collections.abc import Collection, Iterable

from ptzd.planning.plan import goal_as_json
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signals
from ptzd_drivers.head import Goal
from ptzd_drivers.steering import Arrival, Steering

_STRIKES_TO_BE_STUCK = 3
_QUIET_AFTER_A_MISS = 600.0


class Health:
    """A miss is a strike, and two if the head did not budge. One stop that is out of reach is no jam."""

    def __init__(self, name: str, steering: Steering, signals: Signals) -> None:
        self._name = name
        self._steering = steering
        self._signals = signals
        self.warnings: list[str] = []
        """What stays amiss for as long as this connection lasts."""
        self._strikes = 0
        self._refused: set[Goal] = set()
        self._miss_told_at = -math.inf

    @property
    def stuck(self) -> bool:
        return self._strikes >= _STRIKES_TO_BE_STUCK

    def start(self, warnings: Iterable[str]) -> None:
        self.warnings = []
        for warning in warnings:
            self._warn(warning)

    def note(self, arrival: Arrival, goal: Goal) -> None:
        self._refused.discard(goal)
        if self._steering.doubts_feedback:
            self._warn(
                "its reported position never changes, so it is estimated; `ptzd probe --move` shows if it moves"
            )
        if self._steering.zoom_differs:
            self._warn("its zoom reads back differently from what is sent; `ptzd probe --move` measures it")
        if not arrival.reached and arrival.budged:
            self._note_miss(goal, "the head stopped somewhere else")
        elif not arrival.reached:
            self._note_miss(goal, "the head did not move", strikes=2)
        elif arrival.budged:  # a jammed head also reaches the stop that it is jammed at
            self.clear()

    def note_refusal(self, goal: Goal, reason: str, tour: Collection[Goal]) -> None:
        """A goal is blamed alone, unless the camera refuses every stop of its `tour`."""
        self._refused = (self._refused | {goal}) & set(tour)
        self._note_miss(goal, reason, strikes=int(goal in tour and self._refused.issuperset(tour)))

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            self._signals.announce("camera_warning", warn=True, camera=self._name, warning=warning)
            self._signals.camera.emit(self._name)

    def _note_miss(self, goal: Goal, reason: str, strikes: int = 1) -> None:
        was_stuck = self.stuck
        self._strikes += strikes
        if self.stuck and not was_stuck:
            self._signals.announce("camera_stuck", warn=True, camera=self._name, reason=reason)
            self._signals.camera.emit(self._name)
        elif not self.stuck and now() - self._miss_told_at > _QUIET_AFTER_A_MISS:
            self._miss_told_at = now()
            self._signals.announce(
                "goal_missed", warn=True, camera=self._name, goal=goal_as_json(goal), reason=reason
            )

    def clear(self) -> None:
        was_stuck = self.stuck
        self._strikes = 0
        if was_stuck:
            self._signals.announce("camera_unstuck", camera=self._name)
            self._signals.camera.emit(self._name)
