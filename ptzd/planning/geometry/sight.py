"""Which targets a camera has a clear and sharp enough line to, and which of them a pose shows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from ptzd.planning.geometry.boxes import DISTANCE, room_for
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import PrivacyGuard
from ptzd.site.model.camera import Camera
from ptzd.site.model.directions import Box
from ptzd.site.model.part import parts_among
from ptzd.site.model.rig import Rig
from ptzd.site.model.site import Target
from ptzd_calibration.frustum import Frustum
from ptzd_calibration.rotations import Bools, Floats, Ints
from ptzd_drivers import Head, Pose


@dataclass(frozen=True, eq=False)
class Sight:
    """One camera's targets, in its base frame."""

    head: Head
    frustum: Frustum
    """The picture less the margin."""
    names: tuple[str, ...]
    points: Floats
    radii: Floats
    """Across and up the picture, grown by the camera's pointing error. They differ only for a box."""
    needs: Floats
    """The magnification that gives each target its density; below 1 if the wide end is more than enough."""

    guard: PrivacyGuard | None = None
    """A pose that it refuses shows nothing."""

    @property
    def min_zooms(self) -> Floats:
        """The least zoom that shows each target in enough detail, which is never below 1."""
        return np.maximum(self.needs, 1.0)

    @property
    def distances(self) -> Floats:
        """The metres from the camera to each target."""
        return np.asarray(np.linalg.norm(self.points, axis=1))

    @property
    def fingerprint(self) -> Hashable:
        """A key that is equal for two sights that have the same views."""
        zones = (self.guard.points, self.guard.needs) if self.guard else ()
        arrays = (array.tobytes() for array in (self.points, self.radii, self.needs, *zones))
        return (self.head.pan, self.head.tilt, self.head.zoom, self.frustum, self.names, *arrays)

    def shows(self, poses: ArrayLike) -> Bools:
        """Return which targets each pose shows, with one row per pose and one column per target.

        This is the test that every claim rests on.
        """
        poses = np.asarray(poses, float)
        inside = self._holds(np.moveaxis(self.frustum.planes(poses), 1, -1) @ self.points.T)
        allowed = self.guard.allows(poses)[..., None] if self.guard else True
        return np.asarray(inside & (self.needs <= poses[..., 2:]) & allowed)

    def frames(self, poses: Floats) -> Bools:
        """Return whether each target is in the picture of its own pose. Poses are shaped (..., target, 3)."""
        return self._holds(np.einsum("px...n,nx->p...n", self.frustum.planes(poses), self.points))

    def _holds(self, clearances: Floats) -> Bools:
        left, right, bottom, top = clearances
        return np.asarray(
            (np.minimum(left, right) >= self.radii[:, 0]) & (np.minimum(bottom, top) >= self.radii[:, 1])
        )

    def with_boxes(self, boxes: Mapping[str, Box], error_per_metre: float) -> "Sight":
        """Return this sight with boxes added. Each is one more point, at a distance that is of no account."""
        if not boxes:
            return self
        radii = np.array([room_for(box, self.frustum) for box in boxes.values()]) + error_per_metre
        return replace(
            self,
            names=(*self.names, *boxes),
            points=np.concatenate([self.points, [DISTANCE * box.direction for box in boxes.values()]]),
            radii=np.concatenate([self.radii, DISTANCE * radii]),
            needs=np.concatenate([self.needs, [box.zoom for box in boxes.values()]]),
        )

    def shown_at(self, pose: Pose) -> frozenset[str]:
        """Return the names of the targets that one pose shows."""
        return self.named(self.shows(pose))

    def named(self, mask: Bools) -> frozenset[str]:
        """Return the names of the targets that a mask picks."""
        return frozenset(compress(self.names, mask.tolist()))

    def only(self, indexes: Ints) -> "Sight":
        """Return this sight with only the targets at those indexes."""
        names = tuple(self.names[index] for index in indexes)
        return replace(
            self,
            names=names,
            points=self.points[indexes],
            radii=self.radii[indexes],
            needs=self.needs[indexes],
        )


