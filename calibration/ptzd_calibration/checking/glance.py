"""A cheap look at whether a picture has changed at all."""

import cv2
import numpy as np

from ptzd_calibration.checking.picture import TILES, GreyPicture, sketch_likeness
from ptzd_calibration.checking.verdict import Glance

_SAME_SKETCH = 0.985
_SAME_DETAIL = 0.2
_NOISE = 0.3


def glance_at(picture: GreyPicture) -> Glance:
    """Take the little of a picture that a shift, a blur, a cover or another light would change."""
    steps = np.abs(cv2.Laplacian(picture.inner, cv2.CV_32F))
    tiles = cv2.resize(steps, TILES[::-1], interpolation=cv2.INTER_AREA)
    return Glance(picture.sketch, tuple(tiles.ravel().tolist()), picture.colourless)


def is_unchanged(glance: Glance, earlier: Glance) -> bool:
    """Return whether two glances show the same. If they do not, only a full comparison can say why."""
    return (
        glance.colourless == earlier.colourless
        and np.allclose(glance.fine_detail, earlier.fine_detail, rtol=_SAME_DETAIL, atol=_NOISE)
        and sketch_likeness(glance.sketch, earlier.sketch) > _SAME_SKETCH
    )
