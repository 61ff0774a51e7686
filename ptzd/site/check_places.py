"""Places and heights that make no sense."""

from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from ptzd.site.diagnostics import Faults, KeyPath, Level
from ptzd.site.model.camera import Camera
from ptzd.site.model.globe import FURTHEST
from ptzd.site.model.site import Site

_BURIED = 0.5
_PROJECTED = 1_000_000.0
Doubts = Iterator[tuple[KeyPath, str, Level]]


def strays(site: Site) -> Faults:
    """Find the entries that have any point too far from the origin, or from a typical entry."""
    shapes = {path: (place[:2],) for path, place in _points(site).items()} | _outlines(site)
    if not shapes:
        return
    firsts = np.array([corners[0] for corners in shapes.values()])
    middle = (
        (0, 0) if site.origin else firsts[np.abs(firsts - np.median(firsts, axis=0)).sum(axis=1).argmin()]
    )
    points = np.array([corner for corners in shapes.values() for corner in corners])
    starts = np.cumsum([0, *map(len, shapes.values())])[:-1]
    distances = np.maximum.reduceat(np.hypot(*(points - middle).T), starts)
    for path, distance in zip(shapes, distances.tolist(), strict=True):
        if distance > 1.01 * FURTHEST:  # a place in degrees has been judged already, more roughly
            fix = "split the site"
            if distance > _PROJECTED or np.abs(shapes[path]).max() > _PROJECTED:
                fix = "it looks projected: give its file the system, like 'crs: EPSG:32632'"
            where = "origin" if site.origin else "rest of the site"
            yield (
                path,
                f"is {distance / 1000:,.0f} km from the {where}, and the limit is {FURTHEST / 1000:g} km; {fix}",
            )


def doubts(site: Site) -> Doubts:
    """Find the places that are under the ground, off the terrain, or of no use to any camera."""
    yield from _of_points(site)
    has_places = any(target.position or target.corners for target in site.targets.values())
    named = {name for target in site.targets.values() for name in target.seen_from or ()}
    for name, camera in site.cameras.items() if has_places else ():
        if not (camera.is_placed or camera.presets or name in named):
            yield (
                ("cameras", name),
                "has no position, so it can watch only targets by direction",
                Level.SERIOUS,
            )
    for path, corners in _outlines(site).items() if site.terrain else ():
        along = shapely.get_coordinates(shapely.segmentize(shapely.LineString(corners), site.surface.spacing))
        if (unknown := np.isnan(site.surface.at(along))).any():
            level = Level.ERROR if path[0] in ("privacy", "areas") else Level.SERIOUS
            yield (
                path,
                f"some of it {site.surface.why_unknown(along[unknown][0])}; use a file that covers it",
                level,
            )


def roofs_below_zero(site: Site) -> Faults:
    """Find the obstacles that do not reach above the ground.

    Only the z of a roof may be zero or less, and only on a ground that is lower still.
    """
    for name, obstacle in site.obstacles.items():
        if obstacle.height <= 0 and (obstacle.line or site.terrain or obstacle.height <= site.ground):
            yield ("obstacles", name, "height"), "must be above the ground"


def with_roofs_above_ground(site: Site) -> tuple[Site, list[str]]:
    """Return the site with buried roofs counted from the ground, and the names of those obstacles.

    A roof under the ground would hide nothing, so its height must have been meant that way.
    """
    buried = {
        name: obstacle.model_copy(update={"height": site.ground + obstacle.height})
        for name, obstacle in site.obstacles.items()
        if obstacle.footprint and not site.terrain and obstacle.height <= site.ground
    }
    return site.model_copy(update={"obstacles": site.obstacles | buried}) if buried else site, list(buried)


def _of_points(site: Site) -> Doubts:
    places = _points(site)
    ground = site.surface
    points = np.reshape(list(places.values()), (-1, 3))
    heights = dict(zip(places, (points[:, 2] - ground.at(points)).tolist(), strict=True))
    has_lower_targets = any(path[0] == "targets" and height < -_BURIED for path, height in heights.items())
    rigs = site.cameras | site.mounts
    for path, height in heights.items():
        rig = rigs[str(path[1])] if path[0] in ("cameras", "mounts") and height < 0.01 else None
        if np.isnan(height):
            yield (
                path,
                f"{ground.why_unknown(places[path])}, so no line of sight to it is known",
                Level.SERIOUS,
            )
        elif height < -_BURIED and (ground.terrain or ground.is_stated):
            level = (
                Level.SERIOUS if ground.terrain or rig or height < -10 else Level.WARNING
            )  # it may be a pit
            yield (
                path,
                f"is {-height:.1f} m under the ground; check its z, or give a height above the ground",
                level,
            )
        elif rig and height > -_BURIED and not has_lower_targets and rig.tilt[0] < rig.tilt[1]:
            yield path, "is at the level of the ground; give the height of its lens", Level.SERIOUS


def _points(site: Site) -> dict[KeyPath, tuple[float, float, float]]:
    sections: dict[str, Mapping[str, Camera]] = {"cameras": site.cameras, "mounts": site.mounts}
    found: dict[KeyPath, tuple[float, float, float]] = {
        (section, name): rig.position
        for section, rigs in sections.items()
        for name, rig in rigs.items()
        if rig.is_placed
    }
    found |= {("targets", name): target.position for name, target in site.targets.items() if target.position}
    return found | {("landmarks", name): landmark.position for name, landmark in site.landmarks.items()}


def _outlines(site: Site) -> dict[KeyPath, tuple[tuple[float, float], ...]]:
    found: dict[KeyPath, tuple[tuple[float, float], ...]] = {}
    found |= {("targets", name): target.corners for name, target in site.targets.items() if target.corners}
    found |= {
        ("obstacles", name): obstacle.footprint or obstacle.line for name, obstacle in site.obstacles.items()
    }
    found |= {("areas", name): area.polygon for name, area in site.areas.items()}
    return found | {("privacy", name): zone.polygon for name, zone in site.privacy.items() if zone.polygon}
