"""Laying frames onto an equirectangular picture, where a camera model says that they belong."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from ptzd_calibration.model import CameraModel, Triple
from ptzd_calibration.rotations import Floats, axes
from ptzd_calibration.vision.captions import caption_mask
from ptzd_calibration.vision.markers import Image

WIDTH = 4096
_COARSE = 8
"""The projection is worked out for every so many pixels, as it is smooth."""
_FAR = 1e6
_SHARPNESS = 8
"""A power that keeps each seam narrow, so that a near mast does not show twice."""
_DARKEST = 6
"""Black is kept for what was not seen."""
_PULL_TO_ONE = 0.02


def stitch(frames: Sequence[tuple[Triple, Image]], model: CameraModel) -> Image:
    """Blend frames into an equirectangular panorama, which is black where none of them reaches.

    Each frame comes with its reading. All are the same size, which may be less than the model's.
    """
    on_its_base = replace(model, position=(0, 0, 0), heading=0, pitch=0, roll=0)
    size = frames[0][1].shape[1::-1]
    weights = _weights(caption_mask([image for _, image in frames]))
    points = _FAR * _directions(WIDTH // _COARSE)
    maps = [
        (on_its_base.project(points, reading) * np.divide(size, model.resolution) - 0.5).astype(np.float32)
        for reading, _ in frames
    ]
    gains = _gains([image for _, image in frames], maps, weights)
    total = np.zeros((WIDTH // 2, WIDTH, 3), np.float32)
    weight = np.zeros((WIDTH // 2, WIDTH), np.float32)
    for (_, image), coarse, gain in zip(frames, maps, gains, strict=True):
        inside: Image = np.logical_and.reduce((coarse > -1) & (coarse < size), axis=-1)
        rows, columns = (_span(np.asarray(inside.any(axis=axis))) for axis in (1, 0))
        fine = cv2.resize(coarse[rows, columns], None, fx=_COARSE, fy=_COARSE)
        region = tuple(slice(_COARSE * span.start, _COARSE * span.stop) for span in (rows, columns))
        share = _sampled(weights, fine) ** _SHARPNESS
        total[region] += _sampled(_brightened(image, gain), fine, cv2.BORDER_REPLICATE) * share[..., None]
        weight[region] += share
    seen = weight > 1e-30
    total /= np.where(seen, weight, 1)[..., None]
    return np.asarray(np.clip(total, _DARKEST, 255).astype(np.uint8) * seen[..., None])


def _directions(width: int) -> Floats:
    """Return the direction through the middle of each pixel of a panorama, shaped (row, column, xyz)."""
    pans = (np.arange(width) + 0.5) * 360 / width - 180
    tilts = 90 - (np.arange(width // 2) + 0.5) * 360 / width
    return np.asarray(np.moveaxis(axes(pans, tilts[:, None])[1], 0, -1))


def _sampled(image: Image, pixels: Image, border: int = cv2.BORDER_CONSTANT) -> Image:
    return cv2.remap(image, pixels[..., 0], pixels[..., 1], cv2.INTER_LINEAR, borderMode=border)


def _brightened(image: Image, gain: Image) -> Image:
    """Apply a gain to each colour. What is burnt out stays white."""
    levels = np.arange(256.0)[:, None]
    curve = levels * np.maximum(gain, gain + (1 - gain) * (levels / 255) ** 6)
    return cv2.LUT(image, np.clip(curve, 0, 255).astype(np.uint8)[None])


def _span(inside: Image) -> slice:
    found = np.flatnonzero(inside).tolist() or [0]
    return slice(max(0, found[0] - 2), min(len(inside), found[-1] + 3))


def _weights(captions: Image) -> Image:
    """Return a frame's blending weights: greatest in the middle, and 0 at the edges or on a caption."""
    height, width = captions.shape
    across, down = (1 - np.abs(np.linspace(-1, 1, side)) for side in (width, height))
    clear = cv2.distanceTransform(np.asarray(~captions, np.uint8), cv2.DIST_L2, 3) / (height / 10)
    return np.asarray(np.sqrt(down[:, None] * across) * np.minimum(clear, 1), np.float32)


def _gains(images: Sequence[Image], maps: Sequence[Image], weights: Image) -> Image:
    """Return, for each frame and colour, the gain that matches its neighbours where they overlap."""
    logs, seen = [], []
    for image, coarse in zip(images, maps, strict=True):
        colours = _sampled(cv2.blur(image, (9, 9)), coarse)
        telling = (colours.max(axis=-1) < 250) & (colours.min(axis=-1) > 8)  # not burnt out, nor black
        seen.append(np.flatnonzero(telling & (_sampled(weights, coarse) > 0.1)))
        logs.append(np.log(colours.reshape(-1, 3)[seen[-1]].astype(np.float32)))
    ties = np.eye(len(images)) * _PULL_TO_ONE
    steps = np.zeros((len(images), 3))
    for first in range(len(images)):
        for second in range(first):
            _, here, there = np.intersect1d(
                seen[first], seen[second], assume_unique=True, return_indices=True
            )
            if len(here) >= 20:
                trust = min(1.0, len(here) / 200)
                step = trust * np.median(logs[second][there] - logs[first][here], axis=0)
                ties[[first, second, first, second], [first, second, second, first]] += trust * np.array(
                    [1, 1, -1, -1]
                )
                steps[first] += step
                steps[second] -= step
    return np.asarray(np.clip(np.exp(np.linalg.solve(ties, steps)), 0.4, 2.5), np.float32)
