"""The site and its plan as a page draws them. Only the keys named here leave, so no login can."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

import shapely

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.shadows import shadow
from ptzd.planning.plan import Plan
from ptzd.planning.problem import Problem
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.values import DENSITIES


def layout_of(problem: Problem, plan: Plan | None, added: Collection[str]) -> dict[str, Any]:
    """`added` names the targets that the site file lacks."""
    site = problem.site
    obstacles = problem.scene.obstacles
    return {
        "name": site.name,
        "timezone": site.timezone,
        "origin": site.origin and dict(site.origin),
        "ground": site.ground,
        "map": site.map and site.map.corners,
        "profiles": list(site.profiles),
        "buildings": {name: own.footprint for name, own in site.obstacles.items()},
        "privacy": {name: own.polygon for name, own in site.privacy.items()},
        "landmarks": {name: own.position for name, own in site.landmarks.items()},
        "cameras": {name: _camera(site, own, obstacles) for name, own in site.cameras.items()},
        "targets": {
            name: {"position": own.position, "max_gap": own.max_gap, "added": name in added}
            for name, own in site.targets.items()
        },
        "plan": plan and plan.as_json(),
    }


def _camera(site: Site, camera: Camera, obstacles: Obstacles) -> dict[str, Any]:
    if camera.presets:
        placed = "position" in camera.model_fields_set
        return {"presets": list(camera.presets), "position": camera.position if placed else None}
    frustum = camera.frustum
    ground = site.ground_at(*camera.position[:2])
    reach = frustum.focal / DENSITIES["detect"]
    return {
        "position": camera.position,
        "above_ground": camera.position[2] - ground,
        "in_sight": _in_sight(obstacles, camera.position, ground, camera.range or reach * camera.zoom),
        "base": camera.base.round(6).tolist(),
        "half_picture": [side / 2 / frustum.focal for side in (frustum.width, frustum.height)],
        "reach": reach,
        "range": camera.range,
        "resolution": camera.resolution,
        "zoom": camera.zoom,
        "endless": camera.usable.pan is None,
        "settle": camera.settle,
        "zeroes": camera.counts_steps,
        "calibration_error": camera.calibrated and camera.calibrated.error,
    }


@lru_cache(maxsize=1024)
def _in_sight(
    obstacles: Obstacles, viewpoint: tuple[float, float, float], ground: float, reach: float
) -> Any:
    """The rings round the ground that nothing hides; None if that is all of it."""
    hidden = shadow(obstacles, viewpoint, ground + 0.01, reach)
    if hidden.is_empty:
        return None
    seen = shapely.Point(viewpoint[:2]).buffer(reach, cap_style="square").difference(hidden).simplify(0.1)
    return [
        shapely.get_coordinates(ring).round(1).tolist() for ring in shapely.get_rings(shapely.get_parts(seen))
    ]
