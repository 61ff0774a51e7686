"""Finding what is burnt into every frame, such as a clock."""

from collections.abc import Sequence

import cv2
import numpy as np

from ptzd_calibration.vision.markers import Image

_LEAST_FRAMES = 4
_STROKE = 150
"""The step in brightness, as a Sobel filter has it, at the side of a letter."""
_PERSISTENT = 0.7
_LEAST_PIXELS = 30


def caption_mask(frames: Sequence[Image]) -> Image:
    """Return a mask that is True where the frames have a caption.

    Only upright edges count, as a horizon also stays put while a head pans.
    """
    height, width = frames[0].shape[:2]
    mask = np.zeros((height, width), bool)
    if len(frames) < _LEAST_FRAMES:
        return mask
    # Some cameras write dark on light and light on dark, so either kind of edge counts.
    greys = (cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in frames)
    edges = sum(np.abs(cv2.Sobel(grey, cv2.CV_16S, 1, 0)) > _STROKE for grey in greys)
    persistent = np.asarray(edges >= max(_LEAST_FRAMES, _PERSISTENT * len(frames)), np.uint8)
    persistent[height // 5 : -height // 5] = 0  # captions keep to the top and the bottom
    steady = cv2.morphologyEx(persistent, cv2.MORPH_OPEN, np.ones((height // 130 + 1, 1), np.uint8))
    words = cv2.dilate(steady, np.ones((3, width // 25), np.uint8))
    for left, top, across, down, _ in cv2.connectedComponentsWithStats(words)[2][1:].tolist():
        if steady[top : top + down, left : left + across].sum() >= _LEAST_PIXELS and down < height / 4:
            # The seconds are different in each frame, and lie beyond the last steady digit.
            mask[
                max(0, top - down // 3) : top + down * 4 // 3 + 1,
                max(0, left - down) : left + across + 2 * down,
            ] = True
    return mask
