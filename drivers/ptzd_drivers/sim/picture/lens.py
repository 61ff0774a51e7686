"""The simulator's projection. It shares no code with calibration, which would otherwise be tested against itself."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ptzd_drivers.head import Pose
from ptzd_drivers.sim.picture.scene import Truth

Floats = NDArray[np.float64]
_TO_OPTICAL = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


def _spin(axis: int, degrees: float) -> Floats:
    cos = math.cos(math.radians(degrees))
    sin = math.sin(math.radians(degrees))
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[first, first], matrix[first, second], matrix[second, first], matrix[second, second] = (
        cos,
        -sin,
        sin,
        cos,
    )
    return matrix


class Lens:
    """A simulated camera's projection at one pose. Optical coordinates are right, down and ahead."""

    def __init__(self, truth: Truth, pose: Pose) -> None:
        self.truth = truth
        self.focal = truth.focal(pose.zoom)
        mount = _spin(2, -truth.heading) @ _spin(0, truth.pitch) @ _spin(1, truth.roll)
        head = _spin(2, -truth.pan_scale * pose.pan) @ _spin(
            0, truth.tilt_scale * pose.tilt + truth.tilt_offset
        )
        self.turn = _TO_OPTICAL @ (mount @ head @ _spin(1, truth.sensor_roll)).T
        self.eye = np.array(truth.position) + truth.lens_forward * self.turn[2]
        self.axis = np.divide(truth.resolution, 2) + truth.principal

    def optical(self, points: ArrayLike) -> Floats:
        """Return the optical coordinates of world points, in metres."""
        return np.asarray((np.asarray(points, float) - self.eye) @ self.turn.T)

    def pixels(self, optical: Floats) -> Floats:
        """Return the pixels of points ahead of the lens. (0, 0) is the picture's top left corner."""
        flat = optical[..., :2] / optical[..., 2:]
        squared = np.minimum((flat**2).sum(axis=-1, keepdims=True), 2.0)
        return np.asarray(self.axis + self.focal * flat * (1 + self.truth.distortion * squared))

    def flat(self, pixels: Floats) -> Floats:
        """Return the direction through each pixel, as right and down per unit ahead."""
        bent = (pixels - self.axis) / self.focal
        squared = bent[..., :1] ** 2 + bent[..., 1:] ** 2
        bend = np.ones(1)
        for _ in range(8):
            bend = 1 + self.truth.distortion * np.minimum(squared / bend**2, 2.0)
        return np.asarray(bent / bend)
