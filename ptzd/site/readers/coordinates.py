"""Turning every way of writing a place into metres in the site's frame."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from ptzd.site.diagnostics import KeyPath, Located
from ptzd.site.model.degrees import SWAPPED, parse_lat_lon
from ptzd.site.model.globe import Globe
from ptzd.site.model.site import Site
from ptzd_calibration.rotations import wrapped

PLACE_KEYS = ("position", "x", "y", "z", "lat", "lon")
POINT_SECTIONS = ("cameras", "mounts", "targets", "landmarks", "cues")
OUTLINE_KEYS = {"obstacles": "footprint", "areas": "polygon", "privacy": "polygon"}
_FURTHEST = 300_000.0
_METRES_PER_DEGREE = 111_200.0


@dataclass(frozen=True)
class _Pin:
    path: KeyPath
    place: tuple[float, float, float]
    put: Callable[[list[float]], None]


def take_place(entry: dict[str, Any], ground: float | None) -> tuple[float, float, float] | None:
    """Rewrites x, y and z as `position`. Returns a latitude, longitude and height for the caller to convert.

    With no `ground`, a height must be given. Raises ValueError.
    """
    parts = {key: entry.pop(key) for key in PLACE_KEYS[1:] if key in entry}
    if isinstance(entry.get("position"), dict):
        parts = parts | dict(entry.pop("position"))
    if not parts:
        return None
    if "position" in entry or not (parts.keys() <= {"x", "y", "z"} or parts.keys() <= {"lat", "lon", "z"}):
        raise ValueError("give one of: position; x, y and z; or lat, lon and z")
    if (z := parts.get("z", ground)) is None:
        raise ValueError("needs z, its height")
    if not parts.keys() & {"lat", "lon"}:
        if None in (parts.get("x"), parts.get("y")):
            raise ValueError("give both x and y, or both lat and lon")
        entry["position"] = [parts["x"], parts["y"], z]
        return None
    return *parse_lat_lon(parts.get("lat"), parts.get("lon")), _height(z)


def place_arguments(site: Site, arguments: dict[str, Any]) -> None:
    """For a command or a row of a table. Raises ValueError."""
    if place := take_place(arguments, site.ground):
        if site.globe is None:
            raise ValueError(
                "lat and lon need an origin in the site file, like 'origin: {lat: 52.5, lon: 13.4}'"
            )
        if fault := _too_far(place, site.globe.lat, site.globe.lon):
            raise ValueError(fault)
        arguments["position"] = site.globe.to_site(place).tolist()


class Placing:
    """Rewrites a document in place."""

    def __init__(self, document: Located) -> None:
        self._document = document
        self.faults: list[tuple[KeyPath, str]] = []
        self._pins: list[_Pin] = []
        self._in_metres: KeyPath | None = None
        try:
            self._ground = _height(document.get("ground", 0))
        except ValueError:
            self._ground = 0.0  # the model reports it
        for path, entry in self._points():
            self._take_point(path, entry)
        for section, key in OUTLINE_KEYS.items():
            for name, entry in document.entries(section):
                self._take_outline((section, name, key), entry)
        if isinstance(plan_image := document.get("map"), Located):
            self._take_outline(("map", "corners"), plan_image)
        if self._pins:
            self._convert()

    def with_true_north(self, site: Site) -> Site:
        """A camera with a latitude has its heading and lean from its own north and vertical."""
        rigs: dict[str, dict[str, Any]] = {"cameras": dict(site.cameras), "mounts": dict(site.mounts)}
        for pin in self._pins:
            if site.globe and pin.path[0] in rigs:
                section, name = map(str, pin.path)
                rig = rigs[section][name]
                angles = site.globe.turned((rig.heading, rig.pitch, rig.roll), Globe(*pin.place[:2]))
                rigs[section][name] = rig.model_copy(
                    update=dict(zip(("heading", "pitch", "roll"), angles, strict=True))
                )
        return site.model_copy(update={section: own for section, own in rigs.items() if own})

    def _points(self) -> Iterator[tuple[KeyPath, Located]]:
        for section in POINT_SECTIONS:
            yield from (((section, name), entry) for name, entry in self._document.entries(section))
        for profile, keys in self._document.entries("profiles"):
            yield from (
                (("profiles", profile, "targets", name), entry) for name, entry in keys.entries("targets")
            )

    def _take_point(self, path: KeyPath, entry: Located) -> None:
        try:
            if place := take_place(entry, None if path[0] in ("cameras", "mounts") else self._ground):
                self._pins.append(_Pin(path, place, partial(entry.__setitem__, "position")))
                entry["position"] = [0, 0, 0]
            elif "position" in entry:
                self._in_metres = self._in_metres or path
        except ValueError as error:
            self.faults.append((path, str(error)))
            entry["position"] = [0, 0, 0]  # so that it is not also reported missing

    def _take_outline(self, path: KeyPath, entry: Located) -> None:
        corners = entry.get(str(path[-1]))
        for index, corner in enumerate(corners if isinstance(corners, list) else ()):
            assert isinstance(corners, list)
            if not isinstance(corner, dict):
                self._in_metres = self._in_metres or path
                continue
            corners[index] = [index, index**2]
            try:
                place = (*parse_lat_lon(corner.get("lat"), corner.get("lon")), 0.0)
                self._pins.append(_Pin(path, place, partial(_put_corner, corners, index)))
            except ValueError as error:
                self.faults.append((path, str(error)))

    def _convert(self) -> None:
        written = self._document.get("origin")
        places = np.array([pin.place for pin in self._pins])
        if written is None and self._in_metres:
            self.faults.append(
                (self._in_metres, "is in metres, while others have lat and lon; add the site's origin")
            )
        try:
            centre = parse_lat_lon(written["lat"], written["lon"]) if written else _usual(self._pins)
        except (ValueError, KeyError, TypeError):
            return  # the model reports it
        far = {pin.path: fault for pin in self._pins if (fault := _too_far(pin.place, *centre))}
        self.faults += far.items()
        globe = Globe(*centre) if written or far else Globe.about(places[:, 0], places[:, 1])
        self._document["origin"] = {"lat": globe.lat, "lon": globe.lon}
        for pin, point in zip(self._pins, globe.to_site(places).round(4).tolist(), strict=True):
            pin.put(point)


def _put_corner(corners: list[Any], index: int, point: list[float]) -> None:
    corners[index] = point[:2]


def _usual(pins: list[_Pin]) -> tuple[float, float]:
    """The place of a typical entry, which strays are measured from."""
    places = list({pin.path: pin.place for pin in pins}.values())
    lat, lon = (median(place[axis] for place in places) for axis in (0, 1))
    nearest = min(places, key=lambda place: abs(place[0] - lat) + abs(place[1] - lon))
    return nearest[0], nearest[1]


def _too_far(place: tuple[float, float, float], lat: float, lon: float) -> str | None:
    def metres(north: float, east: float) -> float:
        return _METRES_PER_DEGREE * math.hypot(north - lat, wrapped(east - lon) * math.cos(math.radians(lat)))

    distance = metres(place[0], place[1])
    if distance > 20_000 and metres(place[1], place[0]) < min(distance / 10, _FURTHEST):
        return f"{SWAPPED}, here or in the site's origin: it is {distance / 1000:,.0f} km from the rest"
    return (
        f"is {distance / 1000:,.0f} km from the rest of the site; check its signs"
        if distance > _FURTHEST
        else None
    )


def _height(value: Any) -> float:
    try:
        if abs(height := float(value)) < 1e6:
            return height
    except (TypeError, ValueError):
        pass
    raise ValueError("z needs a finite number of metres")
