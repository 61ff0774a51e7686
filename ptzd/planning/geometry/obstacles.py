"""What blocks a line of sight."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ptzd.site.model.globe import drop
from ptzd.site.model.site import Site
from ptzd_calibration.rotations import Floats, Ints

_FEW = 30
_WHOLE_SITE = 1e7
_SKIN = 5e-7  # only the interior blocks, so a camera may hang on a wall


class Obstacles:
    def __init__(self, site: Site) -> None:
        obstacles = site.obstacles
        self.names = list(obstacles)
        self.heights = np.array([obstacle.height for obstacle in obstacles.values()]) - 1e-9
        if site.origin and obstacles:  # the earth curves, so far roofs are lower in the site's frame
            self.heights -= drop(*np.array([obstacle.footprint[0] for obstacle in obstacles.values()]).T)
        self.outlines = np.array(
            [shapely.Polygon(obstacle.footprint) for obstacle in obstacles.values()], object
        )
        self._interiors = shapely.buffer(self.outlines, -_SKIN, join_style="mitre")
        shapely.prepare(self._interiors)
        self._tree = shapely.STRtree(self._interiors)
        west, south, east, north = shapely.total_bounds(self.outlines) if obstacles else (0, 0, 0, 0)
        spacing = float(np.sqrt((east - west) * (north - south) / max(1, len(obstacles))))
        self._stretch = 2 * spacing if len(obstacles) > _FEW else _WHOLE_SITE

    def blocking(self, viewpoint: ArrayLike, points: Floats) -> Ints:
        """For each point, the index of an obstacle between it and `viewpoint`, or -1. Either side broadcasts."""
        viewpoints, points = np.broadcast_arrays(np.asarray(viewpoint, float), points)
        found = np.full(len(points), -1)
        if not self.names or not len(points):
            return found
        # A long line's box holds many obstacles, so it is tried in stretches, until one of them is blocked.
        spans = viewpoints - points
        lengths = np.maximum(np.hypot(spans[:, 0], spans[:, 1]), 1e-9)
        done = 0.0
        while len(rays := np.flatnonzero((found < 0) & (lengths > done))):
            further = done + self._stretch * (1 + done / self._stretch) ** 0.5
            near, far = (
                points[rays] + spans[rays] * np.minimum(1, own / lengths[rays, None])
                for own in (done, further)
            )
            found[rays] = self._crossed(np.where(further >= lengths[rays, None], viewpoints[rays], far), near)
            done = further
        return found

    def _crossed(self, viewpoints: Floats, points: Floats) -> Ints:
        found = np.full(len(points), -1)
        ray, obstacle = self._tree.query(
            shapely.linestrings(np.stack([viewpoints[:, :2], points[:, :2]], axis=1))
        )
        under = np.minimum(viewpoints[ray, 2], points[ray, 2]) < self.heights[obstacle]
        ray = ray[under]
        obstacle = obstacle[under]
        ends = np.stack([viewpoints[ray], points[ray]])
        low, high = np.where(ends[0, :, 2:] <= ends[1, :, 2:], ends, ends[::-1])
        headroom = self.heights[obstacle] - low[:, 2]
        climb = high[:, 2] - low[:, 2]
        below_roof = np.clip(headroom / np.maximum(climb, 1e-12), 0, 1)[:, None]
        start = low[:, :2]
        end = (low + below_roof * (high - low))[:, :2] + 1e-9  # a plumb line needs a length
        crosses = shapely.intersects(
            self._interiors[obstacle], shapely.linestrings(np.stack([start, end], axis=1))
        )
        found[ray[crosses]] = obstacle[crosses]
        return found

    def containing(self, points: Floats) -> Ints:
        """For each point, the index of the obstacle that it is inside, or -1."""
        return self.blocking(points, points)
