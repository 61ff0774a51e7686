"""Drawn lines and polygons, mended as far as their meaning is plain."""

from typing import Any

import shapely

Corners = list[tuple[float, float]]
_NEARLY_CLOSED = 0.05
"""The share of its length by which a line's ends may miss each other, and still be a slip."""
_SLIVER = 1e-6
_HAIRLINE = 0.005
"""Metres. A spike or a gap that is thinner can fold over when its corners are rounded."""
_METRES_PER_DEGREE = 111_000


def corners_of(places: list[list[Any]]) -> Corners:
    """Return the x and y of each place as numbers. Raises ValueError."""
    try:
        corners = [(float(place[0]), float(place[1])) for place in places]
    except (TypeError, ValueError, IndexError):
        raise ValueError("its coordinates are not numbers") from None
    if not all(abs(value) < 1e9 for corner in corners for value in corner):
        raise ValueError("its coordinates are not finite numbers")
    if len(set(corners)) < 2:
        raise ValueError("it is only a point")
    return corners


def is_nearly_closed(corners: Corners) -> bool:
    """Return whether a line's ends miss each other by so little that it was meant as an outline."""
    line = shapely.LineString(corners)
    return bool(
        shapely.Point(corners[0]).distance(shapely.Point(corners[-1])) <= _NEARLY_CLOSED * line.length
    )


def polygons(corners: Corners, holes: list[Corners], *, in_metres: bool) -> list[list[Corners]]:
    """Return each polygon's outline and then its holes. There is one, unless it crosses itself. Raises ValueError."""
    if len(set(corners)) < 3:
        raise ValueError("it has no area")
    holes = [hole for hole in holes if len(set(hole)) >= 3]
    drawn = shapely.Polygon(corners, holes)
    grid = _HAIRLINE if in_metres else _HAIRLINE / _METRES_PER_DEGREE
    if drawn.is_valid and shapely.minimum_clearance(drawn) > grid / 2:
        return [[corners, *holes]]
    valid = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    mended = shapely.get_parts(shapely.set_precision(valid, grid))
    parts: list[Any] = [part for part in mended if part.area > _SLIVER * drawn.convex_hull.area]
    if not parts:
        raise ValueError("it has no area")
    return [[list(ring.coords) for ring in (part.exterior, *part.interiors)] for part in parts]
