"""A point or an outline on a map."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Feature:
    properties: dict[str, Any]
    line: int
    """0 where the format gives none."""
    places: list[list[Any]]
    """Longitude, latitude and perhaps altitude: one for a point, and the corners for an outline."""
    is_outline: bool
    has_holes: bool = False
    above_ground: bool = False
    """Altitudes count from the ground."""
    folders: tuple[str, ...] = ()
