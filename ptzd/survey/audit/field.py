"""An area as an intruder meets it: an entrance, an exit, and two sides."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ptzd.planning.geometry.shadows import Shape
from ptzd_calibration.rotations import Floats


class Field:
    """An area with an entrance, an exit and two sides. Its own axes are x across and y along the crossing."""

    def __init__(self, area: Shape, crossing: float) -> None:
        self.area = area
        sin, cos = (round(function(math.radians(crossing)), 15) for function in (math.sin, math.cos))
        self.axes = np.array([[cos, -sin], [sin, cos]])
        ring = shapely.get_coordinates(shapely.orient_polygons(area))[:-1]
        turned = ring @ self.axes.T
        squared = (turned - turned.min(axis=0)) / np.ptp(turned, axis=0)
        # The corners are those furthest out along the diagonals. The slight skew settles ties alike all round.
        self._divide(ring, squared, np.array([225, 315, 45, 135]) + 1e-4)
        if self.lanes[1] - self.lanes[0] < 0.01 * np.ptp(turned[:, 0]):
            # The sides of a triangle or a diamond would meet, so its outermost points stand for them.
            self._divide(ring, squared, np.array([180, 0, 0, 180]) + 1e-4 * np.array([1, -1, 1, -1]))
        self.depth = float(turned[:, 1].min()), float(turned[:, 1].max())

    def _divide(self, ring: Floats, squared: Floats, outward: Floats) -> None:
        corners = (squared @ [np.cos(np.radians(outward)), np.sin(np.radians(outward))]).argmax(axis=0)
        self.entrance, self.right, self.exit, self.left = (
            ring[(first + np.arange((last - first) % len(ring) + 1)) % len(ring)]
            for first, last in zip(corners, np.roll(corners, -1), strict=True)
        )
        self.lanes = float((self.left @ self.axes[0]).max()), float((self.right @ self.axes[0]).min())
        """The x of the straight crossings."""

    def to_own(self, shapes: Shape) -> Shape:
        """Turn shapes from the site's axes into the field's."""
        return shapely.transform(shapes, lambda points: points @ self.axes.T)

    def lane(self, x: float) -> Floats:
        """Return where the straight crossing at `x` enters and leaves the area, in the site's axes."""
        line = shapely.LineString(np.array([[x, y] for y in self.depth]) @ self.axes)
        inside = shapely.get_coordinates(line & self.area)
        return np.asarray(inside[np.argsort(inside @ self.axes[1])[[0, -1]]])


@dataclass(frozen=True)
class Barrier:
    """The verdict on a barrier, with the cameras that form it or a way to slip through."""

    holds: bool
    """True only with a proof. False with no `slip` means that neither could be proved in time."""
    cameras: tuple[str, ...] = ()
    """The fewest found that form it."""
    line: Floats | None = None
    slip: Floats | None = None
    facing: float | None = None
    """For a straight slip, a compass bearing in which the face is not seen all the way."""
