from dataclasses import replace

import numpy as np
import pytest

from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.fitting.fit import fit
from ptzd_calibration.fitting.sufficiency import Insufficient
from ptzd_drivers.sim.picture.scene import Truth
from tests.support.calibrating import clicks, errors_against
from tests.support.sites import target

EXACT = Truth(position=(0, 0, 8), resolution=(1280, 720), hfov=60, max_zoom=20)
TRUTH = replace(EXACT.astray("fit", endless=True), backlash=0)
DEFAULT = CameraModel(
    resolution=(1280, 720), position=(0, 0, 8), zoom_curve=ZoomCurve.proportional(EXACT.focal(1))
)
GROUND = [target(47 * index, 12 + 4 * index, 0)["position"] for index in range(9)]


@pytest.mark.parametrize(
    "changes", [{}, {"pan_scale": -1}, {"tilt_scale": -1.0, "tilt_offset": -80}, {"tilt_scale": 1.4}]
)
def test_it_recovers_a_camera_from_ground_landmarks_and_no_heading(changes):
    truth = replace(TRUTH, **changes)
    found = fit(DEFAULT, Correspondences(clicks(truth, GROUND, zooms=(1, 4, 20))), 20)
    assert found.model.position == pytest.approx(truth.position, abs=0.05)
    assert max(errors_against(truth, found.model)[0]) < 0.05
    assert np.median(found.left_out.degrees) < 0.05


def test_wrong_clicks_are_named_and_do_no_harm():
    seen = clicks(TRUTH, GROUND)
    for index in (4, 11):
        seen[index] = replace(seen[index], pixel=(seen[index].pixel[0] + 150, seen[index].pixel[1]))
    found = fit(DEFAULT, Correspondences(seen))
    assert found.rejected == [4, 11]
    assert found.model.position == pytest.approx(TRUTH.position, abs=0.1)


def test_terms_that_the_data_cannot_fix_stay_at_their_defaults():
    seen = clicks(EXACT, GROUND, noise=0)[::3]
    model = fit(DEFAULT, Correspondences(seen), 20).model
    assert (model.tilt_scale, *model.principal) == pytest.approx((1, 0, 0), abs=0.01)
    assert model.zoom_curve.focal(20) == pytest.approx(20 * model.wide_focal)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (GROUND[:3], "add 1 or more"),
        ([(x, 20, 0) for x in range(-20, 20, 5)], "along one line"),
        ([(x, y, 0) for x in (0, 2) for y in (60, 64, 68)], "to either side"),
    ],
)
def test_too_few_or_degenerate_landmarks_are_refused(points, words):
    with pytest.raises(Insufficient, match=words):
        fit(DEFAULT, Correspondences(clicks(TRUTH, points)))


def test_muddled_landmarks_are_refused():
    seen = clicks(TRUTH, GROUND)
    muddled = [
        replace(sighting, position=tuple(GROUND[(index // 3) ** 3 * 7 % 9 - index // 3]))
        for index, sighting in enumerate(seen)
    ]
    with pytest.raises(Insufficient):
        fit(DEFAULT, Correspondences(muddled))
