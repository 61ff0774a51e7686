"""What owners report of each brand. Models differ, so the units are only ever a first guess for `probe`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ptzd_drivers.head import Span
from ptzd_drivers.units import Scale, ZoomTable


@dataclass(frozen=True)
class Brand:
    """The usual units and travel of one maker's cameras, and the presets that are unsafe to call."""

    makers: str
    """A pattern for the names that it is sold under."""
    tilt: Scale
    """For a generic space from -1 to 1. Pan is 180 degrees a unit on them all."""
    travel: Span
    zoom: ZoomTable
    commands: frozenset[int] = frozenset()
    """Preset numbers that do something other than turn the head."""


HIKVISION = "Hikvision"
BRANDS = {
    HIKVISION: Brand(
        r"hik(vision)?\b|hilook|hiwatch",
        Scale(-55, -35),
        (-90, 20),
        ZoomTable(((1, 0), (37, 1))),
        frozenset([*range(33, 49), 50, 90, *range(92, 106)]),
    ),
    "Dahua": Brand("dahua|amcrest", Scale(52.5, -37.5), (-90, 15), ZoomTable(((1, 0.04), (25, 1)))),
    "Hanwha": Brand(
        "hanwha|samsung|wisenet",
        Scale(95, -90),
        (-90, 5),
        ZoomTable(((1, 0), (1.6, 0.25), (3.3, 0.5), (5.4, 0.65), (9.3, 0.8), (13.5, 0.9), (20, 1))),
    ),
    "Sony": Brand("sony", Scale(45, -45), (-90, 0), ZoomTable(((1, 0), (20, 0.52)))),
}
_HIKVISION_PRESETS = {"33": "auto-flip", "34": "back to origin", "94": "remote reboot"}


def brand_of(model: str, presets: Mapping[str, str]) -> str | None:
    """Return a camera's key in `BRANDS`, or None if its brand is not known.

    Hikvision's cameras are sold under many names, but list the same commands among their presets.
    """
    if any(presets.get(token, "").lower() == name for token, name in _HIKVISION_PRESETS.items()):
        return HIKVISION
    return next((name for name, brand in BRANDS.items() if re.match(brand.makers, model, re.I)), None)
