"""The ground that a picture takes in, for maps."""

import math
from collections.abc import Iterator

import numpy as np

from ptzd.planning.geometry.earth import first_hits
from ptzd.planning.plan import Plan, Stop
from ptzd.site import Site
from ptzd.site.model.ground import Ground
from ptzd.site.model.rig import Rig
from ptzd.site.model.values import DENSITIES
from ptzd_calibration.rotations import Floats, axes
from ptzd_drivers import Pose

_POINTS_PER_SIDE = 6


def stop_footprints(site: Site, plan: Plan) -> Iterator[tuple[str, Stop, Floats]]:
    """Yield the camera's name, the stop and its footprint, for each pose of a placed camera.

    Each footprint is cut off a little beyond its furthest target.
    """
    for name, tour in plan.cameras.items():
        camera = site.cameras[name]
        for stop in tour.stops:
            if isinstance(stop.goal, Pose) and camera.is_placed:
                places = [site.targets[target].position for target in stop.targets]
                furthest = max(
                    (math.dist(camera.position, place) for place in places if place), default=math.inf
                )
                yield (
                    name,
                    stop,
                    footprint(camera, stop.goal, site.surface, 1.15 * furthest),
                )


def footprint(camera: Rig, pose: Pose, ground: Ground, reach: float = math.inf) -> Floats:
    """Return the outline in x and y of the ground that a pose shows. Obstacles are not cut out.

    It goes as far as `reach`, or else as far as a person could be detected.
    """
    corners = camera.frustum.corner_rays(pose.zoom)
    edge = np.concatenate(
        np.linspace(corners, np.roll(corners, -1, axis=0), _POINTS_PER_SIDE, endpoint=False, axis=1)
    )
    rays = edge @ axes(pose.pan, pose.tilt) @ camera.base
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    reach = min(
        camera.range or math.inf,
        camera.frustum.focal * pose.zoom / DENSITIES["detect"] if math.isinf(reach) else reach,
    )
    if ground.terrain:
        lengths = np.fmin(first_hits(ground, np.array(camera.position), rays, reach), reach)
    else:
        to_ground = (camera.position[2] - ground.at(camera.position)) / np.maximum(-rays[:, 2], 1e-9)
        lengths = np.where(rays[:, 2] < 0, np.clip(to_ground, 0, reach), reach)
    return np.asarray(camera.position[:2] + rays[:, :2] * lengths[:, None])
