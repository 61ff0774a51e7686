import csv
import json

import cv2
import numpy as np
import pytest

from ptzd_calibration import ZoomCurve
from ptzd_calibration.vision.markers import detect
from tests.support.shared import shared


@pytest.mark.slow
def test_a_real_camera_in_a_port(ptzd):
    folder = shared("calibration/valte")
    arguments = (folder / "site.yaml", "--camera", "quay", "--observations", folder / "observations.csv")
    result = ptzd.json("calibrate", *arguments)
    assert result["left_out"]["metres"]["median"] <= 0.25
    assert len(result["rejected"]) >= 4
    rows = list(csv.DictReader((folder / "observations.csv").read_text().splitlines()))
    located = [point["position"] for point in ptzd.json("locate", *arguments)["points"]]
    assert (
        np.median(np.linalg.norm(np.subtract(located, [[float(r[k]) for k in "xyz"] for r in rows]), axis=1))
        < 0.25
    )


@pytest.mark.parametrize("lens", ["reolink-823S2", "reolink-823A16"])
def test_a_real_zoom_curve_from_eight_samples(lens):
    angles = json.loads(shared("calibration/zoom-curves/fov_tables.json").read_text())["h_fov"][lens]
    focals = 1 / np.tan(np.radians(angles) / 2)
    zooms = np.linspace(1, focals[-1] / focals[0], len(focals))
    sampled = np.linspace(0, len(focals) - 1, 8).round().astype(int)
    assert ZoomCurve.through(zooms[sampled], focals[sampled]).focal(zooms) == pytest.approx(focals, rel=0.05)


def test_the_corners_of_real_markers():
    image = cv2.imread(str(shared("calibration/markers/singlemarkersoriginal.jpg")))
    labelled = np.loadtxt(shared("calibration/markers/singlemarkersoriginal.csv"), delimiter=",", skiprows=1)
    found = {marker.number: marker.corners - 0.5 for marker in detect(image, ["aruco-6x6"])}
    for number, *corners in labelled:
        assert np.linalg.norm(found[number] - np.reshape(corners, (4, 2)), axis=1).max() <= 1
