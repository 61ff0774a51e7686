"""Overlapping frames to save, for clicking in and for a fit made later."""

from collections.abc import AsyncIterator

import numpy as np

from ptzd.commissioning.live_camera import Frame, LiveCamera
from ptzd_drivers import Pose
from ptzd_drivers.head import clamp

_LIKELY_TILT = -20.0
_ZOOM_STEP = 1.6


async def lens_frames(live: LiveCamera) -> AsyncIterator[Frame]:
    """Take a block of wide frames, and then a pair at each step up the zoom range."""
    head, (across, upward) = live.head, live.field(1)
    tilt = (
        clamp(_LIKELY_TILT, (head.tilt[0] + upward / 4, head.tilt[1] - upward / 4))
        if np.ptp(head.tilt) > upward / 2
        else sum(head.tilt) / 2
    )
    poses = [
        Pose(head.middle + right * across / 3, tilt + up * upward / 4)
        for up in (-1, 1)
        for right in (-up, 0, up)
    ]
    zoom = 1.0
    stride = (head.zoom - 1) / 7
    while zoom < head.zoom:
        zoom = round(min(zoom * _ZOOM_STEP, zoom + stride + 0.01, head.zoom), 3)
        poses += [Pose(head.middle + side * live.field(zoom)[0] / 6, tilt, zoom) for side in (0, 1)]
    poses.insert(6, Pose(head.middle, tilt))
    for number, pose in enumerate(poses, 1):
        live.progress(f"Measuring the lens and axes: frame {number} of {len(poses)}")
        yield await live.look(pose)


async def panorama_frames(live: LiveCamera) -> AsyncIterator[Frame]:
    """Take wide frames over the whole pan, at tilts from -50 to 5 degrees where the head has them."""
    poses = list(live.sweep(1, (max(live.head.tilt[0], -50), min(live.head.tilt[1], 5))))
    for number, pose in enumerate(poses, 1):
        live.progress(f"Taking frame {number} of {len(poses)}")
        yield await live.look(pose)
