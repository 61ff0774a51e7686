"""Judging panoramas by outside pictures."""

import csv

import cv2
import numpy as np

from ptzd.commissioning.live_camera import Frame
from ptzd.commissioning.panorama import Shot, align
from ptzd.site.model.camera import Camera
from ptzd_drivers import Pose
from tests.support.shared import shared

_PATCH = 192


def misses(panorama, tilts=(-60, -2)):
    """Degrees by which each patch lies off the photo that the stand-in stands in."""
    true = cv2.resize(
        cv2.imread(str(shared("pictures/field-360.jpg"))), panorama.shape[1::-1], interpolation=cv2.INTER_AREA
    )
    scale, window = panorama.shape[1] / 360, cv2.createHanningWindow((_PATCH, _PATCH), cv2.CV_32F)
    greys = [cv2.cvtColor(image, cv2.COLOR_BGR2GRAY).astype("f4") for image in (panorama, true)]
    return [
        np.hypot(
            *cv2.phaseCorrelate(*(grey[y : y + _PATCH, x : x + _PATCH].copy() for grey in greys), window)[0]
        )
        / scale
        for y in range(int((90 - tilts[1]) * scale), int((90 - tilts[0]) * scale) - _PATCH, _PATCH)
        for x in range(0, panorama.shape[1] - _PATCH, _PATCH)
    ]


def real_sweep():
    """One row of a real dome, with a guess at its lens."""
    folder = shared("pictures/sweep-wide")
    rows = csv.DictReader((folder / "poses.csv").read_text().splitlines())
    frames = [
        Frame(row["frame"], Pose(180 * float(row["x"]), 0), cv2.imread(str(folder / row["frame"])))
        for row in rows
    ]
    keys = {
        "position": (0, 0, 5),
        "hfov": 60,
        "pan": "endless",
        "tilt": (-90, 0),
        "pan_speed": 90,
        "tilt_speed": 90,
    }
    camera = Camera.model_validate(keys | {"resolution": frames[0].image.shape[1::-1]})
    return align(camera, None, [Shot.of(frame) for frame in frames])
