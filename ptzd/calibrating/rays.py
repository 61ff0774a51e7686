"""From a pixel of a site's camera to a line of sight, and from there to a position."""

import math
from collections.abc import Mapping

from ptzd.runtime.storage.calibrations import model_of
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.globe import EARTH_RADIUS
from ptzd_calibration.locate import Location, Ray, on_the_ground, triangulated
from ptzd_calibration.model import Triple

_UNCALIBRATED = 3.0
"""Degrees of error assumed for a camera as the site file has it."""


def ray_through(camera: Camera, reading: Triple, pixel: tuple[float, float]) -> Ray:
    model = model_of(camera)
    measured = camera.calibrated.error if camera.calibrated else None
    one_pixel = 1 / float(model.zoom_curve.focal(reading[2]))
    return Ray(*model.rays(pixel, reading), math.hypot(math.radians(measured or _UNCALIBRATED), one_pixel))


def located(rays: Mapping[str, Ray], site: Site) -> Location:
    """`rays` lead to one point, and are keyed by camera."""
    if len(rays) > 1:
        return triangulated(list(rays.values()))
    return on_the_ground(next(iter(rays.values())), site.ground, EARTH_RADIUS if site.origin else math.inf)
