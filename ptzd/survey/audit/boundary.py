"""The exact test of section 3.3, which judges every point of a line or an arc.

Along it, the verdict can change only where it enters or leaves a camera's view, or crosses the arc from
which two cameras are twice the effective angle apart. So it is cut there, and each stretch has one verdict.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ptzd.planning.geometry.shadows import Shape
from ptzd.survey.audit.face_coverage import GRAIN, FaceCoverage
from ptzd.survey.audit.pieces import Pieces, dot, edges_of, left_of
from ptzd_calibration.rotations import Bools, Floats, Ints, wrapped

_PIECES_PER_RANGE = 12
Cuts = tuple[Ints, Floats]
"""Pieces, and two rows of places on them."""


@dataclass(frozen=True)
class Stretches:
    """Bits of line that each have one verdict, in the order of their pieces."""

    middles: Floats
    in_full_view: Bools
    sources: Ints


class BoundaryTest:
    """The exact test of full view along lines and arcs in one area."""

    def __init__(self, watch: FaceCoverage, area: Shape) -> None:
        self.watch = watch
        self.area = area
        span = math.dist(area.bounds[:2], area.bounds[2:])
        self.longest = max(min(float(np.median([*watch.fars, span])), span) / _PIECES_PER_RANGE, span / 2000)
        self._walls = edges_of([*watch.regions, watch.solid, area])
        self._tree = shapely.STRtree(shapely.linestrings(np.stack(self._walls, axis=1)))
        radii = np.concatenate([watch.fars, watch.nears])
        self._circles = np.unique(
            np.column_stack([np.tile(watch.positions, (2, 1)), radii])[radii > 0], axis=0
        )

    def along_lines(self, starts: Floats, ends: Floats) -> Stretches:
        """Judge every point of the straight lines from `starts` to `ends`."""
        return self.along(Pieces.of_lines(starts, ends, self.longest))

    def along(self, pieces: Pieces) -> Stretches:
        """Cut pieces wherever the verdict can change, and judge each stretch."""
        # A piece that has room to spare needs no cutting.
        settled = self.watch.in_full_view(pieces.middles, self.longest / 2)
        doubtful = np.flatnonzero(~settled)
        everyone = np.arange(len(pieces))
        owners, places = [everyone, everyone], [-pieces.halves, pieces.halves]
        for part in self.watch.batches(len(doubtful)):
            some = pieces[doubtful[part]]
            for piece, roots in (self._at_walls(some), self._at_circles(some), self._at_unsafe_arcs(some)):
                found = ~np.isnan(roots)
                owners.append(doubtful[part][np.broadcast_to(piece, roots.shape)[found]])
                places.append(roots[found])
        owner, place = np.concatenate(owners), np.concatenate(places)
        order = np.lexsort([place, owner])
        owner = owner[order]
        place = place[order]
        first = np.flatnonzero((np.diff(owner) == 0) & (np.diff(place) > GRAIN / 2))
        middles = pieces[owner[first]].at((place[first] + place[first + 1]) / 2)
        verdicts = settled[owner[first]]
        verdicts[~verdicts] = self.watch.in_full_view(middles[~verdicts])
        return Stretches(middles, verdicts, pieces.sources[owner[first]])

    def borders(self) -> Iterator[Pieces]:
        """Yield, in batches, the area's edge and the blind side of every edge of a view.

        These bound all the sub-regions.
        """
        watch = self.watch
        grown = self.area.buffer(self.longest)
        views = shapely.intersection(watch.regions, shapely.envelope(grown))
        far_sides = np.column_stack([watch.positions, watch.fars + GRAIN])
        near_sides = np.column_stack([watch.positions, watch.nears - GRAIN])[watch.nears > GRAIN]
        circles = np.unique(np.concatenate([far_sides, near_sides]), axis=0)
        pieces = Pieces.joined(
            Pieces.of_lines(*edges_of(self.area), self.longest, GRAIN),
            Pieces.of_lines(*edges_of([*views, watch.solid & grown]), self.longest, -GRAIN),
            *self._arcs_within(circles, grown),
        )
        pieces = pieces[shapely.intersects_xy(grown, *pieces.middles.T)]
        return (pieces[part] for part in watch.batches(len(pieces)))

    def _arcs_within(self, circles: Floats, grown: Shape) -> Iterator[Pieces]:
        for x, y, radius in circles[shapely.dwithin(grown, shapely.points(circles[:, :2]), circles[:, 2])]:
            if radius <= np.hypot(*(shapely.get_coordinates(grown) - (x, y)).T).max():
                yield Pieces.of_circles(np.array([[x, y]]), np.array([radius]), self.longest)

    def _at_walls(self, pieces: Pieces) -> Cuts:
        reach = pieces.halves[:, None]
        piece, wall = self._tree.query(shapely.box(*(pieces.middles - reach).T, *(pieces.middles + reach).T))
        starts, ends = (corners[wall] - pieces.middles[piece] for corners in self._walls)
        normals = left_of(ends - starts)
        return piece, pieces[piece].meetings(0.0, normals, -dot(normals, starts))

    def _at_circles(self, pieces: Pieces) -> Cuts:
        offsets = self._circles[:, :2] - pieces.middles[:, None]
        radii = self._circles[:, 2]
        piece, circle = np.nonzero(np.abs(np.hypot(*offsets.T).T - radii) <= pieces.halves[:, None])
        centres = offsets[piece, circle]
        return piece, pieces[piece].meetings(1.0, -2 * centres, dot(centres, centres) - radii[circle] ** 2)

    def _at_unsafe_arcs(self, pieces: Pieces) -> Cuts:
        seen = self.watch.sightings(pieces.middles, self.longest / 2)
        apart = 2 * self.watch.angle
        pairs = [np.empty((2, 0), int)]
        for rows in np.split(np.arange(len(seen.points)), np.flatnonzero(np.diff(seen.points)) + 1):
            bearings = seen.bearings[rows]
            doubts = seen.doubts[rows]
            off_by = np.abs(wrapped(bearings[:, None] - bearings - apart))
            pairs.append(rows[np.array(np.nonzero(off_by <= doubts[:, None] + doubts))])
        first, second = np.concatenate(pairs, axis=1)
        piece = seen.points[first]
        p, q = (
            self.watch.positions[seen.viewpoints[ends]] - pieces.middles[piece] for ends in (first, second)
        )
        # The angle from p to q is right where cross(p, q) cos = dot(p, q) sin.
        sin = math.sin(math.radians(apart))
        cos = math.cos(math.radians(apart))
        b, c = sin * (p + q) + cos * left_of(q - p), cos * dot(left_of(p), q) - sin * dot(p, q)
        return piece, pieces[piece].meetings(-sin, b, c)
