"""Where a picture has detail, and how fine that is."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import Features

_NOISE = 0.45
"""The sharpness that a sensor's noise alone exceeds."""
_WITH_NOISE, _WITHOUT_NOISE = (0.5, 6.0), (0.25, 1.8)
"""The power of the magnification by which sharpness must fall at every step, and the factor in all."""
_AS_SHARP = 0.8
_AS_STEEP = 0.85
_GOES_ON = 0.6


def richest_pixel(features: Features, window: float) -> tuple[float, float]:
    """Return the middle of the richest part of a picture, away from captions at the edges.

    `window` is the part's width, as a share of the picture's.
    """
    offsets = np.linspace(-1, 1, 5) * min(0.2, (1 - window) / 3)
    middles = 0.5 + np.stack(np.meshgrid(offsets, offsets), axis=-1).reshape(-1, 2)
    shares = features.pixels / features.size
    shares = shares[np.abs(shares[:, 1] - 0.5) < 0.36]
    counts = (np.abs(shares - middles[:, None]) < window / 3).all(axis=2).sum(axis=1)
    u, v = middles[np.argmax(counts * (1 - np.linalg.norm(middles - 0.5, axis=1)))] * features.size
    return float(u), float(v)


def sharpness(image: Image) -> float:
    """Return the grey levels of detail or noise a pixel or two wide, where the picture has much of it."""
    height = len(image)
    grey = cv2.cvtColor(image[height // 6 : -height // 6], cv2.COLOR_BGR2GRAY).astype(np.float32)
    fine = np.abs(grey - cv2.GaussianBlur(grey, (0, 0), 1.0))
    return float(np.percentile(cv2.resize(fine, (16, 6), interpolation=cv2.INTER_AREA), 75)) + 1e-3


def optical_steps(magnifications: Sequence[float], sharpnesses: Sequence[float]) -> int:
    """Count how many of these rising steps of zoom come before digital zoom.

    Digital zoom blurs the picture as it enlarges it. Haze and a long lens blur it too. So only a very deep fall
    counts, or one that takes the sensor's noise with it.
    """
    slopes = np.diff(np.log(sharpnesses)) / np.diff(np.log(magnifications))
    steepness, least_fall = _WITHOUT_NOISE if sharpnesses[-1] < _NOISE else _WITH_NOISE
    first = len(slopes)
    while first and (slopes[first - 1] < -steepness or sharpnesses[first - 1] < _NOISE):
        first -= 1
    if sharpnesses[first] < least_fall * sharpnesses[-1]:
        return len(sharpnesses)
    # A scene's own detail may thin out before that. Enlarging takes it about as fast as the picture grows, or faster.
    steep = first + np.flatnonzero(slopes[first:] <= max(-1.0, _AS_STEEP * slopes[first:].min()))
    # Enlarging never eases and then turns steep again. A fall that does is the scene's doing.
    lasting = [
        step for step, later in pairwise(steep) if slopes[step : later + 1].max() <= _GOES_ON * slopes[step]
    ]
    first = int(next(iter([*lasting, *steep[-1:]]), first))
    return first + sum(later > _AS_SHARP * sharpnesses[first] for later in sharpnesses[first:])
