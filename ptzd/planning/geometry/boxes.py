"""How much of a picture a box of directions takes up."""

from functools import lru_cache

import numpy as np

from ptzd.site.model.directions import Box
from ptzd_calibration.frustum import Frustum
from ptzd_calibration.rotations import Floats

DISTANCE = 100.0
"""Metres at which a direction is put among the places."""
_TRIES = 13
_SAFETY = 1.02


@lru_cache(maxsize=8192)
def room_for(box: Box, frustum: Frustum) -> Floats:
    """Return how far a box's middle must be from the picture's sides, and from its top and bottom.

    Both are sines. Away from the horizon, a box leans as it nears a side. So this is the most over all places
    in the picture.
    """
    offsets = box.grid().reshape(-1, 3) - box.direction
    field, half = np.degrees(frustum.half_angles(box.zoom)), np.divide(box.size, 2)
    across, upward = np.maximum(0, field - half)
    shares = np.linspace(-1, 1, _TRIES)
    pans = box.pan + shares * min(180, across / np.cos(np.radians(min(89.9, abs(box.tilt) + half[1]))))
    widest = np.stack(np.meshgrid(pans, np.clip(box.tilt + shares * upward, -90, 90), box.zoom), axis=-1)
    closest = (box.pan, box.tilt, box.zoom * max(1, (field / (half + 1e-3)).min()))
    planes = frustum.planes(np.concatenate([widest.reshape(-1, 3), [closest]]))
    reach = -(np.moveaxis(planes, 1, -1) @ offsets.T).min(axis=(1, 2))
    return np.asarray(_SAFETY * np.maximum(reach.reshape(2, 2).max(axis=1), 0))
