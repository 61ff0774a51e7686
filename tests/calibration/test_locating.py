import numpy as np
import pytest

from ptzd_calibration.vision.locator import Locator
from tests.support.outside.real_locating import LENS, as_panorama, misses
from tests.support.outside.real_pictures import frames

pytestmark = pytest.mark.slow


def test_real_frames_are_found_by_day_and_by_night_and_none_in_a_wrong_place():
    found = misses(step=2)
    assert np.isfinite(found).mean() >= 0.75
    assert found[np.isfinite(found)].max() < 1


def test_frames_of_another_scene_are_not_found():
    locator = Locator(as_panorama(frames("day-and-night")[4]))
    assert not any(locator.locate(jpeg, LENS, 4, (0, -5, 1)) for jpeg in frames("sweep-wide"))
