"""What blocks a line of sight: buildings, walls and the ground."""

import threading
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ptzd.planning.geometry.earth import Cut, cuts
from ptzd.site.model.globe import drop
from ptzd.site.model.ground import Ground
from ptzd.site.model.site import Site
from ptzd_calibration.rotations import Bools, Floats, Ints

_FEW = 30
_WHOLE_SITE = 1e7
_SKIN = 5e-7  # only the interior blocks, so a camera may hang on a wall
_WALL_SKIN = 1e-3
"""Metres at each end of a ray that a wall does not block, as a camera or a fence may be on its very line."""
_OF_THE_EARTH = {
    Cut.HORIZON: "the curve of the earth, as it is below the horizon",
    Cut.TERRAIN: "the terrain",
    Cut.NO_DATA: "ground that the terrain file has no data for",
}


class Obstacles:
    """All that can block a line of sight on a site, each with an index.

    The last few, which have a name and nothing else, are the ways in which the ground blocks.
    """

    def __init__(self, site: Site) -> None:
        self.ground = site.surface
        named = list(_outlines(site))
        self.names = [name for name, _ in named] + list(_OF_THE_EARTH.values())
        self.no_data = len(named) + Cut.NO_DATA
        self.outlines = np.array([outline for _, outline in named], object)
        self._is_wall = shapely.get_dimensions(self.outlines) == 1
        stated = np.array([site.obstacles[name].height for name, _ in named])
        self.heights = stated + _feet(self.ground, self.outlines, self._is_wall) - 1e-9
        shrunk = shapely.buffer(self.outlines, -_SKIN, join_style="mitre")
        self._interiors = np.where(self._is_wall, self.outlines, shrunk)
        shapely.prepare(self._interiors)
        self._turn = threading.Lock()  # prepared shapes are for one thread at a time
        self._tree = shapely.STRtree(self._interiors)
        west, south, east, north = shapely.total_bounds(self.outlines) if named else (0, 0, 0, 0)
        spacing = float(np.sqrt((east - west) * (north - south) / max(1, len(named))))
        self._stretch = max(2 * spacing, 10) if len(named) > _FEW else _WHOLE_SITE

    def blocking(self, viewpoint: ArrayLike, points: Floats) -> Ints:
        """Return, for each point, the index of what hides it from `viewpoint`, or -1. Either side broadcasts."""
        viewpoints, points = np.broadcast_arrays(np.asarray(viewpoint, float), points)
        found = self._built_between(viewpoints, points)
        if len(rest := np.flatnonzero(found < 0)):
            cut = cuts(self.ground, viewpoints[rest], points[rest])
            found[rest] = np.where(cut == Cut.CLEAR, -1, len(self.outlines) + cut)
        return found

    def containing(self, points: Floats) -> Ints:
        """Return, for each point, the index of the building that it is inside, or -1."""
        return self._built_between(points, points)

    def shading(self, viewpoint: ArrayLike, corners: Floats, patches: Ints) -> Ints:
        """Return, for each patch, a building or wall that hides any point of its hull, or -1.

        `patches` numbers the patch of each corner, rising from 0. A patch is taken to be as low as its lowest corner.
        """
        eye = np.asarray(viewpoint, float)
        firsts = np.flatnonzero(np.diff(patches, prepend=-1))
        counts = np.diff(firsts, append=len(patches))
        found = np.full(len(firsts), -1)
        if not len(self.outlines) or not len(firsts):
            return found
        levels = np.minimum.reduceat(corners[:, 2], firsts)
        whole = np.tile([0.0, 1.0], (len(firsts), 1))
        patch, obstacle = self._tree.query(_hulls(eye, corners, firsts, counts, whole), "intersects")
        roofs = self.heights[obstacle]
        under = np.minimum(eye[2], levels[patch]) < roofs
        patch, obstacle, roofs = patch[under], obstacle[under], roofs[under]
        climb = levels[patch] - eye[2]
        at_the_roof = np.clip((roofs - eye[2]) / np.where(climb == 0, 1e-12, climb), 0, 1)
        spans = np.column_stack([np.where(climb < 0, at_the_roof, 0), np.where(climb < 0, 1, at_the_roof)])
        hulls = _hulls(eye, corners, firsts[patch], counts[patch], spans)
        crosses = self._intersect(obstacle, hulls)
        found[patch[crosses]] = obstacle[crosses]
        return found

    def _built_between(self, viewpoints: Floats, points: Floats) -> Ints:
        found = np.full(len(points), -1)
        if not len(self.outlines) or not len(points):
            return found
        # A long line's box holds many obstacles, so it is tried in stretches, until one of them is blocked.
        spans = viewpoints - points
        lengths = np.maximum(np.hypot(spans[:, 0], spans[:, 1]), 1e-9)
        done = 0.0
        while len(rays := np.flatnonzero((found < 0) & (lengths > done))):
            further = done + self._stretch * (1 + done / self._stretch) ** 0.5
            near, far = (
                points[rays] + spans[rays] * np.minimum(1, distance / lengths[rays, None])
                for distance in (max(0, done - 3 * _WALL_SKIN), further)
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
        if self._is_wall.any():
            lengths = np.hypot(*(points - viewpoints)[ray, :2].T)
            under &= ~self._is_wall[obstacle] | (lengths > 2 * _WALL_SKIN)
        ray = ray[under]
        obstacle = obstacle[under]
        ends = np.stack([viewpoints[ray], points[ray]])
        if (walls := self._is_wall[obstacle]).any():
            inward = (ends[::-1] - ends)[:, walls]
            ends[:, walls] += inward * _WALL_SKIN / np.hypot(inward[..., :1], inward[..., 1:2])
        low, high = np.where(ends[0, :, 2:] <= ends[1, :, 2:], ends, ends[::-1])
        headroom = self.heights[obstacle] - low[:, 2]
        climb = high[:, 2] - low[:, 2]
        below_roof = np.clip(headroom / np.maximum(climb, 1e-12), 0, 1)[:, None]
        start = low[:, :2]
        end = (low + below_roof * (high - low))[:, :2] + 1e-9  # a plumb line needs a length
        crosses = self._intersect(obstacle, shapely.linestrings(np.stack([start, end], axis=1)))
        found[ray[crosses]] = obstacle[crosses]
        return found

    def _intersect(self, obstacles: Ints, shapes: Any) -> Bools:
        with self._turn:
            return np.asarray(shapely.intersects(self._interiors[obstacles], shapes))


def _outlines(site: Site) -> Iterator[tuple[str, Any]]:
    """Yield each obstacle's name and shape. A wall comes in pieces, whose tops follow the ground."""
    for name, obstacle in site.obstacles.items():
        if obstacle.footprint:
            yield name, shapely.Polygon(obstacle.footprint, obstacle.holes)
            continue
        line = shapely.segmentize(shapely.LineString(obstacle.line), min(site.surface.spacing / 2, 1e9))
        yield from ((name, shapely.LineString(ends)) for ends in pairwise(line.coords) if ends[0] != ends[1])


def _feet(ground: Ground, outlines: Any, is_wall: Any) -> Floats:
    """Return what each height counts from. On a slope that is the highest ground, so no claim is too bold."""
    corners, owners = shapely.get_coordinates(outlines, return_index=True)
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    if not len(firsts):
        return np.empty(0)
    highest = np.nan_to_num(np.fmax.reduceat(ground.at(corners), firsts), nan=1e4)
    datum = -drop(*corners[firsts].T) if ground.globe else 0.0  # far roofs are lower in the site's frame
    return np.where(is_wall | bool(ground.terrain), highest, datum)


def _hulls(eye: Floats, corners: Floats, firsts: Ints, counts: Ints, spans: Floats) -> Any:
    """Return the hull, from above, of the rays to each patch's corners between two shares of their length."""
    owners = np.repeat(np.arange(len(firsts)), counts)
    rays = corners[np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners], :2] - eye[:2]
    skin = np.minimum(_WALL_SKIN / np.maximum(np.hypot(*rays.T), 1e-9), 0.5)[:, None]
    ends = eye[:2] + rays[:, None] * np.clip(spans[owners], skin, 1 - skin)[..., None]
    return shapely.convex_hull(shapely.linestrings(ends.reshape(-1, 2), indices=np.repeat(owners, 2)))
