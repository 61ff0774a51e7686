"""A feature's properties, as keys and values in ptzd's units."""

import re
import unicodedata
from collections import Counter
from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from ptzd.site.diagnostics import Located
from ptzd.site.formats.feature import Feature
from ptzd.site.formats.tables import key_of
from ptzd.site.formats.units import in_base_units
from ptzd.site.model.values import Metres, Positive
from ptzd.site.plain_errors import explain
from ptzd.site.readers.include_columns import ENDS, Columns
from ptzd.site.readers.include_reference import OUTLINE_KEYS, SECTIONS

_ANGLE = r"""([NSEW]?[-+\u2212]?\d{1,3}(?:\.\d+°?|°[\d.\s'"\u2032\u2033]*?)\s*[NSEW]?)"""
_PAIR = re.compile(rf"[(\[]?\s*{_ANGLE}\s*[,;/ ]\s*{_ANGLE}\s*[)\]]?", re.I)
_OF_A_PLACE = re.compile("lat|coord|loc|gps|pos", re.I)
_IN_THE_GEOMETRY = ("x", "y", "lat", "lon", "position", "wkt")
"""On a map, these are the columns that the layer was once made from."""


class Row(Located):
    """One feature's properties, on their way to becoming an entry."""

    __slots__ = ("headings", "spare")

    def __init__(self, file: str, feature: Feature, columns: Columns) -> None:
        super().__init__(file, feature.line)
        self.headings: dict[str, str] = {}
        self.spare: dict[str, Any] = {}
        """By heading, what has found no use so far."""
        for heading, written in feature.properties.items():
            value = _as_text(written)
            key, scale = columns.meaning(heading)
            if value in (None, "", {}, []):
                continue
            if key is None or (feature.kind != "row" and key in _IN_THE_GEOMETRY):
                self.spare[heading] = value
                continue
            if key in self and self[key] != value:
                self.set_aside(key)
            self[key] = in_base_units(key, value, scale) if isinstance(value, str) else value
            self.headings[key] = heading

    def set_aside(self, key: str) -> None:
        """Stop using a key, and count its column as unused."""
        if key in self:
            self.spare[self.headings[key]] = self.pop(key)

    def take_spare(self, key: str) -> Any:
        """Remove and return an unused value by its key, or return None."""
        heading = next((spare_heading for spare_heading in self.spare if key_of(spare_heading) == key), None)
        return self.spare.pop(heading) if heading else None

    def split_lat_and_lon(self) -> None:
        """With no other place, take a column that holds both. The latitude is first, unless its heading says not."""
        if self.keys() & {"lon", "x", "y", "position"}:
            return
        self.set_aside("lat")
        pairs = {
            heading: pair for heading, value in self.spare.items() if (pair := _PAIR.fullmatch(str(value)))
        }
        if heading := max(pairs, key=lambda name: bool(_OF_A_PLACE.search(name)), default=None):
            first, second = pairs[heading].groups()
            is_lon_first = re.search(r"(lon|lng).*lat", heading, re.I) or re.search("[EW]", first.upper())
            self["lat"], self["lon"] = (second, first) if is_lon_first else (first, second)
            self.headings |= dict.fromkeys(("lat", "lon"), heading)
            del self.spare[heading]
        elif "lat" in self.headings and self.headings["lat"] in self.spare:
            self["lat"] = self.spare.pop(self.headings["lat"])
        elif heading := next(
            (name for name, value in self.spare.items() if _is_meant_as_a_pair(name, value)), None
        ):
            raise ValueError(
                f"its {heading[:40]!r} is no latitude and longitude; write it like '50.0006, 8.0001'"
            )

    def join_ends(self) -> None:
        """Join the columns for an axis's least and greatest angle into one span."""
        for axis in ("pan", "tilt"):
            if ends := [self.pop(key) for key in ENDS if key.startswith(axis) and key in self]:
                self[axis] = ends

    def count_spare(self, unused: Counter[str]) -> None:
        """Add this row's unused headings to a count."""
        unused.update(self.spare.keys())


def fault_in(section: str, key: str, value: Any) -> str | None:
    """Say what is wrong with one value, judged by itself, or return None."""
    try:
        if adapter := _adapter(section, key):
            adapter.validate_python(value)
    except ValidationError as error:
        return next(explain(error, SECTIONS[section]))[1]
    return None


@cache
def _adapter(section: str, key: str) -> TypeAdapter[Any] | None:
    if key == "levels" or (key, section) == ("height", "obstacles"):
        return TypeAdapter(Positive)
    if key in ("z", "elevation") or (key == "height" and section not in OUTLINE_KEYS):
        return TypeAdapter(Metres)
    field = SECTIONS[section].model_fields.get(key)
    kind: Any = field and Annotated[field.annotation, *field.metadata, None]
    return TypeAdapter(kind) if kind else None


def _is_meant_as_a_pair(heading: str, value: Any) -> bool:
    return bool(_OF_A_PLACE.search(heading) and re.match(r"[(\[]?\s*-?\d+[.,]\d{3}", str(value)))


def _as_text(value: Any) -> Any:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return unicodedata.normalize("NFC", str(value).strip())
    return value
