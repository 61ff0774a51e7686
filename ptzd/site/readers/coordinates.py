"""Turning every way of writing a place into metres in the site's frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from ptzd.site.diagnostics import KeyPath, Level, Located
from ptzd.site.model.degrees import parse_lat_lon
from ptzd.site.model.globe import Globe
from ptzd.site.model.ground import Ground, Terrain
from ptzd.site.model.site import Site
from ptzd.site.readers.places import SHAPE_KEYS, Place, degrees_in_x_and_y, take_place, too_far

POINT_SECTIONS = ("cameras", "mounts", "targets", "landmarks", "cues", "detectors")
_OUTLINE_KEYS = {"obstacles": ("footprint", "line"), "areas": ("polygon",), "privacy": ("polygon",)}
_ABOVE_THE_SEA = 80.0
"""A z this far over the ground is no mast's."""


@dataclass(frozen=True)
class _Pin:
    path: KeyPath
    place: Place
    put: Callable[[list[float]], None]
    is_corner: bool = False


class Placing:
    """Rewrites every place of a document in metres, and collects what is wrong with them."""

    def __init__(self, document: Located, ground: float, terrain: Terrain | None) -> None:
        self._document = document
        self._ground = ground
        self._terrain = terrain
        self.faults: list[tuple[KeyPath, str]] = []
        self.off_the_terrain: list[tuple[KeyPath, str]] = []
        self.doubts: list[tuple[KeyPath, str, Level]] = []
        self._pins: list[_Pin] = []
        self._in_metres: KeyPath | None = None
        for path in degrees_in_x_and_y(list(self._points()), document.get("origin")):
            self.doubts.append(
                (
                    path,
                    "x and y in this file look like degrees, so they are read as lon and lat",
                    Level.WARNING,
                )
            )
        for path, entry in self._points():
            self._take_point(path, entry)
        for section, keys in _OUTLINE_KEYS.items():
            for name, entry in document.entries(section):
                self._take_outlines((section, name), entry, keys)
                self._take_holes((section, name, "holes"), entry)
        if isinstance(following := document.get("following"), Located):
            for name, entry in following.entries("zones"):
                self._take_outlines(("following", "zones", name), entry, ("polygon",))
        if isinstance(plan_image := document.get("map"), Located):
            self._take_outlines(("map",), plan_image, ("corners",))
        self._note_mixed_datums()
        if globe := self._globe():
            self._put_degrees(globe)
        self._put_metres(globe)

    def with_true_north(self, site: Site) -> Site:
        """Return the site with each camera's heading and lean in the site's frame.

        A camera that has a latitude gives them from its own north and vertical.
        """
        rigs: dict[str, dict[str, Any]] = {"cameras": dict(site.cameras), "mounts": dict(site.mounts)}
        for pin in self._pins:
            if site.globe and pin.place.in_degrees and pin.path[1] in rigs.get(str(pin.path[0]), ()):
                section, name = map(str, pin.path)
                rig = rigs[section][name]
                angles = site.globe.turned((rig.heading, rig.pitch, rig.roll), Globe(*pin.place[:2]))
                rigs[section][name] = rig.model_copy(
                    update=dict(zip(("heading", "pitch", "roll"), angles, strict=True))
                )
        return site.model_copy(update={section: turned for section, turned in rigs.items() if turned})

    def _points(self) -> Iterator[tuple[KeyPath, Located]]:
        for section in POINT_SECTIONS:
            yield from (((section, name), entry) for name, entry in self._document.entries(section))
        for profile, keys in self._document.entries("profiles"):
            yield from (
                (("profiles", profile, "targets", name), entry) for name, entry in keys.entries("targets")
            )

    def _take_point(self, path: KeyPath, entry: Located) -> None:
        self._take_outlines(path, entry, SHAPE_KEYS)
        try:
            if place := take_place(entry, needs_height=path[0] in ("cameras", "mounts", "detectors")):
                self._pins.append(_Pin(path, place, partial(entry.__setitem__, "position")))
                entry["position"] = [0, 0, 0]
            if not place.in_degrees if place else "position" in entry:
                self._in_metres = self._in_metres or path
        except ValueError as error:
            self.faults.append((path, str(error)))
            entry["position"] = [0, 0, 0]  # so that it is not also reported missing

    def _take_outlines(self, path: KeyPath, entry: Located, keys: tuple[str, ...]) -> None:
        for key in (candidate for candidate in keys if isinstance(entry.get(candidate), list)):
            entry[key] = self._taken_corners((*path, key), entry[key])

    def _take_holes(self, path: KeyPath, entry: Located) -> None:
        if isinstance(holes := entry.get("holes"), list):
            entry["holes"] = [
                self._taken_corners(path, hole) if isinstance(hole, list) else hole for hole in holes
            ]

    def _taken_corners(self, path: KeyPath, written: list[Any]) -> list[Any]:
        corners = list(written)  # an alias may share it
        for index, corner in enumerate(corners):
            if not isinstance(corner, dict):
                self._in_metres = self._in_metres or path
                continue
            corners[index] = [index, index**2]
            try:
                place = Place(*parse_lat_lon(corner.get("lat"), corner.get("lon")), in_degrees=True)
                self._pins.append(_Pin(path, place, partial(_put_corner, corners, index), True))
            except ValueError as error:
                self.faults.append((path, str(error)))
        return corners

    def _note_mixed_datums(self) -> None:
        if self._terrain or "ground" in self._document:
            return
        high = {
            pin.path: pin.place.z for pin in self._pins if pin.place.in_degrees and pin.place.z is not None
        }
        grounded = [pin.path for pin in self._pins if pin.place.z is None and pin.path[0] in POINT_SECTIONS]
        if grounded and high and (lowest := min(high.values())) > _ABOVE_THE_SEA:
            mixed = (
                f"its z of {lowest:g} seems to be above the sea, but {grounded[0][1]} stands on a ground of 0"
            )
            fix = "the datums are mixed; give the site's ground, or its terrain"
            self.doubts.append((min(high, key=high.__getitem__), f"{mixed}: {fix}", Level.SERIOUS))

    def _globe(self) -> Globe | None:
        written = self._document.get("origin")
        pins = [pin for pin in self._pins if pin.place.in_degrees]
        if written is None and not pins:
            if self._terrain:
                self.faults.append((("terrain",), "needs the site's origin, or places with lat and lon"))
            return None
        if written is None and self._in_metres:
            self.faults.append(
                (self._in_metres, "is in metres, while others have lat and lon; add the site's origin")
            )
        try:
            centre = _usual(pins) if written is None else parse_lat_lon(written["lat"], written["lon"])
        except (ValueError, KeyError, TypeError):
            return None  # the model reports it
        far = {pin.path: fault for pin in pins if (fault := too_far(pin.place, *centre))}
        self.faults += far.items()
        self._pins = [pin for pin in self._pins if pin.path not in far]
        if written is not None:
            return Globe(*centre)
        globe = Globe.about(*np.array([pin.place[:2] for pin in pins if pin.path not in far] or [centre]).T)
        self._document["origin"] = {"lat": globe.lat, "lon": globe.lon}
        return globe

    def _put_degrees(self, globe: Globe) -> None:
        pins = [pin for pin in self._pins if pin.place.in_degrees]
        if not pins:
            return
        lats, lons = np.array([pin.place[:2] for pin in pins]).T
        grounds = np.array([0.0 if pin.is_corner else self._ground for pin in pins])
        if self._terrain:
            self._load(self._terrain, lats, lons)
            grounds = self._terrain.at(lats, lons)
        heights = np.array(
            [pin.place.z_over(ground) for pin, ground in zip(pins, grounds.tolist(), strict=True)]
        )
        points = globe.to_site(np.column_stack([lats, lons, np.nan_to_num(heights)])).round(4).tolist()
        for pin, point, height in zip(pins, points, heights, strict=True):
            pin.put(point)
            if self._terrain and np.isnan(height) and not pin.is_corner:
                self._note_off(pin, self._terrain.why_unknown(*pin.place[:2]))

    def _put_metres(self, globe: Globe | None) -> None:
        pins = [pin for pin in self._pins if not pin.place.in_degrees]
        ground = (
            Ground(self._ground, True, globe, self._terrain)
            if self._terrain and globe
            else Ground(self._ground)
        )
        for pin, level in zip(
            pins, ground.at([pin.place[:2] for pin in pins]).tolist() if pins else (), strict=True
        ):
            if np.isnan(z := pin.place.z_over(level)):
                self._note_off(pin, ground.why_unknown(pin.place[:2]))
            else:
                pin.put([*pin.place[:2], z])

    def _load(self, terrain: Terrain, lats: Any, lons: Any) -> None:
        try:
            terrain.elevations.load(terrain.elevations.cells(lats, lons))
        except ValueError as error:
            self.faults.append((("terrain",), str(error)))

    def _note_off(self, pin: _Pin, why: str) -> None:
        self.off_the_terrain.append(
            (pin.path, f"{why}, so the ground there is not known; use a file that covers it")
        )


def _put_corner(corners: list[Any], index: int, point: list[float]) -> None:
    corners[index] = point[:2]


def _usual(pins: list[_Pin]) -> tuple[float, float]:
    """Return the place of a typical entry, which strays are measured from."""
    places = list({pin.path: pin.place for pin in pins}.values())
    lat, lon = median(place.first for place in places), median(place.second for place in places)
    nearest = min(places, key=lambda place: abs(place.first - lat) + abs(place.second - lon))
    return nearest[:2]
