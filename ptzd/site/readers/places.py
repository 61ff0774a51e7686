"""The ways of writing one place."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ptzd.site.diagnostics import KeyPath, Located
from ptzd.site.model.degrees import SWAPPED, parse_lat_lon
from ptzd.site.model.globe import FURTHEST
from ptzd.site.model.site import Site
from ptzd_calibration.rotations import wrapped

PLACE_KEYS = ("position", "x", "y", "z", "lat", "lon", "height")
SHAPE_KEYS = ("line", "polygon")
_METRES_PER_DEGREE = 111_200.0
_WIDEST_IN_DEGREES = 3.0


class Place(NamedTuple):
    """A point as it was written: in metres or in degrees, with a z or a height."""

    first: float
    """x, or the latitude."""
    second: float
    in_degrees: bool
    z: float | None = None
    height: float = 0.0
    """Above the ground, if there is no z."""

    def z_over(self, ground: float) -> float:
        """Return its z, given the z of the ground under it."""
        return ground + self.height if self.z is None else self.z


def take_place(entry: dict[str, Any], *, needs_height: bool = False) -> Place | None:
    """Remove a point's keys from an entry, and return its place. Raises ValueError.

    An entry that has a plain `position`, or no point at all, is left alone and gives None.
    """
    is_a_point = entry.keys() & PLACE_KEYS[:-1] and not entry.keys() & SHAPE_KEYS
    parts = {key: entry.pop(key) for key in PLACE_KEYS[1:] if key in entry and is_a_point}
    if isinstance(position := entry.get("position"), dict):
        parts |= entry.pop("position")
    elif "height" in parts and isinstance(position, list) and len(position) == 2:
        parts |= zip("xy", entry.pop("position"), strict=True)
    if not parts:
        return None
    if "height" in parts and ("z" in parts or "position" in entry):
        raise ValueError("has both a z and a height above the ground; give one")
    flat = parts.keys() - {"z", "height"}
    if "position" in entry or not (flat <= {"x", "y"} or flat <= {"lat", "lon"}):
        raise ValueError("give one of: position; x, y and z; or lat, lon and z")
    if needs_height and parts.get("z") is None and parts.get("height") is None:
        raise ValueError("needs z, or its height above the ground; a file can take 'defaults: {height: 6}'")
    heights = {key: _metres(parts, key) for key in ("z", "height") if parts.get(key) is not None}
    if flat & {"lat", "lon"}:
        return Place(*parse_lat_lon(parts.get("lat"), parts.get("lon")), True, **heights)
    if None in (parts.get("x"), parts.get("y")):
        raise ValueError("give both x and y, or both lat and lon")
    return Place(_metres(parts, "x"), _metres(parts, "y"), False, **heights)


def place_arguments(site: Site, arguments: dict[str, Any]) -> None:
    """Rewrite the places of a command or a table's row in the site's metres. Raises ValueError."""
    for key in (shape for shape in SHAPE_KEYS if isinstance(arguments.get(shape), list)):
        arguments[key] = [
            _corner(site, corner) if isinstance(corner, dict) else corner for corner in arguments[key]
        ]
    if place := take_place(arguments):
        arguments["position"] = _point(site, place)


def too_far(place: Place, lat: float, lon: float) -> str | None:
    """Say why a place is too far from the site's centre, or return None if it is not."""

    def metres(north: float, east: float) -> float:
        return _METRES_PER_DEGREE * math.hypot(north - lat, wrapped(east - lon) * math.cos(math.radians(lat)))

    distance = metres(place.first, place.second)
    if distance > 20_000 and metres(place.second, place.first) < min(distance / 10, FURTHEST):
        return f"{SWAPPED}, here or in the site's origin: it is {distance / 1000:,.0f} km from the rest"
    if distance <= FURTHEST:
        return None
    limit = f"the limit is {FURTHEST / 1000:g} km, so check its signs, or split the site"
    return f"is {distance / 1000:,.0f} km from the rest of the site; {limit}"


def degrees_in_x_and_y(entries: list[tuple[KeyPath, Located]], origin: Any) -> Iterator[KeyPath]:
    """Rename x and y to lon and lat in each file whose values are surely degrees.

    Mapping programs head them so. This yields the first entry of each such file.
    """
    by_file = defaultdict(list)
    anchors = []
    for path, entry in entries:
        with suppress(KeyError, TypeError, ValueError):
            if "lat" in entry:
                anchors.append(parse_lat_lon(entry["lat"], entry["lon"])[::-1])
            else:
                by_file[entry.file].append((path, entry, (float(entry["x"]), float(entry["y"]))))
    with suppress(KeyError, TypeError, ValueError):
        anchors = [parse_lat_lon(origin["lat"], origin["lon"])[::-1]]
    all_in_x_and_y = {row[2] for rows in by_file.values() for row in rows}
    for rows in (file_rows for file_rows in by_file.values() if file_rows):
        places = np.array([row[2] for row in rows])
        is_fine = any(re.search(r"\.\d{3}", str(entry[axis])) for _, entry, _ in rows for axis in "xy")
        company = np.array([*places, *(anchors[:1] or all_in_x_and_y)])
        is_close = np.ptp(company, axis=0).max() < _WIDEST_IN_DEGREES and (anchors or len(all_in_x_and_y) > 1)
        # Near 0, 0 a few metres and a few degrees look alike, and there is only sea.
        if (
            is_fine
            and is_close
            and (np.abs(places) <= (180, 90)).all()
            and np.abs(places).max() > _WIDEST_IN_DEGREES
        ):
            for _, entry, _ in rows:
                entry["lon"], entry["lat"] = entry.pop("x"), entry.pop("y")
            yield rows[0][0]


def _corner(site: Site, written: dict[str, Any]) -> list[float]:
    return _point(site, Place(*parse_lat_lon(written.get("lat"), written.get("lon")), True))[:2]


def _point(site: Site, place: Place) -> list[float]:
    if not place.in_degrees:
        point = [*place[:2], place.z_over(site.ground_at(*place[:2]) if site.terrain else site.ground)]
        if math.isnan(point[2]):
            raise ValueError(f"that place {site.surface.why_unknown(point)}")
        return point
    if site.globe is None:
        raise ValueError("lat and lon need an origin in the site file, like 'origin: {lat: 52.5, lon: 13.4}'")
    if fault := too_far(place, site.globe.lat, site.globe.lon):
        raise ValueError(fault)
    z = place.z_over(float(site.terrain.at(*place[:2])) if site.terrain else site.ground)
    if site.terrain and math.isnan(z):
        raise ValueError(f"that place {site.terrain.why_unknown(*place[:2])}")
    return list(site.globe.to_site((*place[:2], z)).tolist())


def _metres(parts: dict[str, Any], key: str) -> float:
    with suppress(TypeError, ValueError):
        if abs(value := float(parts[key])) <= (1e8 if key in "xy" else 1e6):
            return value
    raise ValueError(f"{key} needs a finite number of metres, with a point for decimals")
