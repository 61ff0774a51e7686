"""The simulator's ground and sky."""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ptzd_drivers.sim.picture.lens import Lens

Image = NDArray[Any]
_TILE = 1024
_LAYERS = (0.37, 0.031, 0.0026, 0.00022)
"""Metres per texel. The finer layers give detail at full zoom, and fade where they would shimmer."""
_GRID = 8
_SKY = 255
_EARTH = ((46, 66, 52), (84, 112, 96), (126, 134, 132), (172, 182, 186))
_GRASS = ((58, 104, 74), (72, 128, 96), (82, 142, 114), (108, 164, 150))
_ASPHALT = ((84, 82, 80), (116, 113, 110), (130, 127, 124), (164, 162, 160))


def paint_ground(lens: Lens, level: float, paved: tuple[float, float, float, float] | None = None) -> Image:
    """Paint the ground at height `level` and the sky, with asphalt inside `paved`.

    Rays are traced on a coarse grid, and a large picture's texture at half size: both are smooth.
    """
    width, height = lens.truth.resolution
    half = (width // 2, height // 2) if width > 800 else (width, height)
    centres = [
        (np.arange(count) + 0.5) * side / count for side in (width, height) for count in [-(-side // _GRID)]
    ]
    rays = (lens.flat(np.stack(np.meshgrid(*centres), -1)) @ lens.turn[:2] + lens.turn[2]).astype(np.float32)
    east, north, rise = (cv2.resize(np.ascontiguousarray(rays[..., axis]), half) for axis in range(3))
    above = max(float(lens.eye[2]) - level, 0.5)
    reach = above / np.maximum(-rise, np.float32(1e-3))
    metres_per_pixel = width / (2 * half[0]) * above / lens.focal / np.maximum(-rays[..., 2], 1e-3) ** 1.5
    shade = np.full(half[::-1], 128, np.float32)
    for texel, strength in zip(_LAYERS, (0.75, 0.6, 0.5, 0.5), strict=True):
        weight = strength * np.clip(1.5 - metres_per_pixel / texel, 0, 1)
        if weight.max() > 0.05:
            across, down = (
                _onto_tile(offset * reach / texel + float(lens.eye[axis] / texel % _TILE))
                for axis, offset in enumerate((east, north))
            )
            shade += cv2.remap(_tile(), across, down, cv2.INTER_LINEAR) * cv2.resize(
                weight.astype(np.float32), half
            )
    index = cv2.convertScaleAbs(shade)
    index[rise >= 0] = _SKY
    if paved is None:
        return cv2.resize(cv2.applyColorMap(index, _palette(_EARTH)), (width, height))
    west, south, east_end, north_end = paved
    x, y = east * reach + float(lens.eye[0]), north * reach + float(lens.eye[1])
    is_paved = (x > west) & (x < east_end) & (y > south) & (y < north_end)
    image = cv2.applyColorMap(index, _palette(_GRASS))
    cv2.copyTo(cv2.applyColorMap(index, _palette(_ASPHALT)), is_paved.astype(np.uint8), image)
    return cv2.resize(image, (width, height))


def _onto_tile(texels: Image) -> Image:
    """Wrap coordinates onto the tile. This is far quicker than letting OpenCV do it."""
    return np.asarray(texels - np.floor(texels / _TILE) * _TILE)


@cache
def _tile() -> Image:
    """Return noise with detail at every scale, which repeats without a seam."""
    frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(_TILE), np.fft.fftfreq(_TILE)))
    spectrum = np.fft.rfft2(np.random.default_rng(1).normal(size=(_TILE, _TILE)))
    noise = np.fft.irfft2(spectrum * np.exp(-((frequency / 0.25) ** 2)) / np.maximum(frequency, 0.01))
    return np.pad(np.clip(36 * noise / noise.std(), -90, 90), (0, 1), "wrap").astype(np.float32)


@cache
def _palette(colours: tuple[tuple[int, int, int], ...]) -> Image:
    palette = np.column_stack(
        [np.interp(np.arange(256), [0, 100, 150, 254], channel) for channel in np.transpose(colours)]
    )
    palette[_SKY] = (235, 214, 188)
    return palette.astype(np.uint8).reshape(256, 1, 3)
