"""Keeping pictures out of privacy zones.

A zone is covered by small spheres. A pose is refused if its whole picture touches one that it would show at the
zone's density. That errs by about a degree, and always toward refusing.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ptzd.planning.geometry.boxes import DISTANCE
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.site.model.camera import Camera
from ptzd.site.model.directions import Box
from ptzd.site.model.ground import Ground
from ptzd.site.model.rig import Rig
from ptzd.site.model.site import PrivacyZone
from ptzd_calibration.frustum import Frustum
from ptzd_calibration.rotations import Bools, Floats, Ints

_SMALLEST_CELL = 0.4
_CELL_PER_METRE = 0.02
_MOST_STEPS = 40
_OCTANTS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], float)
_CELLS_AT_ONCE = 2_000_000
_GROUP = 32


@dataclass(frozen=True, eq=False)
class PrivacyGuard:
    """The parts of the zones that one camera could show, in its base frame."""

    frustum: Frustum
    points: Floats
    radii: Floats
    needs: Floats
    """The magnification from which each is shown in too much detail."""
    zones: Ints
    names: tuple[str, ...]

    def allows(self, poses: Floats) -> Bools:
        """Return, for each pose, whether its picture is clear of every zone."""
        rows = poses.reshape(-1, 3)
        parts = np.array_split(rows, 1 + len(rows) * len(self.points) // _CELLS_AT_ONCE)
        return np.concatenate([self._allows(part) for part in parts]).reshape(poses.shape[:-1])

    def zones_shown(self, pose: ArrayLike) -> list[str]:
        """List the zones that a pose would show in too much detail."""
        touched = self._touched(np.asarray(pose, float), self.points, self.radii, self.needs)
        return [self.names[zone] for zone in np.unique(self.zones[touched])]

    def zones_within(self, pose: ArrayLike, zoom: float) -> list[str]:
        """Return the zones in a piece of a picture that was taken at `zoom`. The piece is what `pose` would show."""
        is_inside = self.frustum.clearance(self.points, np.asarray(pose, float)) >= -self.radii
        return [self.names[zone] for zone in np.unique(self.zones[is_inside & (self.needs <= zoom)])]

    def _allows(self, poses: Floats) -> Bools:
        """Return which of a batch of poses are clear of every zone.

        One cell of each group refuses most poses. The others are tried only where a picture touches the group.
        """
        members, *spheres = self._groups
        cells = (self.points, self.radii, self.needs)
        allowed = np.asarray(~self._touched(poses, *(column[members[:, 0]] for column in cells)).any(axis=1))
        pose, group = np.nonzero(allowed[:, None] & self._touched(poses, *spheres))
        points, radii, needs = (column[members[group]] for column in cells)
        clearances = (points @ self.frustum.planes(poses).T[pose]).min(axis=-1)
        allowed[pose[((clearances >= -radii) & (needs <= poses[pose, 2:])).any(axis=1)]] = False
        return allowed

    @cached_property
    def _groups(self) -> tuple[Ints, Floats, Floats, Floats]:
        """Runs of cells, which mostly lie together: their indexes, the sphere round them, and their least need."""
        count = len(self.points)
        members = np.minimum(np.arange(0, count, _GROUP)[:, None] + np.arange(_GROUP), count - 1)
        centres = self.points[members].mean(axis=1)
        reach = np.linalg.norm(self.points[members] - centres[:, None], axis=-1) + self.radii[members]
        return members, centres, reach.max(axis=1) + 1e-6, self.needs[members].min(axis=1)

    def _touched(self, poses: Floats, points: Floats, radii: Floats, needs: Floats) -> Bools:
        return np.asarray((self.frustum.clearance(points, poses) >= -radii) & (needs <= poses[..., 2:]))


def guard_for(
    name: str, camera: Camera, zones: Mapping[str, PrivacyZone], obstacles: Obstacles
) -> PrivacyGuard | None:
    """Return a camera's guard for the zones, or None if it can show none of them."""
    picture = camera.widest_frustum
    parts = []
    for number, zone in enumerate(zones.values()):
        if zone.polygon and camera.is_placed:
            centres, radii = _cells(zone, camera, picture.focal * camera.zoom / zone.density, obstacles)
            offsets = centres - camera.position
            needs = zone.density * np.maximum(np.linalg.norm(offsets, axis=1) - radii, 0) / picture.focal
            parts.append(
                np.column_stack([offsets @ camera.base.T, radii, needs, np.full(len(radii), number)])
            )
        if box := (zone.seen_from or {}).get(name):
            parts.append(np.pad(_cells_of_a_box(box), ((0, 0), (0, 1)), constant_values=number))
    cells = np.concatenate(parts) if parts else np.empty((0, 6))
    cells[:, 3] += np.linalg.norm(cells[:, :3], axis=1) * camera.error_per_metre
    return (
        PrivacyGuard(picture, cells[:, :3], cells[:, 3], cells[:, 4], cells[:, 5].astype(int), tuple(zones))
        if len(cells)
        else None
    )


