import cv2
import numpy as np
import pytest

from ptzd.runtime.storage import panoramas
from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_calibration.vision.captions import caption_mask
from ptzd_calibration.vision.stitch import stitch
from tests.support.outside.panoramas import misses, real_sweep
from tests.support.outside.stand_in import LOGIN, stand_in
from tests.support.sites import DOME, box, camera, make_site, site_data, write_site


def pixel(image, pan, tilt):
    return image[int((90 - tilt) * len(image) / 180), int((pan + 180) * len(image) / 180)]


def test_exposure_is_evened_the_clock_is_left_out_and_the_unseen_is_black():
    model = CameraModel(resolution=(640, 360), zoom_curve=ZoomCurve.proportional(554))
    frames = []
    for number, (pan, tilt) in enumerate((pan, tilt) for tilt in (0, -22) for pan in range(0, 200, 40)):
        image = np.full((360, 640, 3), 80 + 40 * (number % 2), np.uint8)
        cv2.putText(
            image, f"2026-01-01 12:00:{number:02}", (12, 28), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (255,) * 3, 2
        )
        frames.append(((pan, tilt, 1), image))
    made = stitch(frames, model)
    assert np.ptp(made[made > 0]) <= 4
    assert pixel(made, 80, -10).all()
    assert not pixel(made, -90, -10).any()
    assert not pixel(made, 80, 40).any()


@pytest.mark.slow
def test_real_frames_agree_and_only_their_clock_is_masked():
    swept = real_sweep()
    assert swept.error < 0.2
    mask = caption_mask([shot.image for shot in swept.shots])
    assert 0.003 < mask.mean() < 0.05
    assert swept.stitched()[900:1150].any(axis=2).all()


def test_zones_are_blanked_even_if_they_come_later(tmp_path):
    zones = {"far house": {"polygon": [[-50, 900], [50, 900], [50, 950], [-50, 950]], "height": 20}}
    site = make_site({"c": camera()}, {}, privacy=zones)
    path = panoramas.save(tmp_path, site, "c", np.full((512, 1024, 3), 250, np.uint8))
    assert [pixel(cv2.imread(str(path)), pan, 0)[0] < 150 for pan in (0, 90)] == [True, False]
    panoramas.load(tmp_path, make_site({"c": camera()}, {}, privacy={"window": box("c", 90, 0)}), "c")
    assert [pixel(cv2.imread(str(path)), pan, 0)[0] < 150 for pan in (0, 90, 120)] == [True, True, False]


@pytest.mark.slow
def test_it_is_true_on_a_dome_whose_site_file_has_the_tilt_reversed(ptzd):
    with stand_in("hikvision") as dome:
        keys = {
            "url": dome.url,
            "username": LOGIN[0],
            "password": LOGIN[1],
            "resolution": [960, 540],
            "tilt": [-90, 0],
        }
        path = write_site(ptzd.folder, site_data({"c": DOME | keys | {"pan_speed": 180, "settle": 0.1}}, {}))
        before = dome.truth()
        made = cv2.imread(ptzd.json("sweep", path, "--camera", "c")["panorama"])
        assert dome.truth(dome.moves[-1][2]) == pytest.approx(before, abs=0.1)
    assert made.shape[1] == 2 * made.shape[0]
    assert max(misses(made)) < 0.3
    assert made[int(len(made) * 0.4) : -20].any(axis=2).all()
    assert not made[: len(made) // 4].any()
