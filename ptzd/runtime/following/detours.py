"""Granting detours, as long as each target can still be reached in time."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from ptzd.following.shots import Shot, Start
from ptzd.following.slack import MARGIN, Course, Deadline, overrun
from ptzd.planning.plan import Tour
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.orders import Detour
from ptzd.runtime.clock import now
from ptzd.runtime.following.scene import Rank
from ptzd_drivers import Pose
from ptzd_drivers.head import Goal

Purpose = Literal["cue", "close-up", "follow", "view"]
TO_DECIDE = 0.4
"""Seconds that a detour lasts beyond its shot, so that the next can be chosen first."""
_HOUR = 3600.0


@dataclass
class Outing:
    """A detour, with what it is for."""

    purpose: Purpose
    shot: Shot
    until: float
    rank: Rank


class Detours:
    """The detours under way, and the moves that they have cost."""

    def __init__(
        self, fleet: Fleet, context: SiteContext, changes_at: Callable[[], Mapping[str, float]]
    ) -> None:
        """Start with no outings. `changes_at` says when each camera takes up a new tour."""
        self.outings: dict[str, Outing] = {}
        self._fleet = fleet
        self._context = context
        self._changes_at = changes_at
        self._moves: dict[str, deque[float]] = defaultdict(deque)
        self._sharers: dict[str, tuple[Tour, set[str], list[str]]] = {}
        context.signals.plan.connect(lambda _: self._sharers.clear())

    def controller(self, name: str) -> Controller | None:
        """Return the controller of a camera that could be sent, if its targets allow."""
        task = self._fleet.cameras.get(name)
        if task is None or task.controller is None or task.state not in ("patrolling", "idle", "following"):
            return None
        is_well = task.sight.state == "seeing" and not (task.health.closed or task.health.lost)
        is_settled = name in self._fleet.tours and self._changes_at().get(name, 0) <= now()
        is_ready = task.camera.follows and not task.controller.steering.needs_zero
        return task.controller if is_well and is_settled and is_ready else None

    def is_free(self, name: str) -> bool:
        """Return whether a camera could be sent on a new detour.

        A camera that only lingers at a view gives way to anything else.
        """
        return self.controller(name) is not None and (
            name not in self.outings or self.outings[name].purpose == "view"
        )

    def of(self, purpose: Purpose) -> dict[str, Outing]:
        """Return the outings that have this purpose, by camera."""
        return {name: outing for name, outing in self.outings.items() if outing.purpose == purpose}

    def resting_at(self, name: str) -> Goal | None:
        """Return the view at which a camera rests. For one on an outing, that must be the outing's."""
        controller = self.controller(name)
        view = controller.steering.position.view if controller and controller.resting_at else None
        return view if name not in self.outings or view == self.outings[name].shot.goal else None

    def start_of(self, name: str) -> Start | None:
        """Return where a camera would start a shot from, or None if it cannot be sent or has no known pose."""
        if (controller := self.controller(name)) is None:
            return None
        if isinstance(view := self.resting_at(name), Pose):
            return Start(now(), [view], is_at_rest=True)
        origins = [origin for origin in controller.steering.origins if isinstance(origin, Pose)]
        return Start(now(), origins, is_at_rest=False) if origins else None

    def admits(self, name: str, goal: Goal, until: float, rank: Rank) -> bool:
        """Return whether the patrol can spare a camera to stay at a goal until a given time."""
        if self.controller(name) is None or not (self.resting_at(name) == goal or self._has_moves(name)):
            return False
        return self._overrun(name, goal, until + TO_DECIDE) <= rank.overtime - MARGIN

    def grant(self, name: str, purpose: Purpose, shot: Shot, until: float, rank: Rank) -> bool:
        """Send a camera, or let it stay longer. Return whether that was admitted."""
        earlier = self.outings.get(name)
        is_new = earlier is None or earlier.shot.goal != shot.goal
        if not self.admits(name, shot.goal, until, rank):
            return False
        if is_new and not self._context.visibility.problem.permits(name, shot.goal):
            return False
        if is_new and self.resting_at(name) != shot.goal and self._fleet[name].camera.max_moves_per_hour:
            self._moves[name] += [now()] * (1 if earlier else 2)  # with the way back
            self._fleet[name].moves.spend()
        self.outings[name] = Outing(purpose, shot, until + TO_DECIDE, rank)
        if rank.zone and rank.overtime and self._overrun(name, shot.goal, until + TO_DECIDE) > 0:
            self._fleet.outranking[name] = rank.zone
        meant = next((stop.targets for stop in self._fleet.tours[name].stops if stop.goal == shot.goal), ())
        self._fleet.detour(name, Detour(shot.goal, meant), until + TO_DECIDE)
        return True

    def end(self, name: str) -> None:
        """End a camera's outing, if it has one, and let it go back to its tour."""
        self.outings.pop(name, None)
        self._fleet.outranking.pop(name, None)
        if name in self._fleet.cameras:
            self._fleet.end_detour(name)

    def review(self) -> None:
        """End the outings that something else has overruled, or that the patrol can no longer spare."""
        for name, outing in list(self.outings.items()):
            is_out = self.controller(name) is not None and isinstance(self._fleet[name].order, Detour)
            if not is_out or self._overrun(name, outing.shot.goal, outing.until) > outing.rank.overtime:
                self.end(name)

    def _has_moves(self, name: str) -> bool:
        """Return whether `max_moves_per_hour` leaves room for two more moves, beside those of the tour."""
        if (limit := self._fleet[name].camera.max_moves_per_hour) is None:
            return True
        moves = self._moves[name]
        while moves and moves[0] < now() - _HOUR:
            moves.popleft()
        needed = len(moves) + math.ceil(self._fleet.tours[name].moves_per_day / 24)
        return max(needed, len(self._fleet[name].moves.spent)) + 2 <= limit

    def _overrun(self, name: str, goal: Goal, until: float) -> float:
        controller, tour, time = self._fleet[name].controller, self._fleet.tours[name], now()
        assert controller
        targets, sharers = self._sharing(name, tour)
        watches = self._context.meter.planned
        deadlines = {
            target: Deadline(watch.last_stay(time), watch.max_gap)
            for target in targets
            if (watch := watches.get(target))
        }
        for stop in tour.stops:  # it watches these for as long as it stays
            if stop.goal == goal == self.resting_at(name):
                deadlines |= {
                    target: Deadline(until, deadlines[target].longest_gap)
                    for target in stop.targets
                    if target in deadlines
                }
        others = [course for sharer in sharers if (course := self._course_of(sharer))]
        return overrun(
            Course(tour, goal, until, controller.move_time), others, deadlines, self._context.epoch
        )

    def _sharing(self, name: str, tour: Tour) -> tuple[set[str], list[str]]:
        """Return the targets of a camera's tour, and the other cameras whose tours have any of them."""
        if name not in self._sharers or self._sharers[name][0] is not tour:
            targets = {target for stop in tour.stops for target in stop.targets}
            sharers = [
                other
                for other, theirs in self._fleet.tours.items()
                if other != name and any(not targets.isdisjoint(stop.targets) for stop in theirs.stops)
            ]
            self._sharers[name] = tour, targets, sharers
        return self._sharers[name][1:]

    def _course_of(self, name: str) -> Course | None:
        """Return what another camera can be counted on to do."""
        task = self._fleet.cameras.get(name)
        if (
            task is None
            or (controller := task.controller) is None
            or task.state not in ("patrolling", "following")
        ):
            return None
        if task.sight.state != "seeing" or task.health.lost or self._changes_at().get(name, 0) > now():
            return None
        if outing := self.outings.get(name):
            return Course(self._fleet.tours[name], outing.shot.goal, outing.until, controller.move_time)
        return Course(self._fleet.tours[name], *controller.next_departure, controller.move_time)
