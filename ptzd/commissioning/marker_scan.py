"""Finding markers that stand for targets, and placing them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ptzd.commissioning.live_camera import LiveCamera
from ptzd.commissioning.rays import located, ray_through
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd_calibration.families import CIRCLE, FAMILIES
from ptzd_calibration.locate import Location, Ray
from ptzd_calibration.vision.markers import detect
from ptzd_drivers import Pose

_SAME_THING = math.cos(math.radians(0.7))
_MOST_FRAMES = 600

Rays = dict[str, Ray]
"""To one point, by camera."""


@dataclass
class Spotted:
    """A marker or circle that a scan found, and the line of sight to it."""

    family: str
    number: int | None
    rays: Rays


async def scan(
    live: LiveCamera, name: str, camera: Camera, zoom: float, families: Sequence[str]
) -> list[Spotted]:
    """Sweep all that the camera can reach for markers, and take a closer look at whatever turns up."""
    model = model_of(camera)
    found = list[Spotted]()
    poses = list(islice(live.sweep(min(zoom, live.head.zoom), live.head.tilt), _MOST_FRAMES))
    for number, pose in enumerate(poses, 1):
        live.progress(f"Scanning with {name}: frame {number} of {len(poses)}, {len(found)} found")
        frame = await live.look(pose)
        for seen in detect(frame.image, families):
            ray = ray_through(camera, frame.reading, seen.centre)
            if any(
                earlier.family == seen.family and earlier.rays[name].direction @ ray.direction > _SAME_THING
                for earlier in found
            ):
                continue
            focal = float(model.zoom_curve.focal(frame.reading.zoom)) * max(1.0, 100 / seen.width)
            closer = min(float(model.zoom_curve.zoom_for(focal)), live.head.zoom)
            close = await live.look(Pose(*model.aim(ray.origin + 100 * ray.direction, closer)))
            for again in detect(close.image, [seen.family]):
                better = ray_through(camera, close.reading, again.centre)
                if again.number == seen.number and better.direction @ ray.direction > _SAME_THING:
                    found.append(Spotted(seen.family, seen.number, {name: better}))
                    break
    return found


def as_targets(spotted: Sequence[Spotted], site: Site) -> dict[str, Location]:
    """Name and locate the markers and circles that were spotted.

    Numbered markers that several cameras saw are triangulated. The site's own landmarks are left out.
    """
    coded: dict[str, Rays] = {}
    landmarks = {(landmark.kind, landmark.marker) for landmark in site.landmarks.values()}
    for marker in spotted:
        if marker.family in FAMILIES and (marker.family, marker.number) not in landmarks:
            coded.setdefault(f"{marker.family} {marker.number}", {}).update(marker.rays)
    targets = {name: located(rays, site) for name, rays in sorted(coded.items())}
    known = [landmark.position for landmark in site.landmarks.values() if landmark.kind == CIRCLE]
    for marker in (candidate for candidate in spotted if candidate.family == CIRCLE):
        [ray] = marker.rays.values()
        offsets = np.reshape(known, (-1, 3)) - ray.origin
        if not (offsets @ ray.direction > _SAME_THING * np.linalg.norm(offsets, axis=1)).any():
            targets[f"circle {len(targets) - len(coded) + 1}"] = location = located(marker.rays, site)
            known += [location.position] if location.position else []
    return targets
