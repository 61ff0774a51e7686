"""A video of one target's pictures."""

import io
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from ptzd.history.entry import Entry
from ptzd.record.calendar import Calendar

T = TypeVar("T")


def evenly(entries: Sequence[T], most: int) -> list[T]:
    """Pick at most so many, with the first and the last among them."""
    picks = np.linspace(0, len(entries) - 1, min(most, len(entries))).round().astype(int)
    return [entries[pick] for pick in picks]


def write_timelapse(
    folder: Path,
    entries: Sequence[Entry],
    output: Path,
    calendar: Calendar,
    frames_a_second: float,
    tell: Callable[[int], object],
) -> int:
    """Write an MP4 file with each picture's time under it, and return its number of frames.

    `tell` is called with the number of pictures that are done. Raises OSError or av.FFmpegError.
    """
    count = 0
    with av.open(str(output), "w", format="mp4", options={"movflags": "faststart"}) as video:
        stream = video.add_stream("h264", rate=Fraction(frames_a_second).limit_denominator(100))
        for done, entry in enumerate(entries, 1):
            if picture := _read(folder / entry.file):
                if not count:
                    size = (
                        max(480, picture.width),
                        round(max(480, picture.width) * picture.height / picture.width),
                    )
                    stream.width, stream.height = size[0] // 2 * 2, (size[1] + _bar(size[0])) // 2 * 2
                caption = f"{calendar.words(entry.time)}   {entry.framing.camera}"
                frame = av.VideoFrame.from_ndarray(
                    _captioned(picture, caption, stream.width, stream.height), "rgb24"
                )
                video.mux(stream.encode(frame))
                count += 1
            tell(done)
        if count:
            video.mux(stream.encode())
    return count


def _read(path: Path) -> Image.Image | None:
    try:
        return Image.open(io.BytesIO(path.read_bytes()), formats=["JPEG"]).convert("RGB")
    except OSError:  # it was thinned out meanwhile
        return None


def _bar(width: int) -> int:
    return max(22, width // 32)


def _captioned(picture: Image.Image, caption: str, width: int, height: int) -> "np.typing.NDArray[np.uint8]":
    bar = _bar(width)
    frame = Image.new("RGB", (width, height))
    frame.paste(ImageOps.pad(picture, (width, height - bar)))
    font = ImageFont.load_default(round(0.65 * bar))
    ImageDraw.Draw(frame).text((bar // 3, height - bar // 2), caption, font=font, anchor="lm")
    return np.asarray(frame)
