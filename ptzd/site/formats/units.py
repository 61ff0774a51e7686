"""Units, as they are written in headings and beside values."""

import re
from collections.abc import Mapping

_FOOT = 0.3048
Units = Mapping[str, float]
LENGTH: Units = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "mtr"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "'", "\u2032", "\u2019"), _FOOT),
    **dict.fromkeys(("in", "inch", "inches", '"'), _FOOT / 12),
    **dict.fromkeys(("yd", "yard", "yards"), 3 * _FOOT),
    **dict.fromkeys(("mi", "mile", "miles"), 5280 * _FOOT),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}
TIME: Units = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    "ms": 0.001,
}
_ANGLE: Units = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
_SPEED: Units = {f"{angle}/{time}": 1.0 for angle in _ANGLE for time in ("s", "sec")}
_OF_KEYS: dict[str, Units] = {
    **dict.fromkeys(("x", "y", "z", "height", "elevation", "radius", "range", "size", "face_height"), LENGTH),
    **dict.fromkeys(("max_gap", "min_watch", "settle", "zoom_time", "preset_time", "timeout"), TIME),
    **dict.fromkeys(
        ("heading", "pitch", "roll", "hfov", "pointing_error", "effective_angle", "crossing"), _ANGLE
    ),
    **dict.fromkeys(("pan_min", "pan_max", "tilt_min", "tilt_max"), _ANGLE),
    **dict.fromkeys(("pan_speed", "tilt_speed"), _SPEED),
    "zoom": {"x": 1.0, "\u00d7": 1.0},
    "density": {"px/m": 1.0, "ppm": 1.0, "px": 1.0, "px/ft": 1 / _FOOT, "ppf": 1 / _FOOT},
}
_IN_BRACKETS = re.compile(r"(.+?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]\s*")
_AT_THE_END = re.compile(r"(.+?)(?:[\s_,/]+in)?[\s_,/]+([a-z]+)", re.I)
_DATUMS = re.compile(r"\s*\b(agl|amsl|asl|msl)\b\.?", re.I)
_WITH_A_UNIT = re.compile(r"([-+]?[\d.,]*\d)\s*([^\d\s]*)")
_FEET_AND_INCHES = re.compile(r"""(\d+)\s*(?:'|ft)[\s-]*([\d.]+)\s*(?:"|''|in)?""")


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its name and what may be its unit. `Radius (ft)` and `radius_ft` both give ft."""
    match = _IN_BRACKETS.fullmatch(heading) or _AT_THE_END.fullmatch(heading)
    return (match[1], _DATUMS.sub("", match[2]).lower()) if match else (heading, "")


def factor(key: str, unit: str) -> float | None:
    """Return the size of a unit in ptzd's own, or None if the key has no such unit.

    For a key that is never converted, it is 1.
    """
    return _OF_KEYS[key].get(unit.rstrip(".")) if unit and key in _OF_KEYS else 1.0


def in_base_units(key: str, value: str, scale: float = 1.0) -> str:
    """Convert a value to ptzd's units, and leave it as it is if it is not understood.

    `scale` is the size of the heading's unit. A unit beside the value outranks it.
    """
    if key not in _OF_KEYS:
        return value
    text = _DATUMS.sub("", value).strip().lower()
    if _OF_KEYS[key] is LENGTH and (mixed := _FEET_AND_INCHES.fullmatch(text)):
        text = f"{int(mixed[1]) + float(mixed[2]) / 12} ft"
    match = _WITH_A_UNIT.fullmatch(text)
    if not match or re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match[1]):  # a thousand, or one?
        return value
    try:
        number = float(match[1].replace(",", "."))
    except ValueError:
        return value
    size = factor(key, match[2]) if match[2] else scale
    return (
        value if size is None else match[1].replace(",", ".") if size == 1 else repr(round(number * size, 9))
    )
