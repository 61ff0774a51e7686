"""A picture, reduced to what comparisons need."""

import io
import zlib
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image as Pillow

from ptzd_calibration.checking.verdict import Quality

Plane = NDArray[np.float32]
Bytes = NDArray[np.uint8]

WIDTH = 640
BAND = 0.11
"""The share of the height, at the top and at the bottom, where cameras burn in their clock and name."""
TILES = (6, 8)
_SKETCH = (64, 32)
_SAME_SKETCH = 0.95
_MOST_PIXELS = 50_000_000
_DETAIL = 0.6
"""Grey levels per pixel, above what noise and JPEG leave on a bare surface."""


@dataclass(frozen=True, eq=False)
class GreyPicture:
    """A small grey copy of a camera's picture, with the measures that checks use."""

    grey: Bytes
    colourless: bool = False
    """As under infrared light."""

    @classmethod
    def decode(cls, jpeg: bytes, width: int = WIDTH) -> "GreyPicture | None":
        """Decode a JPEG to that width, or return None if it is damaged or of an absurd size."""
        if (colour := decode_small(jpeg, width)) is None:
            return None
        sample = colour[::16, ::16].astype(np.int16)
        tint = float(np.abs(sample - sample.mean(axis=2, keepdims=True)).mean())
        return cls(np.asarray(cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY), np.uint8), tint < 1)

    @property
    def size(self) -> tuple[int, int]:
        """The width and height, in pixels."""
        return self.grey.shape[1], self.grey.shape[0]

    @cached_property
    def inner(self) -> Bytes:
        """The picture without the bands at the top and bottom, where captions are."""
        band = round(BAND * len(self.grey))
        return self.grey[band : len(self.grey) - band]

    @cached_property
    def _slopes(self) -> Plane:
        half = cv2.resize(self.inner, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.magnitude(*gradients(np.asarray(half, np.uint8), 1.0)), np.float32)

    @cached_property
    def tile_contrast(self) -> Plane:
        """The mean steepness of the edges in each tile, in grey levels per pixel."""
        return np.asarray(cv2.resize(self._slopes, TILES[::-1], interpolation=cv2.INTER_AREA), np.float32)

    @property
    def contrast(self) -> float:
        """The contrast of the more detailed tiles. A caption fills too few tiles to count."""
        return float(np.percentile(self.tile_contrast, 80))

    @property
    def has_detail(self) -> bool:
        """Whether the picture shows more than noise on a bare surface."""
        return self.contrast > _DETAIL

    @cached_property
    def sharpness(self) -> float:
        """How much steeper its edges are than after a blur: near 0 if they are blurred already.

        It is a ratio, so that light hardly changes it.
        """
        fine, coarse = (cv2.magnitude(*gradients(self.inner, sigma)) for sigma in (0.8, 2.2))
        edges = (coarse > max(float(np.percentile(coarse[::4, ::4], 85)), 1e-3)).astype(np.float32)
        fine, coarse, share = (
            cv2.resize(plane, TILES[::-1], interpolation=cv2.INTER_AREA)
            for plane in (fine * edges, coarse * edges, edges)
        )
        used = share > 0.05
        return float(np.median(np.log(fine[used] / coarse[used] + 1e-6))) if used.any() else 0.0

    @property
    def quality(self) -> Quality:
        """The picture's contrast, brightness, sharpness and lack of colour, together."""
        return Quality(self.contrast, float(self.inner[::4, ::4].mean()), self.sharpness, self.colourless)

    @cached_property
    def sketch(self) -> bytes:
        """A tiny copy, which noise hardly changes."""
        return cv2.resize(self.inner, _SKETCH, interpolation=cv2.INTER_AREA).tobytes()

    def is_sketched_by(self, sketch: bytes) -> bool:
        """Return whether this is all but the very picture that `sketch` was made of."""
        return sketch_likeness(self.sketch, sketch) > _SAME_SKETCH

    @cached_property
    def fingerprint(self) -> frozenset[tuple[int, int, int]]:
        """A checksum of each tile with detail. Noise alters nearly all of a live picture's, and a clock few."""
        return frozenset(
            (row, column, zlib.crc32(tile.tobytes()))
            for row, strip in enumerate(np.array_split(self.inner, TILES[0]))
            for column, tile in enumerate(np.array_split(strip, TILES[1], axis=1))
            if self.tile_contrast[row, column] > _DETAIL
        )


def sketch_likeness(first: bytes, second: bytes) -> float:
    """Correlate the detail of two sketches. It is 1 if they are the same."""
    greys = [
        np.frombuffer(tiny, np.uint8).reshape(_SKETCH[::-1]).astype(np.float32) for tiny in (first, second)
    ]
    ours, theirs = (grey - cv2.blur(grey, (5, 5)) for grey in greys)
    return float((ours * theirs).sum()) / max(float(np.sqrt((ours**2).sum() * (theirs**2).sum())), 1e-6)


def decode_small(jpeg: bytes, width: int = WIDTH) -> Bytes | None:
    """Decode a JPEG in colour to that width, or return None if it is damaged or of an absurd size.

    JPEG can be decoded at a half, a quarter or an eighth for much less work.
    """
    try:
        with Pillow.open(io.BytesIO(jpeg), formats=["JPEG"]) as image:
            size = (width, round(width * image.height / image.width))
            if (
                image.width * image.height > _MOST_PIXELS
                or min(image.size) < 64
                or not 64 <= size[1] <= 3 * width
            ):
                return None
            image.draft("RGB", size)
            pixels = np.asarray(image if image.mode == "RGB" else image.convert("RGB"))
    except (OSError, ValueError, Pillow.DecompressionBombError):
        return None
    way = cv2.INTER_AREA if pixels.shape[1] >= 2 * width else cv2.INTER_LINEAR
    return np.asarray(cv2.cvtColor(cv2.resize(pixels, size, interpolation=way), cv2.COLOR_RGB2BGR), np.uint8)


def shrink(jpeg: bytes) -> bytes:
    """Return a JPEG again at `WIDTH` pixels wide. It must be one that can be decoded."""
    colour = decode_small(jpeg)
    assert colour is not None
    return cv2.imencode(".jpg", colour, [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()


def gradients(grey: Bytes | Plane, sigma: float) -> tuple[Plane, Plane]:
    """Return the slopes across and down, in grey levels per pixel, after a blur of `sigma`."""
    smooth = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), sigma)
    across, down = (cv2.Sobel(smooth, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (1, 0))
    return np.asarray(across, np.float32), np.asarray(down, np.float32)
