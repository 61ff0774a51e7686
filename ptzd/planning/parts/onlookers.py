"""Which cameras can show which patches."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from ptzd.planning.geometry.centre import within_travel
from ptzd.planning.geometry.earth import Cut, cuts
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import PrivacyGuard
from ptzd.planning.geometry.sight import is_in_reach, sight_of
from ptzd.planning.geometry.views import straight_at
from ptzd.planning.parts.patches import Patches
from ptzd.site.model.rig import Rig
from ptzd_calibration.rotations import Bools, Floats

_ASIDE = list(product((0.0, -0.9, 0.9), repeat=2))
"""Shares of the room round a sphere, by which a picture may turn away from a privacy zone."""
_CLOSER = (1.0, 2.0, 6.0)


class Onlookers:
    """The cameras that may see one line or area, and what each of them can show of it.

    Every answer has a row for each patch or point, and a column for each camera.
    """

    def __init__(
        self,
        cameras: Mapping[str, Rig],
        obstacles: Obstacles,
        guard: Callable[[str], PrivacyGuard | None],
        margin: float,
        density: float,
    ) -> None:
        self._cameras = list(cameras.values())
        self._guards = [guard(name) for name in cameras]
        self._obstacles = obstacles
        self._margin = margin
        self._density = density
        self.positions = np.array([camera.position for camera in self._cameras], float).reshape(-1, 3)
        self._optics = np.reshape(
            [(camera.frustum.focal, camera.zoom, camera.range or np.inf) for camera in self._cameras], (-1, 3)
        ).T

    @property
    def picture_height(self) -> float:
        """The metres that the shorter side of the smallest picture spans, at the target's density."""
        pixels = min(
            (min(camera.frustum.width, camera.frustum.height) for camera in self._cameras), default=1000
        )
        return pixels * (1 - self._margin) / self._density

    def reach(self, centres: Floats, beyond: Floats) -> Bools:
        """Return whether range and zoom do for a point that much beyond each centre."""
        distances = np.linalg.norm(centres[:, None] - self.positions, axis=-1) + beyond[:, None]
        return is_in_reach(np.maximum(distances, 1e-9), np.array(self._density), *self._optics)

    def reach_from_above(self, places: Floats, radii: Floats) -> Bools:
        """Return whether range and zoom may do for some point of each circle, whatever its height."""
        distances = np.linalg.norm(places[:, None] - self.positions[:, :2], axis=-1) - radii[:, None]
        return is_in_reach(np.maximum(distances, 1e-9), np.array(self._density), *self._optics)

    def frame(self, centres: Floats, radii: Floats) -> Bools:
        """Return whether some pose holds each sphere in enough detail, if nothing is in the way."""
        found = self.reach(centres, radii)
        for column in np.flatnonzero(found.any(axis=0)).tolist():
            rows = np.flatnonzero(found[:, column])
            found[rows, column] = self._frames(column, centres[rows], radii[rows])
        return found

    def see_all(self, patches: Patches, asked: Bools) -> Bools:
        """Return, for the pairs that are `asked`, whether nothing hides any of the patch.

        What hides none of the ground hides nothing above it.
        """
        corners, owners = patches.corners
        found = asked.copy()
        for column in np.flatnonzero(asked.any(axis=0)):
            eye, rows = self.positions[column], np.flatnonzero(asked[:, column])
            is_asked = asked[owners, column]
            numbers = np.searchsorted(rows, owners[is_asked])
            clear = self._obstacles.shading(eye, corners[is_asked], numbers) < 0
            samples = np.concatenate([corners[is_asked], patches.inner_points[rows]])
            numbers = np.concatenate([numbers, np.arange(len(rows))])
            samples, numbers = samples[clear[numbers]], numbers[clear[numbers]]
            if len(samples):
                cut = cuts(self._obstacles.ground, np.broadcast_to(eye, samples.shape), samples)
                clear[numbers[cut != Cut.CLEAR]] = False
            found[rows, column] = clear
        return found

    def show_points(self, points: Floats, height: float, radius: float) -> Bools:
        """Return whether each camera can show an upright line on each point of the ground."""
        found = self.frame(points + np.array([0, 0, height / 2]), np.full(len(points), height / 2 + radius))
        rows, columns = np.nonzero(found)
        found[rows, columns] = self._obstacles.blocking(self.positions[columns], points[rows]) < 0
        return found

    def _frames(self, column: int, centres: Floats, radii: Floats) -> Bools:
        camera, guard = self._cameras[column], self._guards[column]
        sight = sight_of(camera, self._margin, (), centres, radii, np.array(self._density), radii)
        poses = straight_at(
            replace(sight, needs=sight.needs / 1.09)
        )  # it adds a tenth, which a part may not have
        sizes = np.degrees(np.arcsin(np.minimum(1, sight.radii / sight.distances[:, None])))
        shown = np.zeros(len(centres), bool)
        for closer, aside in product(_CLOSER, _ASIDE) if guard else [(1.0, _ASIDE[0])]:
            tries = within_travel(sight, poses * (1, 1, closer))
            tries[:, :2] += (
                np.degrees(np.column_stack(sight.frustum.half_angles(tries[:, 2]))) - sizes
            ) * aside
            tries = within_travel(sight, tries)
            hopeful = np.flatnonzero(sight.frames(tries) & ~shown)
            shown[hopeful] = guard.allows(tries[hopeful]) if guard and len(hopeful) else True
            if shown.all():
                break
        return shown
