"""Which way a face at a point may turn and not be seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ptzd.planning.geometry.shadows import Shape
from ptzd.survey.audit.viewpoints import Viewpoint
from ptzd_calibration.rotations import Bools, Floats, Ints, wrapped

GRAIN = 1e-6
"""Metres. Nothing narrower is told from nothing, so that two pictures which just meet leave no gap."""
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Sightings:
    """A row for each camera that sees each point, in the order of the points."""

    points: Ints
    viewpoints: Ints
    bearings: Floats
    """From the point to the camera."""
    doubts: Floats
    """Degrees by which that may differ elsewhere in the spot round the point."""


class FaceCoverage:
    """A set of viewpoints, and the facings that they see at any point."""

    def __init__(
        self, viewpoints: Sequence[Viewpoint], effective_angle: float, solid: Shape | None = None
    ) -> None:
        """Gather the viewpoints into arrays. No one can stand in what is `solid`, so it counts as watched."""
        self.viewpoints = list(viewpoints)
        self.angle = effective_angle
        self.solid = shapely.Polygon() if solid is None else solid
        self.positions = np.reshape([viewpoint.position for viewpoint in viewpoints], (-1, 2))
        self.fars = np.array([viewpoint.far for viewpoint in viewpoints])
        self.nears = np.array([viewpoint.near for viewpoint in viewpoints])
        self.regions = np.array([viewpoint.region for viewpoint in viewpoints], object)
        self._grown: dict[float, tuple[Shape, Floats]] = {}
        self.active = np.ones(len(viewpoints), bool)
        """The cameras that count."""
        shapely.prepare(self.solid)

    def sightings(self, points: Floats, spot: float = 0.0) -> Sightings:
        """Return the active cameras that see each point.

        With a `spot`, return those that might see some of that radius. With a negative one, they must see all of it.
        """
        grown = spot + GRAIN / 10
        if grown not in self._grown:
            regions = shapely.buffer(self.regions, grown, join_style="mitre")
            shapely.prepare(regions)
            self._grown[grown] = regions, shapely.bounds(regions).reshape(-1, 4)
        regions, bounds = self._grown[grown]
        among, (x, y) = np.flatnonzero(self.active), points.T[..., None]
        west, south, east, north = bounds[among].T
        point, viewpoint = np.nonzero((west <= x) & (x <= east) & (south <= y) & (y <= north))
        viewpoint = among[viewpoint]
        offsets = self.positions[viewpoint] - points[point]
        distances = np.hypot(*offsets.T)
        seen = (
            (distances <= self.fars[viewpoint] + grown)
            & (distances >= self.nears[viewpoint] - grown)
            & (distances > 0)
        )
        seen[seen] = shapely.intersects_xy(regions[viewpoint[seen]], *points[point[seen]].T)
        shares = abs(spot) / distances[seen]
        doubts = np.where(shares < 1, np.degrees(np.arcsin(np.minimum(shares, 1))), 180.0)
        return Sightings(point[seen], viewpoint[seen], np.degrees(np.arctan2(*offsets[seen].T)), doubts)

    def blind_arcs(self, points: Floats, spot: float = 0.0) -> tuple[Floats, Floats]:
        """Return the width and middle of the widest arc of facings that is unseen at each point.

        With a `spot`, a facing counts as seen only if a camera is sure to see it throughout that radius.
        """
        widths = np.full(len(points), 360.0)
        middles = np.zeros(len(points))
        for part in self.batches(len(points)):
            seen = self.sightings(points[part], -spot)
            sure = seen.doubts < self.angle
            halves = self.angle - seen.doubts[sure]
            point, width, middle = _widest_gaps(seen.points[sure], seen.bearings[sure] - halves, 2 * halves)
            widths[part.start + point], middles[part.start + point] = width, middle
        return widths, middles

    def in_full_view(self, points: Floats, spot: float = 0.0) -> Bools:
        """Return whether every facing is seen at each point, or throughout a `spot` of that radius round it."""
        walled_in = False if spot else shapely.intersects_xy(self.solid, *points.T)
        return np.asarray((self.blind_arcs(points, spot)[0] <= 1e-9) | walled_in)

    def seeing(self, point: Floats, facing: float) -> Ints:
        """Return the active cameras that see a face at that point, turned to that bearing."""
        seen = self.sightings(point[None])
        return seen.viewpoints[np.abs(wrapped(seen.bearings - facing)) <= self.angle]

    def batches(self, count: int) -> Iterator[slice]:
        """Split `count` points into slices that are small enough to test against every camera at once."""
        size = max(1, _CELLS_AT_ONCE // max(1, len(self.viewpoints)))
        return (slice(first, first + size) for first in range(0, count, size))


def _widest_gaps(owners: Ints, starts: Floats, lengths: Floats) -> tuple[Ints, Floats, Floats]:
    """Return each owner, and the width and middle of the widest gap among its arcs of a circle."""
    if not len(owners):
        return owners, starts, starts
    # Laid end to end with room between them, all the circles can be swept in one go.
    laps = 1024.0 * owners
    order = np.argsort(laps + starts % 360)
    starts = laps + starts[order] % 360
    reached = np.maximum.accumulate(starts + lengths[order])
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    counts = np.diff(firsts, append=len(owners))
    wrapped = np.repeat(reached[firsts + counts - 1] - 360, counts)
    before = np.roll(reached, 1)
    before[firsts] = -np.inf
    gaps = starts - np.maximum(before, wrapped)
    widths = np.maximum.reduceat(gaps, firsts)
    widest = np.maximum.reduceat(np.where(gaps == np.repeat(widths, counts), np.arange(len(gaps)), 0), firsts)
    return owners[firsts], np.maximum(widths - 1e-7, 0), ((starts - laps)[widest] - widths / 2) % 360
