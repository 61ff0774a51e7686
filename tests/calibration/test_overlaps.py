"""Fitting a head and a lens to overlaps alone."""

from dataclasses import replace

import numpy as np
import pytest

from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_calibration.correspondences import Correspondences, Tie
from ptzd_calibration.fitting.fit import adjusted
from ptzd_calibration.fitting.turns import rough_model

ASSUMED = CameraModel(resolution=(960, 540), zoom_curve=ZoomCurve.proportional(831))
DOME = replace(ASSUMED, zoom_curve=ZoomCurve.proportional(873), tilt_scale=-1.22, tilt_offset=-90)
"""It looks straight down where it is assumed to look level."""


def ties_of_a_sweep(seed):
    rng, ties = np.random.default_rng(seed), []
    for tilt in (0, -20, -40, -60):
        for here, there in (((0, tilt, 1), (35, tilt, 1)), ((0, tilt, 1), (0, tilt - 20, 1))):
            pixels = rng.uniform(0, DOME.resolution, (80, 2))
            origins, rays = DOME.rays(pixels, here)
            seen = DOME.project(origins + 1e4 * rays, there) + rng.normal(0, 0.3, pixels.shape)
            inside = np.flatnonzero(((seen > 0) & (seen < DOME.resolution)).all(axis=1))[:8]
            ties += [Tie((here, there), (tuple(pixels[index]), tuple(seen[index]))) for index in inside]
    return ties


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_that_starts_straight_down_is_not_turned_upside_down(seed):
    found = rough_model(ASSUMED, ties_of_a_sweep(seed))
    assert (found.pan_scale, found.tilt_scale) == pytest.approx((1, -1.22), abs=0.01)
    assert found.tilt_offset == pytest.approx(-90, abs=0.3)


def test_a_fit_leaves_a_start_that_is_the_default_but_for_rounding():
    rough = replace(DOME, zoom_curve=ZoomCurve.proportional(930), tilt_scale=-1.15)
    start = replace(rough, tilt_offset=rough.tilt_offset + 1e-13)
    found, _ = adjusted(rough, Correspondences(ties=ties_of_a_sweep(0)), start)
    assert found.tilt_scale == pytest.approx(-1.22, abs=0.01)
    assert found.hfov == pytest.approx(DOME.hfov, abs=0.3)
