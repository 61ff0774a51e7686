"""The part of a level plane that obstacles hide from a point."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd_calibration.rotations import Floats

Shape = Any
"""A geometry of shapely's."""


def shadow(
    obstacles: Obstacles, viewpoint: tuple[float, float, float], level: float | None, reach: float
) -> Shape:
    """Return the part of the plane at `level` that obstacles hide from a viewpoint.

    It is exact within `reach` of the viewpoint. With no `level` there are no heights, and every obstacle blocks.
    """
    foot = np.array(viewpoint[:2])
    near = np.flatnonzero(shapely.dwithin(obstacles.outlines, shapely.Point(foot), reach))
    parts = []
    for index in near:
        if stretches := _stretches(viewpoint[2], level, obstacles.heights[index]):
            parts += _swept(shapely.get_coordinates(obstacles.outlines[index]) - foot, *stretches, reach)
    whole = shapely.union_all([part for part in parts if part.area > 0 and part.is_valid])
    return shapely.transform(whole, lambda points: points + foot)


def _stretches(viewpoint: float, level: float | None, roof: float) -> tuple[float, float] | None:
    """Return the multiples of its own distance between which a spot on the footprint hides the plane."""
    if level is None or max(viewpoint, level) < roof:
        return 1.0, np.inf
    if min(viewpoint, level) >= roof:
        return None
    crossing = (level - viewpoint) / (roof - viewpoint) if roof != viewpoint else np.inf
    return (1.0, crossing) if viewpoint > level else (crossing, np.inf)


def _swept(ring: Floats, first: float, last: float, reach: float) -> list[Shape]:
    """Return the polygons that a ring covers as it is stretched about the origin."""
    parts = [shapely.Polygon(first * ring)] if len(ring) > 2 else []
    for a, b in pairwise(ring):
        twice_area = abs(a[0] * b[1] - a[1] * b[0])
        if twice_area > 1e-9:
            # Stretched this far, all of the edge is out of reach.
            enough = first + 1.01 * reach * np.hypot(*(b - a)) / twice_area
            parts.append(
                shapely.Polygon([first * a, first * b, min(last, enough) * b, min(last, enough) * a])
            )
    return parts
