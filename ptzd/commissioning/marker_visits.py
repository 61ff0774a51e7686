"""Viewing every landmark at several poses and zooms. The model improves on the way, and aims the next look."""

import math
from dataclasses import replace

import numpy as np

from ptzd.commissioning.landmarks import LandmarkFinder
from ptzd.commissioning.live_camera import LiveCamera
from ptzd.commissioning.marker_bearings import first_bearings
from ptzd_calibration import CameraModel
from ptzd_calibration.correspondences import Correspondences, Sighting
from ptzd_calibration.fitting.fit import refined
from ptzd_drivers import Pose
from ptzd_drivers.head import clamp, wrap

_MOST_LANDMARKS = 12
_SPOTS = ((0.14, 0.2), (0.86, 0.8), (0.86, 0.2), (0.14, 0.8), (0.5, 0.14), (0.5, 0.86))
"""Shares of the frame. The corners fix distortion and roll."""
_SEARCH = ((0, 0), (0.7, 0), (-0.7, 0), (0, 0.7), (0, -0.7))
_RUNGS = 8


def zoom_ladder(max_zoom: float) -> list[float]:
    """List the zooms at which to measure a lens.

    They are close enough at the wide end for a linear lens, and at the long end for an exponential one.
    """
    rungs = 1 + (max_zoom - 1) * np.linspace(0, 1, _RUNGS if max_zoom > 6 else 4) ** 1.7
    return sorted(set(rungs.round(2).clip(1, max_zoom).tolist()))


class Visits:
    """A round of the landmarks, which gathers sightings by aiming at each in turn."""

    def __init__(self, live: LiveCamera, finder: LandmarkFinder, default: CameraModel) -> None:
        self._live = live
        self._finder = finder
        self.default = self.model = default
        self.sightings: list[Sighting] = []
        self._ladder = zoom_ladder(live.head.zoom)
        self._spots = 0

    @property
    def found(self) -> set[str]:
        """The names of the landmarks that have been sighted so far."""
        return {sighting.landmark for sighting in self.sightings}

    async def run(self) -> None:
        """Find a first landmark, view up to twelve, and then measure the zoom on one of them."""
        finder = self._finder
        self.model, self.sightings = await first_bearings(self._live, finder, self.default)
        self.default = replace(self.default, pan_scale=self.model.pan_scale, tilt_scale=self.model.tilt_scale)
        if self.model.tilt_scale < 0:
            self.default = replace(self.default, tilt_offset=self.model.tilt_offset)
        self._refit()
        waiting = set(finder.landmarks)
        missed = set[str]()
        visited = list[str]()
        while waiting and len(visited) < _MOST_LANDMARKS:
            name = min(sorted(waiting), key=self._effort)
            waiting.remove(name)
            self._live.progress(f"Viewing {name}: {len(visited)} of {len(finder.landmarks)} landmarks done")
            if await self._visit(name):
                visited.append(name)
            elif name not in missed and len(visited) < 3:  # worth another try once the aim is better
                missed.add(name)
            if len(visited) >= 3:
                waiting = waiting | missed
                missed = set()
        if visited:
            await self._climb(max(visited, key=lambda name: finder.magnification(finder.landmarks[name])))

    def _effort(self, name: str) -> float:
        """Return a key that puts landmarks already glimpsed first, then the near in angle and easy to read."""
        landmark = self._finder.landmarks[name]
        here = self._live.steering.position.pose or Pose(0, 0)
        turn = abs(wrap(self.model.aim(landmark.position)[0] - here.pan))
        hard = self._finder.magnification(landmark) > 1 and len(self.found) < 4
        penalty = 360 if hard else 0
        if name in self._finder.hidden:
            penalty += 720
        if name in self.found:
            penalty -= 360
        return turn + penalty

    def _rung_for(self, magnification: float) -> int:
        enough = self.model.zoom_curve.focal(self._ladder) >= magnification * self.model.wide_focal
        return int(enough.argmax()) if enough.any() else len(self._ladder) - 1

    async def _visit(self, name: str) -> bool:
        landmark = self._finder.landmarks[name]
        rung = self._rung_for(self._finder.magnification(landmark))
        if not self._live.head.nearest(aim := Pose(*self.model.aim(landmark.position))).is_near(
            aim, self._live.field(1)[1] / 2, 1
        ):
            return False
        if name not in self.found:
            tries = _SEARCH[
                : 1 if name in self._finder.hidden else 3 if len(self.found) >= 4 else len(_SEARCH)
            ]
            rungs = range(rung, min(rung + 3, len(self._ladder)))
            for tried_rung, (right, down) in ((candidate, offset) for offset in tries for candidate in rungs):
                if await self._look(name, tried_rung, (0.5 + right, 0.5 + down)):
                    rung = tried_rung
                    break
            else:
                return False
            self._refit()
        for _ in range(2):
            self._spots += 1
            await self._look(name, rung, _SPOTS[self._spots % len(_SPOTS)])
        closer = self._rung_for(self._finder.magnification(landmark, 90))
        await self._look(name, min(max(closer, rung + 1), len(self._ladder) - 1), (0.4, 0.4))
        self._refit()
        return True

    async def _climb(self, name: str) -> None:
        """View a landmark up the zoom range, with the marker on opposite sides of the frames."""
        landmark = self._finder.landmarks[name]
        for rung in range(self._rung_for(self._finder.magnification(landmark)), len(self._ladder)):
            self._live.progress(f"Measuring the lens at zoom {self._ladder[rung]:g}")
            focal = float(self.model.zoom_curve.focal(self._ladder[rung]))
            filled = (
                landmark.size
                * focal
                / math.dist(self.model.position, landmark.position)
                / self.model.resolution[0]
            )
            aside = clamp(0.3 - filled, (0.05, 0.3))
            if not await self._look(name, rung, (0.5 - aside / 2, 0.5 - aside / 4)):
                return
            self._refit()
            await self._look(name, rung, (0.5 + aside, 0.5 + aside / 2))

    async def _look(self, name: str, rung: int, spot: tuple[float, float]) -> bool:
        pixel = np.multiply(spot, self.model.resolution)
        frame = await self._live.look(
            Pose(*self.model.aim(self._finder.landmarks[name].position, self._ladder[rung], pixel))
        )
        seen = self._finder.sightings(frame, self.model)
        self.sightings += seen
        return any(sighting.landmark == name for sighting in seen)

    def _refit(self) -> None:
        self.model = refined(self.default, Correspondences(self.sightings), self.model)
