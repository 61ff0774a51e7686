"""A site's camera in the simulator, looking at the site."""

import re
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd_calibration.families import FAMILIES
from ptzd_drivers import Pose
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.picture.scene import Ball, Board, Building, Scene, Truth

_BALL = 0.3
_DEPOT = "sim://depot"
_latest: tuple[Site, Scene] | None = None


def simulated(
    site: Site, name: str, camera: Camera, astray: int | None = None, photo: Path | None = None
) -> SimCamera:
    """Build the simulator's copy of a camera, which looks at the site or at a `photo`.

    With `astray`, or `sim://?astray=SEED`, the camera is not quite what the site file says.
    """
    seeds = re.findall(r"^sim://.*[?&]astray=(\w+)", camera.url or "")
    truth = Truth(
        position=camera.position,
        resolution=camera.resolution,
        hfov=camera.hfov,
        max_zoom=camera.zoom,
        heading=camera.heading,
        pitch=camera.pitch,
        roll=camera.roll,
    )
    if seeds or astray is not None:
        truth = truth.astray(f"{name} {seeds[0] if seeds else astray}", endless=camera.pan is None)
    return SimCamera(
        camera.mechanics if camera.motion else camera.head,
        _presets(camera),
        partial(Scene, photo=photo) if photo else partial(_shared_scene, site),
        truth,
    )


def _presets(camera: Camera) -> dict[str, Pose]:
    """Make poses for the camera's presets, or else for three, over a turn that fits in `preset_time`."""
    head = camera.mechanics if camera.motion else camera.head
    tokens = list(camera.presets or ("1", "2", "3"))
    sweep = min(90.0, max(0.01, camera.preset_time - head.settle) * head.pan_speed)
    pans = np.linspace(head.middle - sweep / 2, head.middle + sweep / 2, len(tokens)).tolist()
    return {token: head.nearest(Pose(pan, -15)) for token, pan in zip(tokens, pans, strict=True)}


def _shared_scene(site: Site) -> Scene:
    """Return the one scene that all of a site's cameras look at."""
    global _latest
    if _latest is None or _latest[0] is not site:
        _latest = site, _scene(site)
    return _latest[1]


def _scene(site: Site) -> Scene:
    boards = (
        Board(landmark.position, landmark.size, None)
        if landmark.marker == "circle"
        else Board(landmark.position, landmark.size, FAMILIES[landmark.family][0], landmark.marker)
        for landmark in site.landmarks.values()
        if landmark.marker is not None
    )
    obstacles = Obstacles(site)
    buildings = tuple(
        Building(corners, roof)
        for outline, roof in zip(obstacles.outlines, obstacles.heights.tolist(), strict=True)
        for corners in _solid_parts(outline)
    )
    balls = tuple(Ball(target.position, _BALL) for target in site.targets.values() if target.position)
    # The simulator's ground is level, so on terrain it lies below all that stands on that.
    ground = (
        float(np.nan_to_num(np.fmin.reduce(site.surface.at(site.places or [(0, 0)]))))
        if site.terrain
        else site.ground
    )
    return Scene(
        ground, buildings, tuple(boards), balls, any(camera.url == _DEPOT for camera in site.cameras.values())
    )


def _solid_parts(outline: Any) -> list[tuple[Any, ...]]:
    """Return the corners of each solid piece of an obstacle's outline.

    The simulator draws no holes, so a building with a courtyard is only its walls.
    """
    if outline.geom_type == "LineString":
        return [tuple(outline.coords)]
    if not outline.interiors:
        return [tuple(outline.exterior.coords[:-1])]
    return [ends for ring in (outline.exterior, *outline.interiors) for ends in pairwise(ring.coords)]
