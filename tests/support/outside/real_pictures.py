"""Picture checks on frames from real outdoor cameras."""

import math

import cv2
import numpy as np

from ptzd.runtime.checks.jobs import Check, Memory
from ptzd.runtime.checks.matching import Matcher
from ptzd.runtime.storage.references import References
from ptzd_calibration.checking.compare import Comparison, Reference
from ptzd_calibration.checking.picture import GreyPicture
from ptzd_drivers import Pose
from tests.support.shared import shared

FOCAL = 20.0
"""So long that a turn is a plain shift, as cropping makes it."""
AHEAD = Pose(0, 0, 1)


def frames(folder):
    return [path.read_bytes() for path in sorted(shared(f"pictures/{folder}").glob("*.jpg"))]


def pixels(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


def encoded(image, caption=None, at=(0.03, 0.07)):
    image = np.clip(
        image + np.random.default_rng(len(caption or "")).normal(0, 2, (*image.shape[:2], 1)), 0, 255
    ).astype("u1")
    for colour, weight in (((0, 0, 0), 4), ((255, 255, 255), 2)) if caption else ():
        place = (round(at[0] * image.shape[1]), round(at[1] * image.shape[0]))
        cv2.putText(image, caption, place, cv2.FONT_HERSHEY_SIMPLEX, 0.8, colour, weight)
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


class OneView:
    def __init__(self, state_dir=None):
        self.references = References(state_dir, "c", "", print)
        self._matcher, self._time = Matcher(self.references, FOCAL, Memory()), 0

    def check(self, jpeg, after=7200):
        self._time += after
        return self._matcher.examine(Check(jpeg, AHEAD, ("t",), self._time))


def cropped(jpeg, right=0, down=0):
    """640 pixels wide, with the scene moved by so many."""
    image = pixels(jpeg)
    left, top = (image.shape[1] - 640) // 2 - right, (image.shape[0] - 480) // 2 - down
    return cv2.imencode(".jpg", image[top : top + 480, left : left + 640])[1].tobytes()


def against(reference, jpeg):
    return Comparison(GreyPicture.decode(jpeg), AHEAD, FOCAL).locate(
        Reference(GreyPicture.decode(reference), AHEAD)
    )


def shift_errors(jpegs, reference, seed=0):
    """Pixels in 640 for each frame, shifted at random by up to 35. Infinite where it is not found."""
    errors = []
    for jpeg, shift in zip(
        jpegs, np.random.default_rng(seed).integers(-35, 36, (len(jpegs), 2)).tolist(), strict=True
    ):
        verdict = against(cropped(reference), cropped(jpeg, *shift))
        errors.append(math.dist(np.multiply(verdict.shift, (640, 480)), shift) if verdict.found else math.inf)
    return np.array(errors)


def wrong_pairs(step=1):
    """Frames that share nothing, but for the clock that the dome burns in."""
    site, wide, zoomed = frames("day-and-night"), frames("sweep-wide"), frames("sweep-zoomed")
    pairs = [(ours, theirs) for ours in site[::9] for theirs in wide + zoomed]
    pairs += [(theirs, ours) for ours in site[4::9] for theirs in wide[::2] + zoomed[::2]]
    for sweep in (wide, zoomed):
        turn = len(sweep) - 1
        pairs += [
            (a, b) for i, a in enumerate(sweep) for j, b in enumerate(sweep) if 2 < abs(i - j) < turn - 2
        ]
    return pairs[::step]
