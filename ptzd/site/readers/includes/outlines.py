"""Drawn lines and polygons, mended as far as their meaning is plain."""

from typing import Any

import shapely

from ptzd.site.formats.maps.feature import Feature

Corners = list[tuple[float, float]]
_NEARLY_CLOSED = 0.05
"""The share of its length by which a line's ends may miss each other, and still be a slip."""
_SLIVER = 1e-6


def corners_of(feature: Feature) -> Corners:
    """Raises ValueError."""
    try:
        corners = [(float(place[0]), float(place[1])) for place in feature.places]
    except (TypeError, ValueError):
        raise ValueError("its coordinates are not numbers") from None
    if not all(abs(value) < 1e9 for corner in corners for value in corner):
        raise ValueError("its coordinates are not finite numbers")
    if len(set(corners)) < 2:
        raise ValueError("it is only a point")
    return corners


def is_nearly_closed(corners: Corners) -> bool:
    line = shapely.LineString(corners)
    return bool(
        shapely.Point(corners[0]).distance(shapely.Point(corners[-1])) <= _NEARLY_CLOSED * line.length
    )


def rings(corners: Corners) -> list[Corners]:
    """One, unless the outline touches or crosses itself. Raises ValueError."""
    if len(set(corners)) < 3:
        raise ValueError("it has no area")
    drawn = shapely.Polygon(corners)
    if drawn.is_valid:
        return [corners]
    mended = shapely.get_parts(shapely.make_valid(drawn, method="structure", keep_collapsed=False))
    parts: list[Any] = [part for part in mended if part.area > _SLIVER * drawn.convex_hull.area]
    if not parts:
        raise ValueError("it has no area")
    return [list(part.exterior.coords) for part in parts]
