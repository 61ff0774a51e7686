"""Making each target's picture from a frame. This decodes, so a daemon runs it in a worker."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ptzd.history.entry import Entry
from ptzd.history.framing import Cut
from ptzd.record.calendar import Calendar
from ptzd_calibration.rotations import Floats, rotation
from ptzd_drivers.head import Pose

if TYPE_CHECKING:
    from ptzd_calibration.checking.picture import GreyPicture

Pixels = NDArray[np.uint8]
_WIDTHS = (320, 1280)
_QUALITY = 80
_SOFTENED = 0.6
_LEAST_SHIFT = 0.003
"""Of the width. Light alone can seem to shift a scene by this much."""
_MOST_SHIFT = 0.25


@dataclass(frozen=True)
class Frame:
    """A camera's picture, with what is needed to cut targets out of it and to date them."""

    jpeg: bytes
    pose: Pose | None
    focal: float
    """At the wide end, in widths of the picture."""
    calendar: Calendar


@dataclass(frozen=True)
class Wanted:
    """An order for one target's picture, to be cut from a frame."""

    entry: Entry
    earlier: Sequence[Path] = ()
    """Pictures to align it with. The first that can be is used."""
    usual_sharpness: float = 0.0
    """It is refused if it is much less sharp than this."""


@dataclass
class Made:
    """The pictures cut from a frame: each one's entry, JPEG, and the earlier one that it was aligned with."""

    sharpness: float = 0.0
    pictures: list[tuple[Entry, bytes, int | None]] = field(default_factory=list)


def make_pictures(frame: Frame, wanted: Sequence[Wanted]) -> Made:
    """Cut, align and describe each one. A frame with nothing in it gives none."""
    from ptzd_calibration.checking.picture import GreyPicture

    if (small := GreyPicture.decode(frame.jpeg)) is None or not small.has_detail:
        return Made()
    made = Made(small.sharpness)
    pixels = _decoded(frame.jpeg)
    for order in wanted:
        if small.sharpness >= _SOFTENED * order.usual_sharpness:
            warp, size = _warp_for(frame, order.entry.framing.cut, pixels)
            shift, anchor = _shift_from(order.earlier, _warped(pixels, warp, size))
            picture = _warped(pixels, _moved(-shift) @ warp, size)
            made.pictures.append((order.entry, _encoded(picture, order.entry, frame.calendar), anchor))
    return made


def make_whole(jpeg: bytes, entry: Entry, calendar: Calendar) -> bytes | None:
    """Describe a picture that is kept whatever it shows. None if it cannot be decoded."""
    from ptzd_calibration.checking.picture import GreyPicture

    if GreyPicture.decode(jpeg) is None:
        return None
    pixels = _decoded(jpeg)
    return _encoded(
        _warped(pixels, *_warp_for(Frame(jpeg, None, 1, calendar), None, pixels)), entry, calendar
    )


def _decoded(jpeg: bytes) -> Pixels:
    from PIL import Image

    with Image.open(io.BytesIO(jpeg), formats=["JPEG"]) as image:
        return np.asarray(image.convert("RGB"))


def _encoded(pixels: Pixels, entry: Entry, calendar: Calendar) -> bytes:
    from PIL import Image

    from ptzd.history.exif import exif_for

    Image.fromarray(pixels).save(
        jpeg := io.BytesIO(), "JPEG", quality=_QUALITY, exif=exif_for(entry, calendar)
    )
    return jpeg.getvalue()


def _warp_for(frame: Frame, cut: Cut | None, pixels: Pixels) -> tuple[Floats, tuple[int, int]]:
    """Return the homography from the frame to the picture that is kept, and that picture's size."""
    height, width = pixels.shape[:2]
    if cut is None or frame.pose is None:
        scale = min(1.0, _WIDTHS[1] / width)
        return np.diag([scale, scale, 1.0]), (round(scale * width), round(scale * height))
    focal, (across, up) = frame.focal * frame.pose.zoom * width, cut.half_size
    kept_width = int(np.clip(16 * math.ceil(2 * across * focal / 16), *_WIDTHS))
    size = kept_width, 2 * round(kept_width * up / across / 2)
    kept = _lens(kept_width / (2 * across), size) @ rotation(cut.pan, cut.tilt)
    taken = _lens(focal, (width, height)) @ rotation(frame.pose.pan, frame.pose.tilt)
    return kept @ np.linalg.inv(taken), size


def _lens(focal: float, size: tuple[int, int]) -> Floats:
    return np.array([[focal, size[0] / 2, 0], [0, size[1] / 2, -focal], [0, 1, 0]])


def _moved(shift: Floats) -> Floats:
    return np.array([[1, 0, shift[0]], [0, 1, shift[1]], [0, 0, 1]])


def _warped(pixels: Pixels, warp: Floats, size: tuple[int, int]) -> Pixels:
    import cv2

    if (scale := math.sqrt(abs(np.linalg.det(warp / warp[2, 2])))) < 0.6:  # or fine detail would flicker
        pixels = np.asarray(cv2.GaussianBlur(pixels, (0, 0), min(4, 0.4 / scale)), np.uint8)
    half = np.full(2, 0.5)  # OpenCV counts from the middle of the first pixel
    return np.asarray(cv2.warpPerspective(pixels, _moved(-half) @ warp @ _moved(half), size), np.uint8)


def _shift_from(earlier: Sequence[Path], pixels: Pixels) -> tuple[Floats, int | None]:
    """Return by how many pixels the scene lies right of and below an earlier picture, and which that is."""
    import cv2

    from ptzd_calibration.checking.align import Aligner
    from ptzd_calibration.checking.picture import GreyPicture

    height, width = pixels.shape[:2]
    aligner = (
        Aligner(GreyPicture(np.asarray(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), np.uint8)))
        if earlier
        else None
    )
    for index, path in enumerate(earlier):
        reference = _read(path, (width, height))
        if (
            aligner
            and reference
            and (found := aligner.align(reference))
            and (found.found or found.found_in_place)
        ):
            share = math.hypot(*found.shift) / width
            return np.array(found.shift) * (1 if _LEAST_SHIFT < share < _MOST_SHIFT else 0), index
    return np.zeros(2), None


def _read(path: Path, size: tuple[int, int]) -> "GreyPicture | None":
    from PIL import Image

    from ptzd_calibration.checking.picture import GreyPicture

    try:
        with Image.open(path, formats=["JPEG"]) as image:
            return GreyPicture(np.asarray(image.convert("L").resize(size)))
    except OSError:
        return None
