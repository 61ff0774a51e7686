"""The view from inside a 360-degree photo."""

from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from ptzd_drivers.errors import Misconfigured
from ptzd_drivers.sim.picture.ground import Image
from ptzd_drivers.sim.picture.lens import Lens

_STEP = 8
"""Rays are worked out for every eighth pixel, and the rest interpolated."""


@lru_cache(4)
def read_photo(path: Path) -> Image:
    """Load an equirectangular photo. Raise Misconfigured if the file is not one."""
    photo = cv2.imread(str(path)) if path.is_file() else None
    if photo is None or abs(photo.shape[1] / photo.shape[0] - 2) > 0.02 or photo.shape[1] > 32_000:
        raise Misconfigured(f"{path}: give a 360-degree photo, twice as wide as high, as JPEG or PNG")
    return photo


def paint_photo(lens: Lens, path: Path) -> Image:
    """Paint what a lens sees from inside an equirectangular photo."""
    photo = read_photo(path)
    size = lens.truth.resolution
    counts = [max(2, side // _STEP) for side in size]
    pixels = np.stack(
        np.meshgrid(
            *((np.arange(count) + 0.5) * side / count for count, side in zip(counts, size, strict=True))
        ),
        axis=-1,
    )
    flat = lens.flat(pixels)
    rays = np.dstack([flat, np.ones(flat.shape[:2])]) @ lens.turn
    east, north, up = cv2.split(cv2.resize(rays.astype(np.float32), size))
    level = cv2.magnitude(east, north)
    per_radian = photo.shape[1] / (2 * np.pi)
    across = (np.arctan2(east, north) + np.pi) * per_radian - 0.5
    down = (np.pi / 2 - np.arctan2(up, level)) * per_radian - 0.5
    return cv2.remap(photo, across, down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
