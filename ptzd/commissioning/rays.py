"""From a pixel of a site's camera to a line of sight, and from there to a position."""

import math
from collections.abc import Mapping

import numpy as np

from ptzd.planning.geometry.earth import first_hits
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.globe import EARTH_RADIUS
from ptzd.site.model.ground import Ground
from ptzd_calibration.locate import Location, Ray, on_the_ground, triangulated
from ptzd_calibration.model import Triple
from ptzd_calibration.rotations import bearings

_REACHES = (300.0, 10_000.0, 150_000.0)
"""Metres, tried in turn so that near ground is found exactly and from a small window of the file."""
_BEFORE_A_WALL = 0.3
"""Metres. A target that is in a wall is hidden by it."""
_UNCALIBRATED = 3.0
"""Degrees of error assumed for a camera as the site file has it."""


def ray_through(camera: Camera, reading: Triple, pixel: tuple[float, float]) -> Ray:
    """Return the line of sight through a pixel at a reading, with the error of the camera's calibration."""
    model = model_of(camera)
    measured = camera.calibrated.error if camera.calibrated else None
    one_pixel = 1 / float(model.zoom_curve.focal(reading[2]))
    return Ray(*model.rays(pixel, reading), math.hypot(math.radians(measured or _UNCALIBRATED), one_pixel))


def compass_of(ray: Ray) -> dict[str, float]:
    """Return a ray's compass bearing and its degrees above the horizontal, as JSON."""
    azimuth, elevation = bearings(ray.direction)
    return {"azimuth": round(float(azimuth), 2) % 360, "elevation": round(float(elevation), 2)}


def located(rays: Mapping[str, Ray], site: Site) -> Location:
    """Return the point that rays lead to, by triangulation or else on the ground. They are keyed by camera."""
    rays = {name: ray for name, ray in rays.items() if site.cameras[name].is_placed}
    if not rays:
        return Location(None, reason="the camera has no position, so only the bearing is known")
    if len(rays) > 1:
        return triangulated(list(rays.values()))
    if site.terrain:
        return _on_terrain(next(iter(rays.values())), site.surface)
    return on_the_ground(next(iter(rays.values())), site.ground, EARTH_RADIUS if site.origin else math.inf)


def on_the_first_wall(ray: Ray, behind: Location, obstacles: Obstacles) -> Location:
    """Stop a ray just before the first building or wall in its way. `behind` is where it would meet the ground."""
    near, far = 0.0, math.dist(ray.origin, behind.position) if behind.position else _REACHES[1]

    def is_built_within(distance: float) -> bool:
        (first,) = obstacles.blocking(ray.origin, (ray.origin + distance * ray.direction)[None])
        return bool(0 <= first < len(obstacles.outlines))

    if not is_built_within(far - _BEFORE_A_WALL):
        return behind
    while far - near > 0.01:
        near, far = (near, middle) if is_built_within(middle := (near + far) / 2) else (middle, far)
    x, y, z = (ray.origin + max(0, near - _BEFORE_A_WALL) * ray.direction).tolist()
    return Location((x, y, z), near * ray.error)


def _on_terrain(ray: Ray, ground: Ground) -> Location:
    directions = ray.direction + np.outer([0, -1, 1], [0, 0, ray.error])
    for reach in _REACHES:
        distance, *others = first_hits(ground, ray.origin, directions, reach).tolist()
        if math.isnan(distance):
            return Location(None, reason="the ray leaves the terrain's data before it meets the ground")
        if math.isfinite(distance):
            x, y, z = (ray.origin + distance * ray.direction).tolist()
            spread = max(abs(other - distance) if math.isfinite(other) else distance for other in others)
            return Location((x, y, z), max(spread, distance * ray.error))
    return Location(None, reason="the ray passes above the terrain")
