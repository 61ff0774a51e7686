"""Taking pictures during detours, and keeping each visitor's best."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ptzd.errors import Failure
from ptzd.following import shots
from ptzd.following.ground import ground_of_a_preset
from ptzd.following.tracks import SITE, Track
from ptzd.runtime.clock import now
from ptzd.runtime.following.scene import Scene
from ptzd.runtime.pictures.picture import Picture
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.site.model.directions import Box
from ptzd.site.model.values import DENSITIES
from ptzd_calibration.rotations import bearings
from ptzd_drivers import Pose

_CLOSE_UP = 1.1
"""A second, and a little for the camera's word that it has arrived."""
_LONGEST_HOLD = 4.0
_FOR_REPORTS = 1.5
_EVERY = 5.0
_AROUND = 1.2
"""Metres on each side of a visitor that are kept, as the place is not exact."""


@dataclass(frozen=True)
class Portrait:
    """A picture of a visitor, with where they are in it and how good it is."""

    picture: Picture
    taken_at: float
    box: Box | None
    """Where the visitor is in it. None for a preset's picture."""
    density: float | None
    score: float


class Photographer:
    """The taker of pictures during detours, which keeps each track's best in memory."""

    def __init__(self, scene: Scene, taker: PictureTaker, is_wanted: Callable[[], bool]) -> None:
        self.best: dict[Track, Portrait] = {}
        self._scene = scene
        self._taker = taker
        self._is_wanted = is_wanted
        self._taken_at: dict[str, float] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def hold_for(self, name: str) -> float:
        """Return the seconds that a close-up takes with this camera."""
        return (
            min(max(_CLOSE_UP, self._taker.seconds(name) + 0.5), _LONGEST_HOLD)
            if self._is_wanted()
            else _CLOSE_UP
        )

    def take(self, name: str, by: float) -> None:
        """Take a picture as late as possible before the time `by`, so that the focus has caught up."""
        if self._is_wanted():
            self._taken_at[name] = now()
            self._tasks.add(
                task := asyncio.create_task(self._take(name, by - 1.3 * self._taker.seconds(name) - 0.2))
            )
            task.add_done_callback(self._tasks.discard)

    def take_at_times(self, name: str) -> None:
        """Take a picture, unless this camera has taken one in the last few seconds."""
        if now() - self._taken_at.get(name, -math.inf) > _EVERY:
            self.take(name, by=now() + 0.5)

    async def close(self) -> None:
        """Cancel the pictures that are under way."""
        await asyncio.gather(*(task for task in self._tasks if task.cancel()), return_exceptions=True)

    async def _take(self, name: str, start: float) -> None:
        await asyncio.sleep(start - now())
        taken_at = now()
        with suppress(Failure):
            picture = await self._taker.take(name)
            await asyncio.sleep(taken_at + _FOR_REPORTS - now())
            if picture.place is not None and name in self._scene.grounds.site.cameras:
                for track, portrait in self._portraits(picture, taken_at).items():
                    if track not in self.best or portrait.score > self.best[track].score:
                        self.best[track] = portrait

    def _portraits(self, picture: Picture, time: float) -> dict[Track, Portrait]:
        name, pose, grounds = picture.camera, picture.place, self._scene.grounds
        present = [
            track
            for track in self._scene.tracker.tracks.values()
            if track.began <= time < track.seen_at + 1.5
        ]
        if not isinstance(pose, Pose):
            targets = grounds.site.cameras[name].presets.get(str(pose), ())
            is_near = grounds.near_any(
                targets, np.array([track.place_at(time) for track in present]).reshape(-1, 2)
            )
            return {
                track: Portrait(picture, time, None, None, 0.0)
                for track, near in zip(present, is_near, strict=True)
                if track.ground == ground_of_a_preset(name, str(pose)) or (near and track.ground == SITE)
            }
        if not (tracks := [track for track in present if track.ground == grounds.of_camera(name)]):
            return {}
        vantage, crowd = self._scene.vantage(name), self._scene.crowd(tracks)
        chances, points = (
            shots.was_shown(vantage, pose, time, crowd, DENSITIES["detect"]),
            crowd.was_at(time)[0],
        )
        portraits = {}
        for index in np.flatnonzero(chances > shots.LIKELY).tolist():
            density, (pan, tilt) = (
                vantage.density_at(pose, points[index]),
                bearings(vantage.directions(points[index])),
            )
            distance = np.linalg.norm(points[index] - vantage.eye)
            across, up = np.degrees(
                2 * np.arctan((crowd.half_sizes[index] + [_AROUND, _AROUND / 3]) / distance)
            )
            box = Box(pan=float(pan), tilt=float(tilt), size=(across, up), zoom=max(1.0, pose.zoom))
            portraits[tracks[index]] = Portrait(picture, time, box, density, density * chances[index] ** 2)
        return portraits
