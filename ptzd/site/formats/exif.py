"""What a JPEG says of where it was taken."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

_MARK = b"ptzd "
_FILM_DIAGONAL = math.hypot(36, 24)
_TURNED_ON_ITS_SIDE = (5, 6, 7, 8)
_LONGEST_COMMENT = 65_000


def with_comment(jpeg: bytes, snapshot_info: dict[str, Any]) -> bytes:
    """Return the same picture with a snapshot's info in a JPEG comment, which `read_jpeg` reads."""
    comment = _MARK + json.dumps({"version": 1} | snapshot_info).encode()
    if not jpeg.startswith(b"\xff\xd8\xff") or len(comment) > _LONGEST_COMMENT:
        return jpeg
    cut = 4 + int.from_bytes(jpeg[4:6])
    return jpeg[:cut] + b"\xff\xfe" + (len(comment) + 2).to_bytes(2) + comment + jpeg[cut:]


def read_jpeg(path: Path) -> dict[str, Any]:
    """Read a snapshot's info, or else lat, lon, direction, hfov and width from EXIF. Raises ValueError."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=["JPEG"]) as image:
            if (comment := image.info.get("comment", b"")).startswith(_MARK):
                return dict(json.loads(comment.removeprefix(_MARK)))
            return _from_exif(image.getexif(), *image.size)
    except (OSError, TypeError, ArithmeticError, json.JSONDecodeError, Image.DecompressionBombError):
        raise ValueError("cannot be read as a JPEG") from None


def _from_exif(exif: Image.Exif, width: int, height: int) -> dict[str, Any]:
    gps = exif.get_ifd(IFD.GPSInfo)
    focal = exif.get_ifd(IFD.Exif).get(Base.FocalLengthIn35mmFilm)
    if not (gps.get(GPS.GPSLatitude) and gps.get(GPS.GPSLongitude)):
        raise ValueError("has no GPS position; let the phone's camera use the location")
    if GPS.GPSImgDirection not in gps:
        raise ValueError("has no compass direction; list it in a CSV instead")
    if not focal:
        raise ValueError("has no 35 mm focal length; list it in a CSV instead")
    across = height if exif.get(Base.Orientation) in _TURNED_ON_ITS_SIDE else width
    film_width = _FILM_DIAGONAL * across / math.hypot(width, height)
    return {
        "lat": _degrees(gps[GPS.GPSLatitude], gps.get(GPS.GPSLatitudeRef)),
        "lon": _degrees(gps[GPS.GPSLongitude], gps.get(GPS.GPSLongitudeRef)),
        "direction": float(gps[GPS.GPSImgDirection]),
        "hfov": 2 * math.degrees(math.atan(film_width / 2 / float(focal))),
        "width": across,
    }


def _degrees(parts: Any, hemisphere: Any) -> float:
    degrees = sum(float(part) / 60.0**place for place, part in enumerate(parts))
    return -degrees if str(hemisphere).upper().startswith(("S", "W")) else degrees
