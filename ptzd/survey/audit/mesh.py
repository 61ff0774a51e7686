"""A triangle mesh over a field, whose corners are each in full view or not."""

import math
from itertools import pairwise

import numpy as np
import shapely

from ptzd.survey.audit.face_coverage import GRAIN, FaceCoverage
from ptzd.survey.audit.field import Field
from ptzd_calibration.rotations import Floats

_CORNERS = 2500
_MOST_ALONG_A_SIDE = 1500


class Mesh:
    """A triangle mesh over a field, in which to look for a barrier or a way through."""

    def __init__(self, watch: FaceCoverage, field: Field) -> None:
        self._watch = watch
        self._area = field.area.buffer(GRAIN, join_style="mitre")
        shapely.prepare(self._area)
        self.step = max(math.sqrt(field.area.area / _CORNERS), field.area.length / 2 / _MOST_ALONG_A_SIDE)
        chains = {"entrance": field.entrance, "exit": field.exit, "left": field.left, "right": field.right}
        self._sides = {name: shapely.LineString([*chain, chain[-1]]) for name, chain in chains.items()}
        west, south, east, north = field.to_own(field.area).bounds
        # An odd number of rows puts one along the middle, where a planned barrier would be.
        axes = (
            np.linspace(low, high, 2 * math.ceil((high - low) / self.step / 2) + 1)
            for low, high in ((west, east), (south, north))
        )
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2) @ field.axes
        grid = grid[shapely.contains_xy(field.area.buffer(-self.step / 4), *grid.T)]
        self.points = np.empty((0, 2))
        self._in_full_view = np.empty(0, bool)
        self.add(np.concatenate([shapely.get_coordinates(field.area.segmentize(self.step / 2)), grid]))

    def add(self, points: Floats) -> bool:
        """Add the points that lie in the field as corners, and return whether any was new."""
        from scipy.spatial import Delaunay

        before = len(self.points)
        joined = np.concatenate([self.points, points[shapely.contains_xy(self._area, *points.T)]])
        self.points = joined[np.sort(np.unique(joined.round(7), axis=0, return_index=True)[1])]
        self._in_full_view = np.append(self._in_full_view, self._watch.in_full_view(self.points[before:]))
        triangles = Delaunay(self.points - self.points[0]).simplices
        ends = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
        edges = np.column_stack(np.divmod(np.unique(ends @ [len(self.points), 1]), len(self.points)))
        lengths = np.hypot(*(self.points[edges[:, 0]] - self.points[edges[:, 1]]).T)
        # Rounding can make a sliver whose long edge runs along the border, past the corners on it.
        edges = edges[lengths < 3 * self.step]
        if self._area.area < self._area.convex_hull.area * (1 - 1e-9):
            edges = edges[shapely.covers(self._area, shapely.linestrings(self.points[edges]))]
        self._edges = edges
        return len(self.points) > before

    def path(self, start: str, goal: str, *, in_full_view: bool) -> Floats | None:
        """Return the shortest path from one side to another through corners of that kind, or None."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        usable = self._in_full_view == in_full_view
        corners = shapely.points(self.points)
        starts, goals = (
            np.flatnonzero(usable & shapely.dwithin(self._sides[side], corners, GRAIN))
            for side in (start, goal)
        )
        if not (len(starts) and len(goals)):
            return None
        first, second = self._edges[usable[self._edges].all(axis=1)].T.astype(np.int32)
        lengths = np.hypot(*(self.points[first] - self.points[second]).T)
        graph = csr_array((lengths, (first, second)), (len(usable), len(usable)))
        distances, previous, _ = dijkstra(graph, False, starts, return_predecessors=True, min_only=True)
        route = [goals[distances[goals].argmin()]]
        while previous[route[-1]] >= 0:
            route.append(previous[route[-1]])
        return self.points[route[::-1]] if np.isfinite(distances[route[0]]) else None

    def scan_lines(self, field: Field) -> tuple[Floats, Floats]:
        """Return the starts and ends of lines across and along the field, closer together than the corners."""
        west, south, east, north = field.to_own(field.area).bounds
        xs, ys = (
            [
                sum(pair) / 2
                for pair in pairwise(np.linspace(low, high, 2 + int(2 * (high - low) / self.step)))
            ]
            for low, high in ((west, east), (south, north))
        )
        lines = (
            np.array([*([(x, south), (x, north)] for x in xs), *([(west, y), (east, y)] for y in ys)])
            @ field.axes
        )
        return lines[:, 0], lines[:, 1]
