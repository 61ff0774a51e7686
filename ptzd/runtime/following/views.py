"""Going to a view in which someone is reported, and staying there while the patrol can spare the camera."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ptzd.following import shots
from ptzd.following.ground import ground_of_a_preset
from ptzd.following.shots import LIKELY, Shot
from ptzd.following.tracks import SITE, Track
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now
from ptzd.runtime.following.detours import Detours, Purpose
from ptzd.runtime.following.photographer import Photographer
from ptzd.runtime.following.scene import Rank, Scene
from ptzd.site.model.values import DENSITIES
from ptzd_drivers import Pose
from ptzd_drivers.head import Goal

_WORTH_COMING = 2.0
_KEPT_FOR_SHOTS = 10.0
"""Spare seconds that a quick head does not spend on lingering."""
_ABOUT_TO_LEAVE = 0.5
_LOOK_AGAIN = 0.5
_STILL_FOR = 10.0


@dataclass(frozen=True)
class Call:
    """A cue that lasts as long as its object."""

    goals: Mapping[str, Goal]
    """By each camera that can answer it."""
    until: float


class Views:
    """The detours to whole views: for cues that last, and for views in which someone is reported."""

    def __init__(self, scene: Scene, detours: Detours, fleet: Fleet, photographer: Photographer) -> None:
        self.calls: dict[str, Call] = {}
        self._scene = scene
        self._detours = detours
        self._fleet = fleet
        self._photographer = photographer
        self._next_look: dict[str, float] = {}

    def answer_calls(self) -> None:
        """Keep a camera at each cue that still lasts, or send the one that can be there soonest."""
        self.calls = {cue: call for cue, call in self.calls.items() if call.until > now()}
        answering = self._detours.of("cue")
        for call in self.calls.values():
            there = [name for name, outing in answering.items() if call.goals.get(name) == outing.shot.goal]
            for name in there:
                del answering[name]
            if not [
                name for name in there if self._stay(name, "cue", self._detours.outings[name].shot, Rank())
            ]:
                bids = [
                    (self._trip(name, goal), name)
                    for name, goal in call.goals.items()
                    if self._may_go(name, goal)
                ]
                any(
                    self._go(name, "cue", shot, Rank())
                    for shot, name in sorted(bids, key=lambda bid: bid[0].arrival)
                )
        for name in answering:
            self._detours.end(name)

    async def step(self, visitors: Mapping[str, Mapping[Track, Rank]]) -> None:
        """Keep cameras at views with visitors in them, or send them there, as far as the patrol allows."""
        ranks = {
            track: rank
            for on_one in visitors.values()
            for track, rank in on_one.items()
            if track.has_moved or now() - track.began < _STILL_FOR
        }
        for name in list(self._fleet.cameras if ranks else self._detours.of("view")):
            if self._is_due(name):
                self._attend(name, ranks)
                await asyncio.sleep(0)

    def _is_due(self, name: str) -> bool:
        if name in self._detours.outings:
            return self._detours.outings[name].purpose == "view"
        if (
            controller := self._fleet.cameras[name].controller if name in self._fleet.cameras else None
        ) is None:
            return False
        is_leaving = controller.leaves_at - now() < _ABOUT_TO_LEAVE
        may_look = not self._scene.is_quick(name) and self._next_look.get(name, 0) <= now()
        return (is_leaving or may_look) and not controller.moving and self._detours.is_free(name)

    def _attend(self, name: str, ranks: Mapping[Track, Rank]) -> None:
        if (here := self._detours.resting_at(name)) is None:
            return
        self._next_look[name], is_quick = now() + _LOOK_AGAIN, self._scene.is_quick(name)
        stops = [stop.goal for stop in self._fleet.tours[name].stops]
        others = [] if is_quick else list(self._fleet[name].camera.presets) or stops
        trips = [
            self._trip(name, goal) for goal in dict.fromkeys([here, *others]) if goal in (*stops, *others)
        ]
        for shot in self._with_people(name, trips, ranks):
            rank = max((ranks[track] for track in shot.tracks), key=lambda rank: rank.overtime)
            if shot.goal != here:
                if self._go(name, "view", shot, rank):
                    return
            elif self._detours.admits(name, here, now() + (_KEPT_FOR_SHOTS if is_quick else 0), rank):
                self._detours.grant(name, "view", shot, now(), rank)
                self._photographer.take_at_times(name)
                return
        self._detours.end(name)

    def _with_people(self, name: str, trips: list[Shot], ranks: Mapping[Track, Rank]) -> list[Shot]:
        """Pick the trips that end with someone in view: the most important first, and then the shortest."""
        camera = self._fleet[name].camera
        ground = SITE if camera.presets else self._scene.grounds.of_camera(name)
        tracks = [track for track in ranks if track.ground == ground]
        if camera.presets:
            seen = [self._at_a_preset(name, str(trip.goal), tracks, ranks) for trip in trips]
        elif tracks and trips:
            poses, times = (
                np.array([trip.goal for trip in trips]),
                np.array([trip.arrival + 0.5 for trip in trips]),
            )
            chances = shots.shown(
                self._scene.vantage(name), poses, times, self._scene.crowd(tracks), DENSITIES["detect"]
            )
            seen = [[tracks[index] for index in np.flatnonzero(row > LIKELY / 2)] for row in chances]
        else:
            return []
        found = [
            Shot(
                trip.goal,
                trip.arrival,
                trip.end,
                tuple(people),
                max(ranks[track].priority for track in people),
            )
            for trip, people in zip(trips, seen, strict=True)
            if people
        ]
        return sorted(found, key=lambda shot: (-shot.value, shot.arrival))

    def _at_a_preset(
        self, name: str, token: str, placed: list[Track], ranks: Mapping[Track, Rank]
    ) -> list[Track]:
        """List those in its own picture, and those at the targets that it is said to show."""
        people = [track for track in ranks if track.ground == ground_of_a_preset(name, token)]
        places = np.array([(track.x, track.y) for track in placed]).reshape(-1, 2)
        is_near = self._scene.grounds.near_any(self._fleet[name].camera.presets.get(token, ()), places)
        return people + [placed[index] for index in np.flatnonzero(is_near)]

    def _may_go(self, name: str, goal: Goal) -> bool:
        """Return whether a camera may set off for a cue's goal now.

        Only a quick head may be turned round in the middle of a move.
        """
        if (
            not self._detours.is_free(name)
            and getattr(self._detours.outings.get(name), "purpose", "cue") == "cue"
        ):
            return False
        return self._detours.resting_at(name) is not None or (
            isinstance(goal, Pose) and self._scene.is_quick(name)
        )

    def _trip(self, name: str, goal: Goal) -> Shot:
        controller = self._fleet[name].controller
        assert controller
        steering = controller.steering
        seconds = max(steering.longest_time_to(goal), steering.seconds_to(goal)) * controller.slowness
        return Shot(goal, now() + (0 if self._detours.resting_at(name) == goal else seconds), math.inf, ())

    def _go(self, name: str, purpose: Purpose, shot: Shot, rank: Rank) -> bool:
        is_worth_it = self._detours.admits(name, shot.goal, shot.arrival + _WORTH_COMING, rank)
        return is_worth_it and self._detours.grant(name, purpose, shot, shot.arrival + _WORTH_COMING, rank)

    def _stay(self, name: str, purpose: Purpose, shot: Shot, rank: Rank) -> bool:
        if self._detours.resting_at(name) is None or self._detours.grant(name, purpose, shot, now(), rank):
            return True
        self._detours.end(name)
        return False
