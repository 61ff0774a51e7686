"""From a box in a picture to a place on the ground, and from a place to the zones that it lies in."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import shapely

from ptzd.following.tracks import SITE
from ptzd.planning.geometry.earth import first_hits
from ptzd.site import Site
from ptzd.site.model.following import Detector, FollowingZone
from ptzd.site.model.part import whole
from ptzd.site.model.site import PrivacyZone
from ptzd_calibration.rotations import Bools, Floats, axes, bearings, rotation, wrapped

_FURTHEST = 2000.0
_REACH_ON_TERRAIN = 500.0
_ERROR_PER_METRE = 0.008
_AROUND_A_TARGET = 3.0
_VIEW_SIZE = 20.0
"""Metres that the picture of a preset is taken to span. That is enough to tell what moves from what does not."""

Zone = PrivacyZone | FollowingZone


def ground_of_a_preset(camera: str, token: str) -> str:
    """Return the name of the ground that stands for the picture at one of a camera's presets."""
    return f"{camera}#{token}"


class Grounds:
    """The site's ground, and a level one under each camera that has no position."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._heights = {
            detector.camera: detector.camera_height
            for detector in site.detectors.values()
            if detector.camera_height
        }
        self._pairings: dict[str, Floats] = {}
        self._reaches: dict[tuple[str, float], Floats] = {}
        self._outlines: dict[object, shapely.Polygon] = {}

    def of_camera(self, name: str) -> str:
        """Return the ground that a camera looks at: the site's, or its own if it has no position."""
        return SITE if self.site.cameras[name].is_placed else name

    def is_a_preset(self, ground: str) -> bool:
        """Return whether a ground stands for a preset's picture, and so has no true distances."""
        return "#" in ground

    def reaches(self, ground: str, density: float) -> Floats:
        """Return how far each of the cameras in `eyes` can show that much detail."""
        if (ground, density) not in self._reaches:
            cameras = (self.site.cameras[name] for name in self.eyes[ground][0])
            self._reaches[ground, density] = np.array(
                [
                    min(camera.range or math.inf, camera.frustum.focal * camera.zoom / density)
                    for camera in cameras
                ]
            )
        return self._reaches[ground, density]

    def eye_of(self, name: str) -> Floats:
        """Return where a camera stands on its ground."""
        camera = self.site.cameras[name]
        return np.array(
            camera.position if camera.is_placed else (0, 0, self._heights.get(name, camera.position[2]))
        )

    def levels(self, ground: str, places: Floats) -> Floats:
        """Return the z of the ground at each place. It is 0 off the site's ground, and where there is no data."""
        return np.nan_to_num(self.site.surface.at(places)) if ground == SITE else np.zeros(places.shape[:-1])

    def hits(self, ground: str, eye: Floats, directions: Floats) -> Floats:
        """Return x, y and the added error in metres for each ray. All are NaN for one that misses the ground."""
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        if ground == SITE and self.site.terrain:
            distances = first_hits(self.site.surface, eye, directions, _REACH_ON_TERRAIN)
        else:
            distances = (eye[2] - self.levels(ground, eye)) / np.maximum(-directions[:, 2], 1e-9)
        distances = np.where((distances > 0) & (distances < _FURTHEST), distances, np.nan)
        return np.column_stack(
            [eye[:2] + distances[:, None] * directions[:, :2], _ERROR_PER_METRE * distances]
        )

    def from_a_spotter(self, name: str, feet: Floats) -> tuple[str, Floats]:
        """Return the ground and the `hits` of points in a spotter's picture, which go right and down from 0 to 1."""
        spotter = self.site.detectors[name]
        if spotter.camera:
            if name not in self._pairings:
                self._pairings[name] = _pairing(spotter)
            directions = _homogeneous(feet) @ self._pairings[name].T @ self.site.cameras[spotter.camera].base
            ground = self.of_camera(spotter.camera)
            return ground, self.hits(ground, self.eye_of(spotter.camera), directions)
        assert spotter.hfov and spotter.resolution
        right, down = ((feet - 0.5) * spotter.resolution).T
        focal = np.full(len(feet), spotter.resolution[0] / 2 / math.tan(math.radians(spotter.hfov / 2)))
        directions = np.column_stack([right, focal, -down]) @ rotation(
            spotter.heading, spotter.tilt, spotter.roll
        )
        return SITE, self.hits(SITE, np.array(spotter.position), directions)

    def from_a_preset(self, feet: Floats) -> Floats:
        """Return rows like those of `hits` for points in a preset's picture, taken to be 20 m across."""
        return np.column_stack([_VIEW_SIZE * feet, np.zeros(len(feet))])

    def inside(self, zone: Zone, ground: str, places: Floats) -> Bools:
        """Return which places on a ground lie in a zone's polygon, or in one of its boxes."""
        found = np.zeros(len(places), bool)
        if zone.polygon and ground == SITE:
            if zone.polygon not in self._outlines:
                self._outlines[zone.polygon] = shapely.Polygon(zone.polygon)
                shapely.prepare(self._outlines[zone.polygon])
            found |= shapely.intersects_xy(self._outlines[zone.polygon], places)
        for name, box in (zone.seen_from or {}).items():
            if name in self.site.cameras and self.of_camera(name) == ground:
                feet = np.column_stack([places, self.levels(ground, places)]) - self.eye_of(name)
                pans, tilts = bearings(feet @ self.site.cameras[name].base.T)
                is_across = np.abs(wrapped(pans - box.pan)) <= box.pan_width / 2
                found |= is_across & (np.abs(tilts - box.tilt) <= box.size[1] / 2)
        return found

    def inside_any(self, zones: Mapping[str, Zone], ground: str, places: Floats) -> Bools:
        """Return which places on a ground lie in at least one of the zones."""
        found = np.zeros(len(places), bool)
        for zone in zones.values():
            found |= self.inside(zone, ground, places)
        return found

    def near_any(self, targets: Collection[str], places: Floats) -> Bools:
        """Return whether each place of the site is at one of these targets, or at a part of it."""
        spots = np.array([spot for name in targets for spot in self._spots.get(name, ())]).reshape(-1, 3)
        distances = np.linalg.norm(places[:, None] - spots[:, :2], axis=-1)
        return np.asarray((distances <= spots[:, 2] + _AROUND_A_TARGET).any(axis=1))

    @cached_property
    def _spots(self) -> dict[str, list[tuple[float, float, float]]]:
        found: dict[str, list[tuple[float, float, float]]] = {}
        for name, target in self.site.targets.items():
            if target.position:
                found.setdefault(whole(name), []).append((*target.position[:2], target.radius))
        return found

    @cached_property
    def eyes(self) -> dict[str, tuple[list[str], Floats]]:
        """The cameras that can be aimed at each ground and may follow, and where they stand."""
        found: dict[str, list[str]] = {}
        for name, camera in self.site.cameras.items():
            if camera.follows and not camera.presets:
                found.setdefault(self.of_camera(name), []).append(name)
        return {
            ground: (names, np.array([self.eye_of(name) for name in names]))
            for ground, names in found.items()
        }


def _pairing(spotter: Detector) -> Floats:
    """Fit the matrix that turns a point of the spotter's picture into the paired camera's line of sight."""
    points = _homogeneous(np.array([point.at for point in spotter.points]))
    sights = np.array([axes(point.pan, point.tilt) for point in spotter.points])
    # Each line of sight has no part along its own right and up.
    rows = np.einsum("nai,nj->naij", sights[:, ::2], points).reshape(-1, 9)
    matrix = np.linalg.svd(rows)[2][-1].reshape(3, 3)
    return np.asarray(matrix * np.sign((points @ matrix.T * sights[:, 1]).sum()))


def _homogeneous(points: Floats) -> Floats:
    return np.column_stack([2 * points - 1, np.ones(len(points))])
