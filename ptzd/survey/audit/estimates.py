"""How many cameras of one kind an open area needs, by the chapters' formulas. Each layout is built and tested."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from ptzd.planning.geometry.shadows import Shape
from ptzd.survey.audit.boundary import BoundaryTest
from ptzd.survey.audit.face_coverage import FaceCoverage
from ptzd.survey.audit.field import Field
from ptzd.survey.audit.full_view import Chart, blind_spots
from ptzd.survey.audit.viewpoints import Viewpoint
from ptzd_calibration.rotations import Floats

CONFIDENCE = 0.95
MOST_CHECKED = 6000
_SHARES_OF_THE_RANGE = (0.999, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5)
"""The formulas leave no slack, and some hold only for small angles. A layout that fails is drawn tighter."""


@dataclass(frozen=True)
class Kind:
    """A kind of camera: its range in metres, and its field of view and effective angle in degrees."""

    range: float
    fov: float
    effective_angle: float


@dataclass(frozen=True)
class Estimate:
    """How many cameras one layout needs, and whether it passed the exact test."""

    cameras: int
    spacing: float | None
    holds: bool | None
    """None if there are too many cameras to test."""
    layout: Floats
    """Rows of x, y and compass bearing."""


def estimates(kind: Kind, field: Field, seed: int = 0) -> dict[str, Estimate]:
    """Return the estimates for a random layout, a lattice and a barrier, by name."""
    return {
        "random": at_random(kind, field.area, seed),
        "lattice": _tightened(lambda share: on_a_lattice(kind, field.area, share)),
        "barrier": _tightened(lambda share: for_a_barrier(kind, field, share)),
    }


def _tightened(lay_out: Callable[[float], Estimate]) -> Estimate:
    for share in _SHARES_OF_THE_RANGE:
        if (estimate := lay_out(share)).holds is not False:
            break
    return estimate


def at_random(kind: Kind, area: Shape, seed: int) -> Estimate:
    """Estimate how many randomly placed cameras give full view, and test one such layout.

    They are scattered over the area and one range round it, since its edge needs cameras on the outside too.
    """
    ground = area.buffer(kind.range)
    rng = np.random.default_rng(seed)
    fewest, enough = 4, 8
    while chance_of_full_view(kind, enough, ground.area) < CONFIDENCE:
        fewest = enough
        enough = 2 * enough
    while enough - fewest > 1:
        middle = (fewest + enough) // 2
        fewest, enough = (
            (middle, enough)
            if chance_of_full_view(kind, middle, ground.area) < CONFIDENCE
            else (fewest, middle)
        )
    if enough > MOST_CHECKED:
        return Estimate(enough, None, None, np.empty((0, 3)))
    spots = np.empty((0, 2))
    while len(spots) < enough:
        tried = rng.uniform(ground.bounds[:2], ground.bounds[2:], (4 * enough, 2))
        spots = np.concatenate([spots, tried[shapely.contains_xy(ground, *tried.T)]])
    layout = np.column_stack([spots[:enough], rng.uniform(0, 360, enough)])
    return Estimate(enough, None, _gives_full_view(kind, layout, area), layout)


def chance_of_full_view(kind: Kind, cameras: int, square_metres: float) -> float:
    """Return a lower bound on the chance that so many random cameras give full view.

    It is that of Theorem 3, with the first term of Lemma 8's alternating sum, which only lowers it.
    """
    spare = 1 / math.sqrt(cameras)
    angle = math.radians(kind.effective_angle)
    fov = math.radians(kind.fov)
    near = spare * kind.range
    grid = min(2 * spare * kind.range, spare * fov * near) / (math.sqrt(3) + 1 / math.tan(spare * angle))
    grid_points = 8 / math.sqrt(3) * square_metres / grid**2
    sees = ((kind.range - near) ** 2 - near**2) * (1 - spare) * fov / 2 / square_metres
    fails = (1 - sees) ** cameras + cameras * sees * (1 - sees * (1 - spare) * angle / math.pi) ** (
        cameras - 1
    )
    return math.exp(grid_points * math.log1p(-fails)) if fails < 1 else 0.0


def on_a_lattice(kind: Kind, area: Shape, share: float) -> Estimate:
    """Lay out and test the triangular lattice of Theorem 4, using a `share` of the range.

    Each node has enough cameras to look all round. Those that face away are left out.
    """
    spacing = 2 * share * kind.range / (math.sqrt(3) + 1 / math.tan(math.radians(kind.effective_angle)))
    ground = area.buffer(kind.range)
    per_node = math.ceil(360 / kind.fov - 1e-9)
    row_height = spacing * math.sqrt(3) / 2
    if (by_density := per_node * ground.area / (spacing * row_height)) > MOST_CHECKED:
        return Estimate(math.ceil(by_density), spacing, None, np.empty((0, 3)))
    west, south, east, north = ground.bounds
    rows = [
        np.column_stack(np.broadcast_arrays(np.arange(west + spacing * (number % 2) / 2, east, spacing), y))
        for number, y in enumerate(np.arange(south, north, row_height))
    ]
    nodes = np.concatenate(rows)
    layout = _facing(nodes[shapely.contains_xy(ground, *nodes.T)], np.arange(per_node) * 360 / per_node)
    layout = layout[[viewpoint.outline(16).intersects(area) for viewpoint in _eyes(kind, layout)]]
    return Estimate(len(layout), spacing, _gives_full_view(kind, layout, area), layout)


def for_a_barrier(kind: Kind, field: Field, share: float) -> Estimate:
    """Lay out and test the barrier of Theorem 8, using a `share` of the range.

    Cameras on the line look along it both ways, and a row on each side looks at it.
    """
    reach = share * kind.range
    tan = math.tan(math.radians(kind.effective_angle))
    set_back = reach / math.hypot(1, (1 - tan**2) / (2 * tan) + 2 * tan)
    spacing = 2 * set_back * tan
    sweep = 2 * math.degrees(math.acos(set_back / reach))
    per_node = math.ceil(sweep / kind.fov)
    (west, _, east, _), middle = field.to_own(field.area).bounds, sum(field.depth) / 2
    if (by_density := (east - west) * (2 / reach + 2 * per_node / spacing)) > MOST_CHECKED:
        return Estimate(math.ceil(by_density), spacing, None, np.empty((0, 3)))

    def row(y: float, step: float, beyond: float, bearings: Floats) -> Floats:
        xs = np.arange(west - step * math.ceil(beyond / step), east + beyond + step, step)
        return _facing(np.column_stack(np.broadcast_arrays(xs, y)), bearings)

    fan = ((np.arange(per_node) + 0.5) / per_node - 0.5) * sweep
    rows = [row(middle, reach, 0, np.array([90.0, 270.0]))]
    rows += [row(middle + side * set_back, spacing, reach, fan + 90 + 90 * side) for side in (-1, 1)]
    in_field_axes = np.concatenate(rows)
    crossing = math.degrees(math.atan2(*field.axes[1]))
    layout = np.column_stack([in_field_axes[:, :2] @ field.axes, (in_field_axes[:, 2] + crossing) % 360])
    ends = np.array([[west, middle], [east, middle]]) @ field.axes
    layout = layout[
        [(viewpoint.outline() & shapely.LineString(ends)).length > 1e-3 for viewpoint in _eyes(kind, layout)]
    ]
    test = BoundaryTest(FaceCoverage(_eyes(kind, layout), kind.effective_angle), field.area)
    return Estimate(
        len(layout), spacing, bool(test.along_lines(ends[:1], ends[1:]).in_full_view.all()), layout
    )


def _facing(nodes: Floats, bearings: Floats) -> Floats:
    return np.column_stack([np.repeat(nodes, len(bearings), axis=0), np.tile(bearings, len(nodes))])


def _eyes(kind: Kind, layout: Floats) -> list[Viewpoint]:
    return [Viewpoint.sector("", (x, y), bearing, kind.fov, kind.range) for x, y, bearing in layout.tolist()]


def _gives_full_view(kind: Kind, layout: Floats, area: Shape) -> bool:
    viewpoints = [viewpoint for viewpoint in _eyes(kind, layout) if viewpoint.region.intersects(area)]
    test = BoundaryTest(FaceCoverage(viewpoints, kind.effective_angle), area)
    return not blind_spots(test, Chart.of(test, samples=500))