def _cells_of_a_box(box: Box) -> Floats:
    """Cover a box with cells, each a row of a point, a radius and a zoom."""
    steps = int(np.clip(np.ceil(max(box.size) / np.degrees(_CELL_PER_METRE)), 1, _MOST_STEPS))
    grid = DISTANCE * box.grid(steps)
    radius = np.linalg.norm(grid[1:, 1:] - grid[:-1, :-1], axis=-1).max() / 2
    zoom = box.zoom if box.zoom > 1 else 0  # a lens may read a little under 1
    return np.column_stack([grid.reshape(-1, 3), np.tile([radius, zoom], ((steps + 1) ** 2, 1))])


def _cells(zone: PrivacyZone, camera: Rig, reach: float, obstacles: Obstacles) -> tuple[Floats, Floats]:
    """Return the centres and radii of the spheres that cover a zone.

    Boxes are split until they are small as the camera sees them. Those outside, too far or hidden are dropped.
    """
    outline = shapely.Polygon(zone.polygon)
    shapely.prepare(outline)
    lowest, highest = _ground_range(obstacles.ground, outline)
    low = np.array([*outline.bounds[:2], lowest])
    high = np.array([*outline.bounds[2:], highest + zone.height])
    centres = ((low + high) / 2)[None]
    half = (high - low) / 2
    found = [np.empty((0, 4))]
    while len(centres):
        radius = float(np.linalg.norm(half))
        centres = centres[
            shapely.intersects(outline, shapely.box(*(centres - half).T[:2], *(centres + half).T[:2]))
        ]
        if obstacles.ground.terrain and radius < obstacles.ground.spacing:
            off = np.abs(centres[:, 2] - obstacles.ground.at(centres) - zone.height / 2)
            centres = centres[~(off > zone.height / 2 + 2 * radius)]
        distances = np.linalg.norm(centres - camera.position, axis=1) - radius
        centres = centres[distances <= reach]
        distances = distances[distances <= reach]
        small = 2 * half.max() <= np.maximum(_SMALLEST_CELL, _CELL_PER_METRE * distances)
        corners = (centres[small, None] + _OCTANTS * half).reshape(-1, 3)
        blockers = obstacles.blocking(camera.position, corners).reshape(-1, 8)
        blockers[blockers == obstacles.no_data] = -1  # what may be in sight must be guarded
        seen = centres[small][(blockers[:, 0] < 0) | (blockers != blockers[:, :1]).any(axis=1)]
        found.append(np.column_stack([seen, np.full(len(seen), radius)]))
        long_sides = half > half.max() / 2
        half = np.where(long_sides, half / 2, half)
        centres = (centres[~small, None] + np.unique(_OCTANTS * long_sides, axis=0) * half).reshape(-1, 3)
    cells = np.concatenate(found)
    return cells[:, :3], cells[:, 3]


def _ground_range(ground: Ground, outline: Any) -> tuple[float, float]:
    west, south, east, north = outline.bounds
    count = int(np.clip(2 * max(east - west, north - south) / ground.spacing, 2, 200)) + 1
    grid = np.stack(np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count)), axis=-1)
    levels = ground.at(np.concatenate([grid.reshape(-1, 2), shapely.get_coordinates(outline)]))
    return float(np.nanmin(levels)), float(np.nanmax(levels))
