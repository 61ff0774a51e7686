"""The mode `follow`: staying with the most important person, and handing them on in time."""

import asyncio
from collections.abc import Mapping

import numpy as np

from ptzd.following import shots
from ptzd.following.crowd import Crowd
from ptzd.following.shots import LIKELY, Start
from ptzd.following.tracks import Track
from ptzd.runtime.clock import now
from ptzd.runtime.following.detours import Detours
from ptzd.runtime.following.photographer import Photographer
from ptzd.runtime.following.scene import Rank, Scene
from ptzd_drivers import Pose

_TO_HAND_OVER = 4.5
"""Seconds before a camera must leave, or loses sight, at which another is called."""
_WORTH_COMING = (_TO_HAND_OVER + 2, 1.5)
"""Seconds that a camera must be able to stay: to take over, and to start when no other can."""
_TO_COME = 2.5
_FRESH = 13.0
_AHEAD = 0.5
_SAFE = 0.65
_STILL_FOR = 5.0
_KEPT_FREE = 3
_MOST_FOLLOWED = 8


class Escorts:
    """The sending of cameras to stay with people. It keeps no state but the outings."""

    def __init__(self, scene: Scene, detours: Detours, photographer: Photographer) -> None:
        self._scene = scene
        self._detours = detours
        self._photographer = photographer

    async def step(self, visitors: Mapping[str, Mapping[Track, Rank]], density: float) -> None:
        """Keep cameras on the most important visitors, and release those that are no longer needed."""
        ranks = {track: rank for on_one in visitors.values() for track, rank in on_one.items()}
        followed = {name: outing.shot.tracks[0] for name, outing in self._detours.of("follow").items()}
        moving = [track for track in ranks if track.has_moved or now() - track.began < _STILL_FOR]
        moving.sort(
            key=lambda track: (-ranks[track].priority, not track.has_moved, track not in followed.values())
        )
        spoken_for: set[str] = set()
        for track in moving[:_MOST_FOLLOWED]:
            near = [name for name in self._scene.in_reach(track, density) if name not in spoken_for]
            escorts = [name for name, other in followed.items() if other is track and name not in spoken_for]
            # The nearest save their spare time for this person, even while they are not needed.
            spoken_for.update(near[:_KEPT_FREE], escorts)
            for name in (name for name in near[:_KEPT_FREE] if followed.get(name, track) is not track):
                self._detours.end(name)
            if near or escorts:
                self._escort(self._scene.crowd([track]), ranks[track], escorts, near[:_KEPT_FREE], density)
                await asyncio.sleep(0)
        for name in followed.keys() - spoken_for:
            self._detours.end(name)

    def _escort(self, walker: Crowd, rank: Rank, escorts: list[str], near: list[str], density: float) -> None:
        escorts = [name for name in escorts if self._keep_up(name, walker, rank, density)]
        lasting = [name for name in escorts if self._will_last(name, walker, rank, density)]
        if showing := [name for name in lasting if self._chance(name, walker, 0, density) > _SAFE]:
            best = max(showing, key=lambda name: self._chance(name, walker, _TO_COME, density))
            for name in (name for name in escorts if name != best and self._detours.resting_at(name)):
                self._detours.end(name)
        # A fresh camera that takes over saves this one a move, during which its picture would be blurred.
        will_move = len(showing) == 1 and self._chance(showing[0], walker, _TO_COME, density) < LIKELY
        if (lasting and not will_move) or len(escorts) > 1:
            return
        bids = [
            (shot, name)
            for name in filter(self._detours.is_free, near)
            if (start := self._detours.start_of(name))
            for shot in shots.leads(self._scene.vantage(name), start, walker, density)[:1]
        ]
        bids.sort(key=lambda bid: bid[0].arrival - bid[0].value / 2)
        for seconds in [_FRESH] if lasting else _WORTH_COMING[: 1 if escorts else 2]:
            for shot, name in bids:
                if self._detours.admits(name, shot.goal, shot.arrival + seconds, rank):
                    self._detours.grant(name, "follow", shot, shot.arrival, rank)
                    return

    def _keep_up(self, name: str, walker: Crowd, rank: Rank, density: float) -> bool:
        """Stay while the person will be in the picture, and then aim ahead again. Return whether it is still out."""
        outing, start = self._detours.outings.get(name), self._detours.start_of(name)
        if outing is None or start is None or not start.is_at_rest:
            return outing is not None
        chance = self._chance(name, walker, _AHEAD, density)
        if chance < _SAFE:
            for shot in shots.leads(self._scene.vantage(name), start, walker, density)[:2]:
                if shot.value > 2 * chance and self._detours.grant(name, "follow", shot, shot.arrival, rank):
                    return True
        is_shown = self._chance(name, walker, 0, density) > LIKELY / 2
        if is_shown and self._detours.grant(name, "follow", outing.shot, now(), rank):
            if chance > _SAFE:
                self._photographer.take_at_times(name)
            return True
        self._detours.end(name)
        return False

    def _will_last(self, name: str, walker: Crowd, rank: Rank, density: float) -> bool:
        shot = self._detours.outings[name].shot
        later = max(now(), shot.arrival) + _TO_HAND_OVER
        if not (isinstance(shot.goal, Pose) and self._detours.admits(name, shot.goal, later, rank)):
            return False
        start = Start(now() + _TO_HAND_OVER / 2, [shot.goal], is_at_rest=True)
        return any(
            ahead.value > 0.5 for ahead in shots.leads(self._scene.vantage(name), start, walker, density)
        )

    def _chance(self, name: str, walker: Crowd, ahead: float, density: float) -> float:
        if not isinstance(pose := self._detours.resting_at(name), Pose):
            return 0.0
        vantage = self._scene.vantage(name)
        return float(shots.shown(vantage, np.array([pose]), np.array([now() + ahead]), walker, density)[0, 0])
