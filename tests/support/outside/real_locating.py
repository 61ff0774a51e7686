"""Finding a real webcam's frames, through days and nights, in a panorama made of one frame at noon."""

import cv2
import numpy as np

from ptzd_calibration.vision.atlas import view_of
from ptzd_calibration.vision.lens import Lens
from ptzd_calibration.vision.locator import Locator
from ptzd_drivers import Pose
from tests.support.outside.real_pictures import encoded, frames, pixels

_WIDTH = 4096
_FRAME_FIELD = 90
LENS = Lens.of(55)


def as_panorama(jpeg):
    """Put a frame straight ahead in an empty panorama."""
    image = pixels(jpeg)
    pan, tilt = np.radians(np.mgrid[90 : -90 : _WIDTH * 0.5j, -180 : 180 : _WIDTH * 1j][::-1]).astype("f4")
    pan = np.clip(pan, -1.2, 1.2)
    focal = image.shape[1] / 2 / np.tan(np.radians(_FRAME_FIELD / 2))
    across, down = focal * np.tan(pan), -focal * np.tan(np.clip(tilt, -1.2, 1.2)) / np.cos(pan)
    maps = np.float32(across + image.shape[1] / 2), np.float32(down + image.shape[0] / 2)
    return cv2.remap(image, *maps, cv2.INTER_LINEAR)


def misses(step=1, seed=0):
    """Return the degrees by which each frame's view is placed wrongly, or infinity if it is not placed."""
    jpegs, rng = frames("day-and-night"), np.random.default_rng(seed)
    locator, found = Locator(as_panorama(jpegs.pop(4))), []
    for jpeg in jpegs[::step]:
        true = Pose(rng.uniform(-14, 14), rng.uniform(-12, 0), rng.uniform(1, 1.6))
        near = (
            true.pan + rng.uniform(-3, 3),
            true.tilt + rng.uniform(-2, 2),
            true.zoom * rng.uniform(0.93, 1.07),
        )
        aim = locator.locate(encoded(view_of(as_panorama(jpeg), true, LENS, (640, 360))), LENS, 4, near)
        locator.learn()
        found.append(Pose(*aim).angle_to(true) if aim else np.inf)
    return np.array(found)
