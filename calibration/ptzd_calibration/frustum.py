"""What fits in a pinhole picture. Every function broadcasts over its arrays."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ptzd_calibration.rotations import Floats, axes, turned


@dataclass(frozen=True)
class Frustum:
    """The pyramid that a pinhole camera sees, from its focal length and picture size in pixels."""

    focal: float
    """In pixels, at the wide end."""
    width: float
    height: float

    @classmethod
    def from_hfov(cls, hfov: float, resolution: tuple[int, int]) -> "Frustum":
        """Make a frustum from the horizontal field of view at the wide end, in degrees."""
        return cls(resolution[0] / 2 / math.tan(math.radians(hfov) / 2), *resolution)

    def less_margin(self, margin: float) -> "Frustum":
        """Return this frustum with a share of its width and height taken off."""
        return replace(self, width=self.width * (1 - margin), height=self.height * (1 - margin))

    def half_angles(self, zoom: ArrayLike) -> tuple[Floats, Floats]:
        """Return half the horizontal and half the vertical field of view, in radians."""
        focal = 2 * self.focal * np.asarray(zoom, float)
        return np.arctan(self.width / focal), np.arctan(self.height / focal)

    def half_diagonal(self, zoom: ArrayLike) -> Floats:
        """Return the angle from the axis to a corner of the picture, in radians."""
        return np.asarray(np.arctan2(math.hypot(self.width, self.height), 2 * self.focal * np.asarray(zoom)))

    def planes(self, poses: Floats) -> Floats:
        """Return the inward unit normals of the left, right, bottom and top planes.

        They are shaped (4, xyz, *poses). Their product with a point of the base frame is its clearance in metres.
        """
        right, forward, up = axes(poses[..., 0], poses[..., 1])
        focal = 2 * self.focal * poses[..., 2]
        across, upward = np.sqrt(focal**2 + self.width**2), np.sqrt(focal**2 + self.height**2)
        side, aside = forward * (self.width / across), right * (focal / across)
        lid, above = forward * (self.height / upward), up * (focal / upward)
        return np.stack([side + aside, side - aside, lid + above, lid - above])

    def clearance(self, points: Floats, poses: Floats) -> Floats:
        """Return the metres from each base-frame point in to the nearest side, with one row per pose."""
        return np.asarray((np.moveaxis(self.planes(poses), 1, -1) @ points.T).min(axis=0))

    def tilt_intervals(
        self, points: Floats, radii: Floats, pan: Floats, zoom: Floats
    ) -> tuple[Floats, Floats]:
        """Return the lowest and highest tilt that hold each sphere at this pan and zoom.

        Low is above high if no tilt does. Tilting swings a point round the picture's horizontal axis, on a
        circle of radius `arm`. The side planes and the top and bottom planes each allow an arc of that circle.
        """
        right, ahead, up = turned(points, pan, 0.0)
        across, upward = self.half_angles(zoom)
        arm = np.maximum(np.hypot(ahead, up), 1e-12)
        sideways = (radii + np.abs(right) * np.cos(across)) / (arm * np.sin(across))
        swing = np.minimum(np.arccos(np.minimum(sideways, 1)), upward - np.arcsin(np.minimum(radii / arm, 1)))
        swing = np.where(sideways <= 1, swing, -1.0)
        facing = np.arctan2(up, ahead)
        return np.degrees(facing - swing), np.degrees(facing + swing)

    def corner_rays(self, zoom: float) -> Floats:
        """Return the corners' directions as right, forward and up, clockwise from the top left."""
        x, z = (side / (2 * self.focal * zoom) for side in (self.width, self.height))
        return np.array([[-x, 1, z], [x, 1, z], [x, 1, -z], [-x, 1, -z]])
