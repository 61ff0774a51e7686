"""Pieces of a line or an area, in bulk."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ptzd.site.model.ground import Ground
from ptzd.site.model.site import Target
from ptzd_calibration.rotations import Floats, Ints

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Patches:
    """Many pieces of one line or area, with their measures as arrays."""

    shapes: Any
    """An array of shapely's lines or polygons."""
    target: Target
    ground: Ground

    @classmethod
    def of(cls, target: Target, ground: Ground) -> "Patches":
        """Return a whole line or area as a single patch."""
        shape = shapely.LineString(target.line) if target.line else shapely.Polygon(target.polygon)
        return cls(np.array([shape], object), target, ground)

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, chosen: Any) -> "Patches":
        return self.alike(self.shapes[chosen])

    def alike(self, shapes: Any) -> "Patches":
        """Return other shapes as patches of the same target, on the same ground."""
        return Patches(np.asarray(shapes, object), self.target, self.ground)

    @cached_property
    def sizes(self) -> Floats:
        """Each patch's length in metres, or its area in square metres."""
        return np.asarray((shapely.length if self.target.line else shapely.area)(self.shapes))

    @cached_property
    def corners(self) -> tuple[Floats, Ints]:
        """The corners of the patches' hulls on the ground, and the index of the patch that each is of."""
        places, owners = shapely.get_coordinates(shapely.convex_hull(self.shapes), return_index=True)
        return self.ground.under(places), owners

    @cached_property
    def inner_points(self) -> Floats:
        """One point on each patch, on the ground."""
        if self.target.line:
            points = shapely.line_interpolate_point(self.shapes, 0.5, normalized=True)
        else:
            points = shapely.point_on_surface(self.shapes)
        return self.ground.under(shapely.get_coordinates(points))

    @cached_property
    def spheres(self) -> tuple[Floats, Floats]:
        """Centres and radii that hold each patch, up to the target's height. NaN where the ground is unknown."""
        corners, owners = self.corners
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        low, high = np.minimum.reduceat(corners, firsts), np.maximum.reduceat(corners, firsts)
        low[:, 2] = np.minimum(low[:, 2], self.inner_points[:, 2])
        high[:, 2] = np.maximum(high[:, 2], self.inner_points[:, 2]) + self.target.height
        centres = (low + high) / 2
        across = np.maximum.reduceat(np.hypot(*(corners - centres[owners])[:, :2].T), firsts)
        return centres, np.hypot(across, (high - low)[:, 2] / 2) + self.target.radius

    @cached_property
    def widths(self) -> Floats:
        """The diagonal of each patch's bounding box, in metres."""
        bounds = shapely.bounds(self.shapes)
        return np.asarray(np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T))

    def split(self, width: float | None = None) -> tuple["Patches", Ints]:
        """Cut each patch in two across its longer side, and return the pieces and where each came from.

        With a `width`, the cut falls where further cuts will leave pieces of nearly that.
        """
        bounds = shapely.bounds(self.shapes)
        sides = bounds[:, 2:] - bounds[:, :2]
        rows, axes = np.arange(len(self)), sides.argmax(axis=1)
        longer = sides[rows, axes]
        steps = np.full(len(self), 2.0)
        if width:
            steps = np.maximum(
                2, np.ceil(self.widths / width if self.target.line else longer * 2**0.5 / width)
            )
        # A hair off the middle, so that no stretch of a line lies along the cut, in both halves.
        at = bounds[rows, axes] + longer * (steps // 2 / steps + 1e-7)
        before, after = (bounds + np.array([-1, -1, 1, 1]) for _ in range(2))
        before[rows, axes + 2] = after[rows, axes] = at
        halves = shapely.intersection(
            np.tile(self.shapes, 2), shapely.box(*np.concatenate([before, after]).T)
        )
        pieces, origins = shapely.get_parts(halves, return_index=True)
        found = self.alike(pieces)
        kept = (shapely.get_dimensions(pieces) == (1 if self.target.line else 2)) & (
            found.sizes > _NEGLIGIBLE
        )
        return found[kept], origins[kept] % len(self)
