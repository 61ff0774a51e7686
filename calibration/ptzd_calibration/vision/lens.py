"""A lens, and the directions that the points of its pictures have. This needs no OpenCV."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ptzd_calibration.model import CameraModel, undistorted
from ptzd_calibration.rotations import Floats, axes
from ptzd_calibration.zoom import ZoomCurve


@dataclass(frozen=True)
class Lens:
    """A lens described apart from any picture size: its focal length, distortion and roll."""

    focal: float
    """At the wide end, in widths of the picture."""
    distortion: float = 0.0
    roll: float = 0.0
    """Degrees by which its sensor is turned."""

    @classmethod
    def of(cls, hfov: float, distortion: float = 0.0, roll: float = 0.0) -> "Lens":
        """Make a lens from its horizontal field of view at the wide end, in degrees."""
        return cls(0.5 / math.tan(math.radians(hfov / 2)), distortion, roll)

    def field(self, zoom: float = 1.0, share: float = 1.0) -> float:
        """Return the degrees that a `share` of the picture's width takes in, around its middle."""
        return 2 * math.degrees(math.atan(0.5 * share / (self.focal * zoom)))

    def sight_lines(self, points: Floats, zoom: ArrayLike) -> Floats:
        """Return unit vectors right, forward and up. `points` are right and up of the middle, in widths."""
        focal = self.focal * np.asarray(zoom, float)
        x, y = undistorted(points[..., 0] / focal, points[..., 1] / focal, self.distortion, self.roll)
        return np.asarray(np.stack([x, np.ones_like(x), y], axis=-1) / np.sqrt(1 + x * x + y * y)[..., None])

    def rays(self, points: Floats, aims: ArrayLike) -> Floats:
        """Return the points' sight lines in the frame in which the head pans.

        `aims` end in pan, tilt and zoom, and broadcast.
        """
        aims = np.asarray(aims, float)
        frames = np.moveaxis(axes(aims[..., 0], aims[..., 1]), (0, 1), (-2, -1))
        return np.asarray((self.sight_lines(points, aims[..., 2])[..., None] * frames).sum(axis=-2))

    def as_model(self, resolution: tuple[int, int]) -> CameraModel:
        """Return a camera model with this lens, and an ideal mount, axes and zoom."""
        curve = ZoomCurve.proportional(self.focal * resolution[0])
        return CameraModel(
            resolution=resolution, zoom_curve=curve, distortion=self.distortion, sensor_roll=self.roll
        )


def centred(pixels: Floats, size: tuple[int, int]) -> Floats:
    """Turn pixels into points as a `Lens` takes them."""
    return np.asarray((pixels - np.divide(size, 2)) * [1, -1] / size[0])