class Scene:
    """A site's targets and obstacles as arrays, from which each camera's sight is worked out."""

    def __init__(self, targets: Mapping[str, Target], obstacles: Obstacles, margin: float) -> None:
        self.obstacles = obstacles
        self.margin = margin
        placed = {name: target for name, target in targets.items() if target.position}
        self.names = list(placed)
        self.positions = np.array([target.position for target in placed.values()], float).reshape(-1, 3)
        self.radii = np.array([target.radius for target in placed.values()], float)
        self.densities = np.array([target.density for target in placed.values()], float)
        self._parts = parts_among(placed)
        self._is_part = np.array([name in self._parts for name in placed], bool)
        self.depths = self.radii * self._is_part
        """How far beyond its position a target must still be in range and in detail."""
        self._boxes: dict[str, dict[str, Box]] = {}
        for name, target in targets.items():
            if target.seen_from:
                for camera, box in target.seen_from.items():
                    self._boxes.setdefault(camera, {})[name] = box
        self._west_to_east = np.argsort(self.positions[:, 0])
        self._eastings = self.positions[self._west_to_east, 0]

    def sight(
        self, name: str, camera: Camera, guard: PrivacyGuard | None, clear: Ints | None = None
    ) -> Sight:
        """Return a camera's sight of the placed targets, and of the boxes that it can zoom in on."""
        boxes = {target: box for target, box in self._boxes.get(name, {}).items() if box.zoom <= camera.zoom}
        placed = self.sight_of_places(camera, guard, clear if camera.is_placed else np.empty(0, int))
        return placed.with_boxes(boxes, camera.error_per_metre)

    def sight_of_places(self, camera: Rig, guard: PrivacyGuard | None, clear: Ints | None) -> Sight:
        """Return a camera's sight of the targets that have a position.

        `clear` limits it to those targets, which are known to be in reach and not hidden.
        """
        if clear is None:
            near = self._in_reach(camera)
            clear = near[self.is_clear(np.broadcast_to(camera.position, (len(near), 3)), near)]
        names = tuple(self.names[index] for index in clear.tolist())
        arrays = (column[clear] for column in (self.positions, self.radii, self.densities, self.depths))
        return replace(sight_of(camera, self.margin, names, *arrays), guard=guard)

    def is_clear(self, viewpoints: Floats, targets: Ints) -> Bools:
        """Return, for each pair of a viewpoint and a target's index, whether nothing is in between."""
        parts = self._is_part[targets]
        found = np.empty(len(targets), bool)
        found[~parts] = self.obstacles.blocking(viewpoints[~parts], self.positions[targets[~parts]]) < 0
        found[parts] = [
            tuple(viewpoint) in self._parts[self.names[target]].clear_from
            for viewpoint, target in zip(viewpoints[parts].tolist(), targets[parts].tolist(), strict=True)
        ]
        return found

    def _in_reach(self, camera: Rig) -> Ints:
        reach = (camera.range or np.inf) + 1e-6
        first, last = np.searchsorted(
            self._eastings, [camera.position[0] - reach, camera.position[0] + reach]
        )
        strip = np.sort(self._west_to_east[first:last])
        offsets = self.positions[strip] - camera.position
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) + self.depths[strip]
        return strip[
            is_in_reach(
                distances, self.densities[strip], camera.frustum.focal, camera.zoom, camera.range or np.inf
            )
        ]


def sight_of(
    camera: Rig,
    margin: float,
    names: tuple[str, ...],
    positions: Floats,
    radii: Floats,
    densities: Floats,
    depths: Floats,
) -> Sight:
    """Put spheres into a camera's base frame as a sight, with no test of reach or obstacles."""
    frustum = camera.frustum
    offsets = positions - camera.position
    distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) + depths
    return Sight(
        head=camera.usable,
        frustum=frustum.less_margin(margin),
        names=names,
        points=offsets @ camera.base.T,
        radii=np.repeat((radii + distances * camera.error_per_metre)[:, None], 2, axis=1),
        needs=densities * distances / frustum.focal,
    )


def is_in_reach(
    distances: Floats, densities: Floats, focal: ArrayLike, zoom: ArrayLike, furthest: ArrayLike
) -> Bools:
    """Return whether each distance is within range, and the zoom can give its density there."""
    return np.asarray(
        (distances > 0)
        & np.less_equal(distances, furthest)
        & np.less_equal(densities * distances / np.asarray(focal), zoom)
    )
