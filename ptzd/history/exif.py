"""What a picture of the history says of itself."""

import math
from pathlib import Path

from PIL import ExifTags, Image
from pydantic import TypeAdapter

from ptzd.history.entry import Entry
from ptzd.record.calendar import Calendar

_ENTRY = TypeAdapter(Entry)
_UTF_8 = bytes(8)
"""Starts a comment whose encoding EXIF has no name for."""
_FILM_WIDTH = 36.0
_TAGS, _GPS = ExifTags.Base, ExifTags.GPS


def exif_for(entry: Entry, calendar: Calendar) -> Image.Exif:
    """Describe a picture in the usual EXIF tags.

    The comment has the whole entry, from which a lost index is rebuilt.
    """
    framing, local = entry.framing, calendar.local(entry.time)
    exif = Image.Exif()
    exif[_TAGS.Software] = "ptzd"
    exif[_TAGS.Model] = framing.camera.encode()
    exif[_TAGS.ImageDescription] = framing.target.encode()
    details = exif.get_ifd(ExifTags.IFD.Exif)
    details[_TAGS.DateTimeOriginal] = f"{local:%Y:%m:%d %H:%M:%S}"
    details[_TAGS.SubsecTimeOriginal] = f"{local:%f}"[:3]
    details[_TAGS.OffsetTimeOriginal] = local.isoformat(timespec="seconds")[19:25]
    details[_TAGS.UserComment] = _UTF_8 + _ENTRY.dump_json(entry)
    if framing.cut:
        focal = _FILM_WIDTH / 2 / math.tan(math.radians(framing.cut.hfov / 2))
        details[_TAGS.FocalLengthIn35mmFilm] = min(65_535, round(focal))
    if framing.azimuth is not None:
        compass = exif.get_ifd(ExifTags.IFD.GPSInfo)
        compass[_GPS.GPSImgDirectionRef], compass[_GPS.GPSImgDirection] = "T", framing.azimuth
    return exif


def entry_in(path: Path) -> Entry | None:
    """Read a picture's entry back. None if it is damaged, or is not one of the history."""
    try:
        with Image.open(path, formats=["JPEG"]) as image:
            comment = image.getexif().get_ifd(ExifTags.IFD.Exif)[_TAGS.UserComment]
        return _ENTRY.validate_json(comment.removeprefix(_UTF_8))
    except (OSError, ValueError, KeyError, TypeError, SyntaxError):
        return None
