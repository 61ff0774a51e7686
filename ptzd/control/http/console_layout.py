"""The site and its plan as a page draws them. Only the keys named here leave, so no login can."""

import hashlib
import math
from functools import lru_cache
from typing import Any

import shapely

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.relief import Bounds, map_bounds, skyline
from ptzd.planning.geometry.shadows import shadow
from ptzd.planning.plan import Plan
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.site import Obstacle, Target
from ptzd.site.model.values import DENSITIES


def layout_of(site: Site, obstacles: Obstacles, plan: Plan | None, written: Site) -> dict[str, Any]:
    """Describe a site and its plan for the console. `site` is as it is now, `written` as the file has it."""
    known = {*written.targets, *(name for profile in written.profiles.values() for name in profile.targets)}
    return {
        "name": site.name,
        "timezone": site.timezone,
        "origin": site.origin and dict(site.origin),
        "ground": None if site.terrain else site.ground,
        "map": site.map.corners if site.map else site.terrain and _top_corners(map_bounds(written)),
        "profiles": list(site.profiles),
        "keeps_pictures": bool(site.history.pictures),
        "buildings": {
            name: _in_one_ring(obstacle) for name, obstacle in site.obstacles.items() if obstacle.footprint
        },
        "walls": {name: wall.line for name, wall in site.obstacles.items() if wall.line},
        "privacy": {name: area.polygon for name, area in site.privacy.items() if area.polygon},
        "privacy_version": hashlib.sha256(repr(site.privacy).encode()).hexdigest()[:12],
        "zones": {
            name: {"seen_from": _boxes(zone.seen_from), "added": name not in written.privacy}
            for name, zone in site.privacy.items()
            if zone.seen_from
        },
        "landmarks": {name: landmark.position for name, landmark in site.landmarks.items()},
        "cameras": {name: _camera(site, camera, obstacles) for name, camera in site.cameras.items()},
        "targets": {
            name: _place(site, target)
            | {"max_gap": target.max_gap, "density": target.density, "added": name not in known}
            for name, target in site.targets.items()
        },
        "plan": plan and plan.as_json(),
    }


def _top_corners(bounds: Bounds) -> list[tuple[float, float]]:
    west, _, east, north = bounds
    return [(west, north), (east, north)]


def _place(site: Site, target: Target) -> dict[str, Any]:
    if target.line:
        spot = shapely.LineString(target.line).interpolate(0.5, normalized=True)
        return {"position": (spot.x, spot.y), "line": target.line}
    if target.polygon:
        spot = shapely.Polygon(target.polygon).representative_point()
        return {"position": (spot.x, spot.y), "polygon": target.polygon}
    place = {"position": target.position, "seen_from": target.seen_from and _boxes(target.seen_from)}
    if target.position and site.terrain and math.isfinite(ground := site.ground_at(*target.position[:2])):
        return place | {"above_ground": target.position[2] - ground}
    return place


def _boxes(seen_from: SeenFrom) -> dict[str, Any]:
    return {camera: dict(box) for camera, box in seen_from.items()}


def _in_one_ring(obstacle: Obstacle) -> list[tuple[float, float]]:
    """Go out to each hole and round it the other way, so that it stays empty when the ring is filled."""
    ring = list(obstacle.footprint)
    for hole in obstacle.holes:
        turned = (
            hole[::-1]
            if shapely.LinearRing(hole).is_ccw == shapely.LinearRing(obstacle.footprint).is_ccw
            else hole
        )
        ring += [ring[0], *turned, turned[0], ring[0]]
    return ring


def _camera(site: Site, camera: Camera, obstacles: Obstacles) -> dict[str, Any]:
    if camera.presets:
        placed = "position" in camera.model_fields_set
        return {"presets": list(camera.presets), "position": camera.position if placed else None}
    frustum = camera.frustum
    head = camera.usable
    return (_on_the_map(site, camera, obstacles) if camera.is_placed else {}) | {
        "half_picture": [side / 2 / frustum.focal for side in (frustum.width, frustum.height)],
        "margin": site.planning.margin,
        "resolution": camera.resolution,
        "zoom": camera.zoom,
        "pan": head.pan,
        "tilt": head.tilt,
        "speeds": [head.pan_speed, head.tilt_speed],
        "endless": head.pan is None,
        "settle": camera.settle,
        "zeroes": camera.counts_steps,
        "calibration_error": camera.calibrated and camera.calibrated.error,
    }


def _on_the_map(site: Site, camera: Camera, obstacles: Obstacles) -> dict[str, Any]:
    ground = site.ground_at(*camera.position[:2])
    reach = camera.frustum.focal / DENSITIES["detect"]
    furthest = camera.range or reach * camera.zoom
    return {
        "position": camera.position,
        "above_ground": 0 if math.isnan(ground) else camera.position[2] - ground,
        "in_sight": None if site.terrain else _in_sight(obstacles, camera.position, ground, furthest),
        "skyline": site.terrain and _skyline(obstacles, camera.position, furthest),
        "base": camera.base.round(6).tolist(),
        "reach": reach,
        "range": camera.range,
    }


@lru_cache(maxsize=1024)
def _skyline(obstacles: Obstacles, viewpoint: tuple[float, float, float], reach: float) -> Any:
    distances, slopes = skyline(obstacles.ground, viewpoint, reach)
    return {"distances": distances.round(1).tolist(), "slopes": slopes.round(3).tolist()}


@lru_cache(maxsize=1024)
def _in_sight(
    obstacles: Obstacles, viewpoint: tuple[float, float, float], ground: float, reach: float
) -> Any:
    """Return the rings round the ground that nothing hides, or None if that is all of it."""
    hidden = shadow(obstacles, viewpoint, ground + 0.01, reach)
    if hidden.is_empty:
        return None
    seen = shapely.Point(viewpoint[:2]).buffer(reach, cap_style="square").difference(hidden).simplify(0.1)
    return [
        shapely.get_coordinates(ring).round(1).tolist() for ring in shapely.get_rings(shapely.get_parts(seen))
    ]
