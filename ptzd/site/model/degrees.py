"""Latitudes and longitudes as people write them."""

import re
from typing import Any

_NUMBER = r"\d+(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"([NSEW])?\s*([-+])?\s*({_NUMBER})(?:\s+({_NUMBER}))?(?:\s+({_NUMBER}))?\s*([NSEW])?"
)
_MARKS = re.compile("DEG|[°º˚d:'\"\u2032\u2033\u2019\u201d\u00b4]")
_PLAIN = re.compile(r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d{1,3})?")
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
SWAPPED = "latitude and longitude look swapped"


def parse_degrees(value: Any, axis: str) -> float:
    """Read decimal degrees, or degrees, minutes and seconds. `axis` is lat or lon. Raises ValueError."""
    if (isinstance(value, float | int) and not isinstance(value, bool)) or _PLAIN.fullmatch(str(value)):
        return float(value)
    text = _MARKS.sub(" ", str(value).upper().replace("\u2212", "-")).strip()
    match = _SEXAGESIMAL.fullmatch(text)
    if not match or (match[1] and match[6]) or (match[2] == "-" and (match[1] or match[6])):
        raise ValueError(f"{axis} needs degrees, like 52.5163 or 52°30'58.7\"{_HEMISPHERES[axis][0]}")
    hemisphere = match[1] or match[6] or _HEMISPHERES[axis][0]
    if hemisphere not in _HEMISPHERES[axis]:
        raise ValueError(f"{SWAPPED}: {axis} cannot be {hemisphere}")
    parts = [float(part.replace(",", ".")) for part in match.groups()[2:5] if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError(f"{axis} needs whole degrees, and minutes and seconds below 60")
    degrees = sum(part / 60.0**place for place, part in enumerate(parts))
    return -degrees if match[2] == "-" or hemisphere in "SW" else degrees


def parse_lat_lon(lat: Any, lon: Any) -> tuple[float, float]:
    """Read a latitude and a longitude. Raises ValueError, also if they look swapped."""
    if lat is None or lon is None:
        raise ValueError("give both lat and lon")
    north, east = parse_degrees(lat, "lat"), parse_degrees(lon, "lon")
    if abs(north) > 90 and abs(north) <= 180 and abs(east) <= 90:
        raise ValueError(f"{SWAPPED}: a latitude cannot be {north:g}")
    if not (abs(north) <= 90 and abs(east) <= 180):
        raise ValueError("lat runs from -90 to 90, and lon from -180 to 180; give WGS 84 degrees")
    return north, east
