"""Between latitude and longitude and the site's frame, which is the plane that touches the earth at its origin.

A z that comes with a latitude is a height, so far from the origin it ends up lower in that frame.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ptzd_calibration.rotations import Floats, attitude, rotation, wrapped

EARTH_RADIUS = 6_371_000.0
FURTHEST = 300_000.0
"""Metres from the origin."""
Triple = tuple[float, float, float]


def drop(x: ArrayLike, y: ArrayLike) -> Floats:
    """Return how far a level surface has fallen below the site's plane at each place."""
    return np.asarray(np.hypot(x, y) ** 2 / (2 * EARTH_RADIUS))


@dataclass(frozen=True)
class Globe:
    """The conversion between latitude and longitude and the frame of a site with this origin."""

    lat: float
    lon: float

    @classmethod
    def about(cls, lats: ArrayLike, lons: ArrayLike) -> "Globe":
        """Return the frame whose origin is in the middle of the places, even across the date line."""
        north, east = np.asarray(lats, float), np.asarray(lons, float)
        east = wrapped(east, east[0])
        return cls(
            round(float(north.min() + north.max()) / 2, 7),
            round(wrapped(float(east.min() + east.max()) / 2), 7),
        )

    def to_site(self, places: ArrayLike) -> Floats:
        """Convert latitude, longitude and height, on the last axis, to x, y and z."""
        lat, lon, height = np.moveaxis(np.asarray(places, float), -1, 0)
        return self._transformed((lon, lat, height), "FORWARD")

    def to_earth(self, points: ArrayLike) -> Floats:
        """Convert x, y and z, on the last axis, to latitude, longitude and height."""
        return self._transformed(np.moveaxis(np.asarray(points, float), -1, 0), "INVERSE")[..., [1, 0, 2]]

    def _transformed(self, axes: Any, direction: str) -> Floats:
        flat = (np.ravel(axis).tolist() for axis in axes)
        moved = _transformer(self).transform(*flat, direction=direction)
        return np.stack(moved, axis=-1).reshape(*np.shape(axes[0]), 3)

    def carried(self, point: Triple, source: "Globe") -> Triple:
        """Convert a point from the frame of `source` to this frame."""
        x, y, z = self.to_site(source.to_earth(point)).tolist()
        return x, y, z

    def turned(self, angles: Triple, source: "Globe") -> Triple:
        """Convert a heading, pitch and roll from the north and the vertical of `source` to this frame's."""
        return attitude(rotation(*angles) @ source._axes @ self._axes.T)

    @property
    def _axes(self) -> Floats:
        """East, north and up, in earth-centred coordinates."""
        lat, lon = math.radians(self.lat), math.radians(self.lon)
        east = np.array([-math.sin(lon), math.cos(lon), 0])
        up = np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])
        return np.array([east, np.cross(up, east), up])


@cache
def _transformer(origin: Globe) -> Any:
    from pyproj import Transformer

    topocentric = f"+proj=topocentric +ellps=WGS84 +lat_0={origin.lat!r} +lon_0={origin.lon!r} +h_0=0"
    return Transformer.from_pipeline(f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step {topocentric}")
