"""From lines of sight to positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptzd_calibration.rotations import Floats

_NARROWEST_CROSSING = math.radians(1)


@dataclass(frozen=True)
class Ray:
    """A line of sight in the world, and how far its direction may be off."""

    origin: Floats
    direction: Floats
    error: float
    """One standard deviation, in radians."""


@dataclass(frozen=True)
class Location:
    """A position with its uncertainty, or else the reason why there is none."""

    position: tuple[float, float, float] | None
    uncertainty: float | None = None
    """One standard deviation in metres, along the worst direction."""
    reason: str | None = None
    """Why there is no position."""


def on_the_ground(ray: Ray, ground: float, earth_radius: float = math.inf) -> Location:
    """Return where a ray meets the ground at height `ground`, or why it does not.

    With a radius, the ground falls away from x = y = 0 as the earth does.
    """
    start = ray.origin[:2]
    along = ray.direction[:2]
    # Above the ground, the ray is at height - descent t + bend t².
    height = float(ray.origin[2] - ground + start @ start / (2 * earth_radius))
    descent = float(-ray.direction[2] - start @ along / earth_radius)
    bend = float(along @ along / (2 * earth_radius))
    if height <= 0:
        return Location(None, reason="the camera is not above the ground; check its z, and the site's ground")
    if descent <= 1e-4 or descent**2 <= 4 * bend * height:
        return Location(None, reason="the ray points at or above the horizon, so it misses the ground")
    grazing = math.sqrt(descent**2 - 4 * bend * height)
    distance = 2 * height / (descent + grazing)
    x, y, _ = (ray.origin + distance * ray.direction).tolist()
    return Location((x, y, ground - (x * x + y * y) / (2 * earth_radius)), distance * ray.error / grazing)


def triangulated(rays: Sequence[Ray]) -> Location:
    """Return the point nearest to all the rays, or why they do not fix one."""
    origins, directions = np.array([ray.origin for ray in rays]), np.array([ray.direction for ray in rays])
    if np.abs(directions @ directions.T).min() > math.cos(_NARROWEST_CROSSING):
        return Location(
            None, reason="the rays are almost parallel; use cameras that see it from different sides"
        )
    across = np.eye(3) - directions[:, :, None] * directions[:, None, :]
    weights = np.ones(len(rays))
    for _ in range(3):  # a ray's weight depends on how far along it the point lies
        information = np.einsum("r,rij->ij", weights, across)
        point = np.linalg.solve(information, np.einsum("r,rij,rj->i", weights, across, origins))
        distances = ((point - origins) * directions).sum(axis=1)
        weights = 1 / np.maximum(np.abs(distances) * [ray.error for ray in rays], 1e-6) ** 2
    if distances.min() <= 0:
        return Location(None, reason="the rays meet behind a camera; check that they are of the same point")
    misses = np.linalg.norm(np.einsum("rij,rj->ri", across, point - origins), axis=1)
    disagreement = max(1.0, float(weights @ misses**2) / (2 * len(rays) - 3))
    x, y, z = point.tolist()
    return Location((x, y, z), math.sqrt(disagreement / np.linalg.eigvalsh(information)[0]))
