"""People who cross the demo's yard, and the spotter that reports them."""

import asyncio
import itertools
import math

import numpy as np

from ptzd.runtime.clock import now
from ptzd.runtime.following.intake import Detection, Frame
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.following import Detector
from ptzd_calibration.rotations import Floats, rotation
from ptzd_drivers.sim.driver import SimDriver
from ptzd_drivers.sim.picture.scene import Ball

SPOTTER = "yard spotter"
_WALKS = (
    ((78, 6), (74, 26), (54, 52)),
    ((42, 54), (58, 36), (88, 30)),
    ((50, 8), (46, 28), (66, 44), (68, 55)),
)
_SPEED = 1.3
_FIRST_AFTER = 25.0
_PAUSE = 20.0
_BODY = ((0.2, 0.17), (0.5, 0.19), (0.85, 0.23), (1.2, 0.25), (1.6, 0.14))
"""Balls, each with its height and its radius."""


async def walk_now_and_then(patrol: Patrol) -> None:
    """Send one person after another across the yard, until cancelled."""
    await asyncio.sleep(_FIRST_AFTER)
    for number, corners in enumerate(itertools.cycle(_WALKS)):
        times = np.cumsum([0, *itertools.starmap(math.dist, itertools.pairwise(corners))]) / _SPEED
        began = now()
        while now() - began < times[-1] and (spotter := patrol.site.detectors.get(SPOTTER)):
            x, y = (float(np.interp(now() - began, times, axis)) for axis in zip(*corners, strict=True))
            _draw(patrol, tuple(Ball((x, y, height), radius) for height, radius in _BODY))
            (right, bottom), (_, top) = (_in_the_picture(spotter, np.array([x, y, z])) for z in (0, 1.75))
            seen = Detection(str(number), "person", box=(right - 0.005, top, right + 0.005, bottom))
            patrol.following.intake.take(Frame(SPOTTER, None, 0, [seen]))
            await asyncio.sleep(0.2)
        _draw(patrol, ())
        await asyncio.sleep(_PAUSE)


def _draw(patrol: Patrol, balls: tuple[Ball, ...]) -> None:
    for task in patrol.fleet.cameras.values():
        if task.controller and isinstance(driver := task.controller.steering.driver, SimDriver):
            driver.camera.passing = balls


def _in_the_picture(spotter: Detector, point: Floats) -> tuple[float, float]:
    assert spotter.position and spotter.hfov and spotter.resolution
    right, ahead, up = rotation(spotter.heading, spotter.tilt, spotter.roll) @ (point - spotter.position)
    scale = 0.5 / math.tan(math.radians(spotter.hfov / 2)) / ahead
    return 0.5 + right * scale, 0.5 - up * scale * spotter.resolution[0] / spotter.resolution[1]
