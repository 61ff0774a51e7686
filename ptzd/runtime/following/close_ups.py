"""The mode `close-ups`, which takes one close-up of each visitor."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ptzd.following import shots
from ptzd.following.habits import LONGEST_STAY
from ptzd.following.shots import Shot
from ptzd.following.tracks import Track
from ptzd.runtime.clock import now
from ptzd.runtime.following.detours import Detours
from ptzd.runtime.following.photographer import Photographer
from ptzd.runtime.following.scene import Rank, Scene
from ptzd_drivers import Pose

_FOR_REPORTS = 2.5
"""Seconds to wait for the reports that show where people were during a shot."""
_MOST_PEOPLE = 40
_RIVALS = 3
_MOST_TRIES = 12
_TRY_AGAIN = 0.25
_SURE = 0.7


@dataclass
class _Exposure:
    camera: str
    pose: Pose
    start: float
    end: float
    meant: tuple[Track, ...]
    unjudged: list[Track]


class CloseUps:
    """The record of who has had a close-up, and the sending of cameras to those who have not."""

    def __init__(self, scene: Scene, detours: Detours, photographer: Photographer) -> None:
        self.had: dict[Track, int] = {}
        """With its mix-ups until then. After another, it may be someone else."""
        self._scene = scene
        self._detours = detours
        self._photographer = photographer
        self._tries = Counter[Track]()
        self._exposing: dict[str, _Exposure] = {}
        self._exposed: list[_Exposure] = []
        self._next_try: dict[str, float] = {}

    @property
    def next_end(self) -> float:
        """The loop time at which the first close-up under way ends, or infinity if there is none."""
        return min((exposure.end for exposure in self._exposing.values()), default=float("inf"))

    def forget(self, track: Track) -> None:
        """Drop what is known of a track that has ended."""
        self.had.pop(track, None)
        self._tries.pop(track, None)

    async def step(self, visitors: Mapping[str, Mapping[Track, Rank]], density: float) -> None:
        """Judge the finished close-ups, and send cameras to the visitors who still need one."""
        outings = self._detours.of("close-up")
        for name, exposure in list(self._exposing.items()):
            if name not in outings or exposure.end <= now() + 1e-3:
                del self._exposing[name]
                self._exposed += [exposure] if name in outings else []
                self._tries.update(exposure.meant)
        self._judge(density)
        for name in outings:
            if (
                name in self._detours.outings
                and name not in self._exposing
                and self._detours.resting_at(name)
            ):
                ranks = self._waiting(visitors.get(self._scene.grounds.of_camera(name), {}), but_for=name)
                if not self._send(name, self._shots(name, ranks, density), ranks):
                    self._detours.end(name)
                await asyncio.sleep(0)
        for on_one_ground in visitors.values():
            await self._recruit(on_one_ground, density)

    async def _recruit(self, ranks: Mapping[Track, Rank], density: float) -> None:
        """Let the few nearest free cameras bid for those whom nobody is after."""
        tries = 0
        for track in sorted(self._waiting(ranks), key=lambda track: -ranks[track].priority)[:_MOST_PEOPLE]:
            if tries >= _MOST_TRIES or track not in (waiting := self._waiting(ranks)):
                continue
            rested = (
                name for name in self._scene.in_reach(track, density) if self._next_try.get(name, 0) <= now()
            )
            bids = {}
            for name, _ in zip(filter(self._detours.is_free, rested), range(_RIVALS), strict=False):
                bids[name], tries = self._shots(name, waiting, density), tries + 1
                await asyncio.sleep(0)
            for name in sorted(bids, key=lambda name: -bids[name][0].value if bids[name] else 0):
                if self._detours.is_free(name) and self._send(name, bids[name], ranks):
                    break
                self._next_try[name] = now() + _TRY_AGAIN

    def _waiting(self, ranks: Mapping[Track, Rank], but_for: str | None = None) -> dict[Track, Rank]:
        outings = self._detours.of("close-up")
        taken = {track for name, outing in outings.items() if name != but_for for track in outing.shot.tracks}
        taken.update(
            track for exposure in self._exposed for track in exposure.meant if track in exposure.unjudged
        )
        return {
            track: rank
            for track, rank in ranks.items()
            if track not in taken and self.had.get(track) != track.mix_ups
            if track.has_moved or not self._tries[track]  # it may be a signpost
        }

    def _shots(self, name: str, ranks: Mapping[Track, Rank], density: float) -> list[Shot]:
        if not ranks or (start := self._detours.start_of(name)) is None:
            return []
        vantage = self._scene.vantage(name)
        tracks = sorted(ranks, key=lambda track: np.hypot(track.x - vantage.eye[0], track.y - vantage.eye[1]))
        tracks, habits = tracks[:_MOST_PEOPLE], self._scene.tracker.habits[tracks[0].ground]
        left = np.array([habits.seconds_left(track, start.time) for track in tracks])
        weights = np.array([ranks[track].priority / (1 + self._tries[track] / 2) for track in tracks])
        weights *= 1 + 2 * (1 - left / LONGEST_STAY)
        hold = self._photographer.hold_for(name)
        return shots.close_ups(
            vantage, start, self._scene.crowd(tracks), weights, start.time + left, density, hold
        )

    def _send(self, name: str, choices: list[Shot], ranks: Mapping[Track, Rank]) -> bool:
        """Take the best shot that is admitted. If the head is there already, the close-up begins."""
        for shot in choices:
            rank = max((ranks[track] for track in shot.tracks), key=lambda rank: rank.overtime)
            is_there = self._detours.resting_at(name) == shot.goal
            if self._detours.grant(name, "close-up", shot, shot.end, rank):
                if is_there and isinstance(shot.goal, Pose):
                    tracks = self._scene.tracker.tracks.values()
                    others = [track for track in tracks if track.ground == shot.tracks[0].ground]
                    self._exposing[name] = _Exposure(
                        name, shot.goal, shot.arrival, shot.end, shot.tracks, others
                    )
                    self._photographer.take(name, by=shot.end)
                return True
        return False

    def _judge(self, density: float) -> None:
        """Decide who has had a close-up, by where people were later reported and not where they were expected."""
        for exposure in self._exposed:
            is_late = now() > exposure.end + _FOR_REPORTS
            due = [track for track in exposure.unjudged if is_late or track.seen_at > exposure.end - 0.15]
            exposure.unjudged = [track for track in exposure.unjudged if track not in due]
            due = [
                track
                for track in due
                if track.number in self._scene.tracker.tracks and track.began <= exposure.start
            ]
            if due and exposure.camera in self._scene.grounds.site.cameras:
                vantage, crowd = self._scene.vantage(exposure.camera), self._scene.crowd(due)
                chances = [
                    shots.was_shown(vantage, exposure.pose, time, crowd, density)
                    for time in (exposure.start, exposure.end)
                ]
                self.had |= {
                    due[index]: due[index].mix_ups
                    for index in np.flatnonzero(np.min(chances, axis=0) > _SURE)
                }
        self._exposed = [exposure for exposure in self._exposed if exposure.unjudged]
