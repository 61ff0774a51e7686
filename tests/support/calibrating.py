"""A camera that is not where the site file says, and how far a calibration is from its truth."""

import math
import random

import numpy as np

from ptzd.commissioning import marker_fitting, result
from ptzd.commissioning.live_camera import opened
from ptzd_calibration.correspondences import Sighting
from ptzd_calibration.locate import Ray, on_the_ground
from ptzd_drivers import Pose
from ptzd_drivers.sim.picture.lens import Lens
from tests.support.sites import camera, site_data, target


def marked_site(seed, marker=None, count=8, **keys):
    rng = random.Random(seed)
    landmarks = {
        f"m{n}": target(360 * n / count + rng.uniform(-15, 15), rng.uniform(12, 45), rng.uniform(0, 2))
        | {"marker": marker or n, "size": 0.5}
        for n in range(count)
    }
    rig = camera(z=8, **{"resolution": [1280, 720], "url": f"sim://?astray={seed}"} | keys)
    targets = {f"t{bearing}": target(bearing, 35, radius=0.5, density=150) for bearing in (20, 130, 250)}
    return site_data({"c": rig}, targets, landmarks=landmarks)


async def calibrated(site, driver, timed=True):
    rig = site.cameras["c"]
    async with opened(driver, rig, lambda _: None) as live:
        fit = await marker_fitting.fit_from_markers(live, site, result.default_model(rig, None))
        calibration = result.as_calibration(rig, fit, {})
        calibration.timing.update(await marker_fitting.measure_timing(live, calibration) if timed else {})
    return calibration


def true_pixel(truth, reading, point):
    lens = Lens(truth, Pose(*reading))
    return lens.pixels(lens.optical(point))


def errors_against(truth, model, count=200):
    """Pointing errors in degrees, and location errors as shares of range, over the ground and the zoom range."""
    rng, pointing, locating = random.Random(1), [], []
    for _ in range(count):
        point = target(rng.uniform(0, 360), rng.uniform(10, 50), 0)["position"]
        reading = model.aim(point, truth.max_zoom ** rng.random())
        play = [rng.choice([-1, 1]) * truth.backlash / 2 for _ in range(2)]
        pixel = true_pixel(truth, np.add(reading, [*play, 0]), point)
        pointing.append(
            math.degrees(math.dist(pixel, np.divide(truth.resolution, 2)) / truth.focal(reading[2]))
        )
        found = on_the_ground(Ray(*model.rays(pixel, reading), 0), 0).position
        locating.append(math.dist(found, point) / math.dist(truth.position, point))
    return pointing, locating


def clicks(truth, points, zooms=(1,), noise=0.5):
    """Each point in a few frames, as a careful person would click it."""
    rng, found = random.Random(2), []
    for index, point in enumerate(points):
        for zoom in zooms:
            reading = [0.0, -20.0, zoom]
            for _ in range(30):  # steers by the truth until the point is in the middle
                right, down, ahead = Lens(truth, Pose(*reading)).optical(point)
                reading[0] = (
                    reading[0] + math.degrees(math.atan2(right, ahead)) / truth.pan_scale + 180
                ) % 360 - 180
                reading[1] -= math.degrees(math.atan2(down, math.hypot(right, ahead))) / truth.tilt_scale / 2
            for _ in range(3):
                aside = [
                    rng.uniform(-1, 1) * math.degrees(0.2 * side / truth.focal(zoom))
                    for side in truth.resolution
                ]
                aimed = ((reading[0] + aside[0] + 180) % 360 - 180, reading[1] + aside[1], zoom)
                u, v = true_pixel(truth, aimed, point)
                pixel = (u + rng.gauss(0, noise), v + rng.gauss(0, noise))
                found.append(Sighting(f"f{len(found)}", aimed, pixel, f"p{index}", tuple(point)))
    return found
