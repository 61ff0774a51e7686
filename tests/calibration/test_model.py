import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_calibration.locate import Ray, on_the_ground, triangulated
from ptzd_drivers.sim.picture.scene import Truth
from tests.support.calibrating import true_pixel

SHARED = (
    "position heading pitch roll pan_scale tilt_scale tilt_offset sensor_roll distortion principal resolution"
)


def pair(seed):
    truth = Truth(position=(3, 4, 9), resolution=(1280, 720), hfov=62, max_zoom=20).astray(
        str(seed), endless=False
    )
    curve = ZoomCurve((1, 5, 20), tuple(map(truth.focal, (1, 5, 20))))
    same = {key: getattr(truth, key) for key in SHARED.split()}
    return truth, CameraModel(zoom_curve=curve, centre_offset=(truth.lens_forward, 0), **same)


cases = given(st.integers(0, 999), st.floats(-170, 170), st.floats(-60, -5), st.sampled_from([1, 5, 20]))


@cases
def test_it_agrees_with_the_simulators_own_projection(seed, pan, tilt, zoom):
    truth, model = pair(seed)
    origin, direction = model.rays((100, 650), (pan, tilt, zoom))
    point = origin + 30 * direction
    assert true_pixel(truth, (pan, tilt, zoom), point) == pytest.approx((100, 650), abs=1e-3)
    assert model.project(point, (pan, tilt, zoom)) == pytest.approx((100, 650), abs=1e-3)
    assert model.aim(point, zoom, (100, 650)) == pytest.approx((pan, tilt, zoom), abs=0.01)


@cases
def test_true_poses_and_readings_are_inverses(seed, pan, tilt, zoom):
    model = CameraModel.from_json(pair(seed)[1].as_json())
    assert model.reading_for(model.true_pose((pan, tilt, zoom))) == pytest.approx((pan, tilt, zoom), abs=1e-3)


def ray(origin, toward):
    direction = np.subtract(toward, origin)
    return Ray(np.array(origin, float), direction / np.linalg.norm(direction), math.radians(0.1))


def test_a_flat_ray_is_less_certain_and_a_rising_one_misses():
    near, far = (on_the_ground(ray((0, 0, 10), (0, y, 0)), 0) for y in (10, 100))
    assert far.position == pytest.approx((0, 100, 0))
    assert far.uncertainty == pytest.approx(1.76, abs=0.01)
    assert near.uncertainty < 0.04
    assert "misses the ground" in on_the_ground(ray((0, 0, 10), (0, 9, 11)), 0).reason


def test_triangulation():
    assert triangulated([ray((0, 0, 9), (5, 30, 4)), ray((40, 0, 6), (5, 30, 4))]).position == pytest.approx(
        (5, 30, 4)
    )
    assert "parallel" in triangulated([ray((0, 0, 9), (0, 900, 4)), ray((1, 0, 9), (0, 900, 4))]).reason
    assert "behind" in triangulated([ray((0, 0, 9), (-9, 30, 9)), ray((9, 0, 9), (20, 30, 9))]).reason
