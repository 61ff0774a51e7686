"""What the heights and altitudes of an included file count from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ptzd.site.diagnostics import Level
from ptzd.site.formats.feature import Feature
from ptzd.site.model.ground import Terrain
from ptzd.site.readers.include_values import Row

STOREY = 3.0
ASSUMED = {"footprint": 10.0, "line": 3.0}
_SLOPING = 3.0
"""Metres between pins, beyond which level ground is a poor guess."""
_TALL = 30.0
_BUILDING_TAGS = {"building", "building:levels", "num_floors", "@id", "osm_id", "barrier"}


@dataclass(frozen=True)
class Datum:
    """The site's ground, from which heights count."""

    ground: float
    terrain: Terrain | None

    def above_ground(self, z: float, place: tuple[float, float]) -> float:
        """Return how far a z is above the ground at a longitude and a latitude."""
        return z - (float(self.terrain.at(place[1], place[0])) if self.terrain else self.ground)

    def roof(self, height: float) -> float:
        """Turn a height above the ground into a footprint's `height`, as the site file has it."""
        return height if self.terrain else self.ground + height


def settle_point(row: Row, feature: Feature, datum: Datum, *, is_camera: bool) -> None:
    """Turn a point's heights and altitudes into one `z` or one `height`, if it has any."""
    if "z" in row:
        row.set_aside("height")
    if "z" in row or (datum.terrain and "height" in row):
        row.set_aside("elevation")
    if "elevation" in row:
        elevation, height = _number(row["elevation"]), _number(row.get("height", 0))
        if height is not None:
            row["z"] = row["elevation"] if elevation is None else elevation + height
            row.pop("height", None)
        del row["elevation"]
    altitude = feature.places[0][2:] if feature.places else []
    # Many programs write 0 where they know no altitude, and no camera hangs there.
    if (
        altitude
        and not row.keys() & {"z", "height"}
        and (_number(altitude[0]) != 0 or not (is_camera or datum.terrain or datum.ground))
    ):
        row["height" if feature.above_ground else "z"] = altitude[0]


def settle_obstacle(row: Row, feature: Feature, datum: Datum, place: tuple[float, float]) -> None:
    """Work out an obstacle's height above the ground from its storeys or altitude, unless it is given."""
    levels = _number(row.get("levels"))
    altitude = _number(next(iter(feature.places[0][2:]), None))
    if "height" in row:
        row.set_aside("levels")
    elif levels:
        row["height"] = STOREY * (levels + (_number(row.take_spare("roof:levels")) or 0))
    elif (
        altitude
        and (height := altitude if feature.above_ground else datum.above_ground(altitude, place)) > 0.1
    ):
        row["height"] = height
    row.pop("levels", None)


def roofs_are_on_the_datum(rows: list[Row], datum: Datum) -> bool:
    """Return whether a map's heights are the z of each roof, and not counted from the ground."""
    heights = [height for row in rows if (height := _number(row.get("height"))) is not None]
    is_an_export = any(_BUILDING_TAGS & {*row.spare, *row.headings.values()} for row in rows)
    return bool(
        datum.ground > 0
        and heights
        and not datum.terrain
        and not is_an_export
        and min(heights) > datum.ground
    )


def doubts(features: list[Feature], datum: Datum, *, on_the_datum: bool) -> Iterator[tuple[str, Level]]:
    """Warn where a map's heights may not be read as they were meant."""
    if on_the_datum and datum.ground < _TALL:
        fix = "if they count from the ground, give the file 'columns: {height: height}'"
        yield f"its heights are taken as the z of each roof; {fix}", Level.WARNING
    levels = [
        feature.ground_level
        for feature in features
        if feature.kind == "point" and feature.ground_level is not None
    ]
    if levels and not datum.terrain and (spread := max(levels) - min(levels)) > _SLOPING:
        yield (
            f"the ground under its pins differs by {spread:.0f} m, but is taken as level; "
            "give the site a terrain file, or set the pins' altitudes to absolute",
            Level.SERIOUS,
        )


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
