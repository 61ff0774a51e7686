"""Whether a face is seen whichever way it turns, everywhere in an area."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ptzd.survey.audit.boundary import BoundaryTest
from ptzd.survey.audit.face_coverage import FaceCoverage
from ptzd_calibration.rotations import Bools, Floats

_SAMPLES = 40_000
_MOST_CELLS = 2_000_000
_MOST_BLIND_SPOTS = 20


@dataclass(frozen=True)
class BlindSpot:
    """A place where a face can turn and not be seen."""

    position: tuple[float, float]
    facing: float
    """The compass bearing in the middle of the widest arc that is not seen."""
    arc: float
    square_metres: float
    """Of the patch that it lies in; 0 for one too small to measure."""


@dataclass(frozen=True)
class Chart:
    """The area on a grid. It gives the share and the picture, and never a yes."""

    points: Floats
    """Shaped (row, column, xy)."""
    inside: Bools
    arcs: Floats
    facings: Floats
    cell: float
    """In square metres."""

    @classmethod
    def of(cls, test: BoundaryTest, samples: int = _SAMPLES) -> "Chart":
        """Work out the widest unseen arc at about `samples` points of the area."""
        area, (west, south, east, north) = test.area, test.area.bounds
        step = math.sqrt(max(area.area / samples, (east - west) * (north - south) / _MOST_CELLS))
        counts = [min(20_000, math.ceil(side / step)) for side in (east - west, north - south)]
        cells = np.stack(np.meshgrid(*map(np.arange, counts)), axis=-1)
        # Staggered, so that an edge along the grid is not missed by the same amount in every row.
        within = (0.5 + cells[..., ::-1] * (math.sqrt(5) - 1) / 2) % 1
        points = (west, south) + (cells + within) * (east - west, north - south) / counts
        inside = shapely.contains_xy(area - test.watch.solid, points[..., 0], points[..., 1])
        arcs, facings = np.zeros(inside.shape), np.zeros(inside.shape)
        arcs[inside], facings[inside] = test.watch.blind_arcs(points[inside])
        return cls(points, inside, arcs, facings, (east - west) * (north - south) / inside.size)

    @property
    def share(self) -> float:
        """The share of the sampled points that are in full view."""
        return 1 - int(np.count_nonzero(self.arcs)) / max(1, int(self.inside.sum()))


def blind_spots(test: BoundaryTest, chart: Chart) -> list[BlindSpot]:
    """List the blind spots, the largest first. An empty list is a proof of full view."""
    if chart.arcs.any():
        return _patches(chart)
    for pieces in test.borders():
        stretches = test.along(pieces)
        blind = stretches.middles[~stretches.in_full_view]
        if len(blind := blind[shapely.contains_xy(test.area, *blind.T)]):
            return [_speck(test.watch, blind)]
    return []


def _speck(watch: FaceCoverage, points: Floats) -> BlindSpot:
    arcs, facings = watch.blind_arcs(points)
    worst = arcs.argmax()
    return BlindSpot(tuple(points[worst].tolist()), float(facings[worst]), float(arcs[worst]), 0.0)


def _patches(chart: Chart) -> list[BlindSpot]:
    """List the largest blind patches of a chart, each named by the point deepest inside it."""
    from scipy import ndimage

    labels, _ = ndimage.label(chart.arcs > 0, np.ones((3, 3)))
    sizes = np.bincount(labels.ravel())[1:]
    largest = np.argsort(-sizes, kind="stable")[:_MOST_BLIND_SPOTS]
    depths = ndimage.distance_transform_edt(np.pad(chart.arcs > 0, 1))[1:-1, 1:-1]
    return [
        BlindSpot(
            tuple(chart.points[at].tolist()),
            float(chart.facings[at]),
            float(chart.arcs[at]),
            size * chart.cell,
        )
        for at, size in zip(
            ndimage.maximum_position(depths, labels, largest + 1), sizes[largest].tolist(), strict=True
        )
    ]
