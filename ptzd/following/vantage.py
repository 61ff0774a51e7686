"""What one camera can show of people: which pose holds them, and how likely that is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import PrivacyGuard
from ptzd.site.model.camera import Camera
from ptzd_calibration.frustum import Frustum
from ptzd_calibration.rotations import Bools, Floats, bearings
from ptzd_drivers import Head, Pose

_MARGIN = 0.02
_FURTHER = 1.3
"""Standard deviations beyond a person's expected distance that the zoom allows for."""


@dataclass(frozen=True)
class Vantage:
    """One camera as it looks on a ground, with the zones and obstacles that limit it."""

    camera: Camera
    eye: Floats
    guard: PrivacyGuard | None = None
    obstacles: Obstacles | None = None

    @cached_property
    def head(self) -> Head:
        """The camera's head, with the travel and speeds that plans may use."""
        return self.camera.usable

    @cached_property
    def _base(self) -> Floats:
        return self.camera.base

    @cached_property
    def _frustum(self) -> Frustum:
        return self.camera.frustum.less_margin(_MARGIN)

    def density_at(self, pose: Pose, point: Floats) -> float:
        """Return the pixels per metre that a pose's zoom gives at a point's distance."""
        return self._frustum.focal * pose.zoom / float(np.linalg.norm(point - self.eye))

    def directions(self, points: Floats) -> Floats:
        """Return unit vectors to the points, in the frame in which the head pans."""
        offsets = (points - self.eye) @ self._base.T
        return np.asarray(offsets / np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-6))

    def zooms_for(self, points: Floats, spreads: Floats, density: float) -> Floats:
        """Return the zoom that gives each person the density, even if they are somewhat further away."""
        distances = np.linalg.norm(points - self.eye, axis=-1) + _FURTHER * spreads
        return np.asarray(density * distances / self._frustum.focal)

    def poses(self, directions: Floats, zooms: Floats) -> Floats:
        """Return the nearest poses that the head can take, one in each row."""
        pans, tilts = bearings(directions)
        wanted = np.column_stack([pans, tilts, zooms]).round(2).tolist()
        return np.array([self.head.nearest(Pose(*pose)) for pose in wanted])

    def allows(self, poses: Floats) -> Bools:
        """Return whether each pose is clear of the privacy zones."""
        return self.guard.allows(poses) if self.guard else np.ones(len(poses), bool)

    def has_a_line_to(self, points: Floats) -> Bools:
        """Return whether nothing hides each point from the camera."""
        return self.obstacles.blocking(self.eye, points) < 0 if self.obstacles else np.ones(len(points), bool)

    def chances(
        self, poses: Floats, points: Floats, spreads: Floats, half_sizes: Floats, density: float
    ) -> Floats:
        """Return how likely each pose is to show all of each body. `points` are shaped (pose, body, xyz)."""
        normals = np.moveaxis(self._frustum.planes(poses), 1, -1) @ self._base
        offsets = points - self.eye
        distances = np.linalg.norm(offsets, axis=-1)
        level, upright = np.hypot(normals[..., :1], normals[..., 1:2]), np.abs(normals[..., 2:])
        room = np.einsum("spx,pbx->spb", normals, np.broadcast_to(offsets, (len(poses), *offsets.shape[-2:])))
        room -= (
            level * half_sizes[:, 0] + upright * half_sizes[:, 1] + distances * self.camera.error_per_metre
        )
        furthest = np.minimum(self._frustum.focal * poses[:, 2:] / density, self.camera.range or math.inf)
        fits = _likelihood(room / (level * spreads + 0.02)).prod(axis=0)
        return np.asarray(fits * _likelihood((furthest - distances) / spreads))


def _likelihood(deviations: Floats) -> Floats:
    """Return about the share of a normal distribution that lies below so many standard deviations."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.85 * deviations))
