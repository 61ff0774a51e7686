"""The kinds of value that site files and commands share."""

import math
import re
import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

DENSITIES = {"detect": 25.0, "observe": 62.5, "recognise": 125.0, "recognize": 125.0, "identify": 250.0}
_DURATION = re.compile(
    r"(?:([\d.]+)\s*h)?\s*(?:([\d.]+)\s*m(?:in)?)?\s*(?:([\d.]+)\s*s(?:ec)?)?\s*(?:([\d.]+)\s*ms)?"
)
_MAX_NAME = 100


class Section(BaseModel):
    """The base of every part of a site. It is frozen, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)


def _name(text: str) -> str:
    """Return a name unchanged if it can be one level of an MQTT topic. Raises ValueError."""
    if not text.strip() or len(text) > _MAX_NAME:
        raise ValueError(f"a name needs 1 to {_MAX_NAME} characters")
    for character in text:
        forbidden = not character.isprintable() and unicodedata.category(character) not in ("Zs", "Cf")
        if character in "/+#" or forbidden:
            raise ValueError(f"a name is used in MQTT topics, so it cannot hold {character!r}; rename it")
    return text


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("holds a control character; remove it")
    return text


def _density(value: Any) -> Any:
    if isinstance(value, str) and value.strip().isalpha() and value.lower() not in ("nan", "inf"):
        if value.strip().lower() not in DENSITIES:
            raise ValueError("give pixels per metre, or one of detect, observe, recognise, identify")
        return DENSITIES[value.strip().lower()]
    return _no_boolean(value)


def _duration(value: Any) -> Any:
    if (
        isinstance(value, str)
        and (match := _DURATION.fullmatch(value.strip().lower()))
        and any(match.groups())
    ):
        try:
            return math.fsum(
                float(n) * unit for n, unit in zip(match.groups("0"), (3600, 60, 1, 1e-3), strict=True)
            )
        except ValueError:
            return value
    return _no_boolean(value)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("needs a number")
    return value


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError(f"the lower end comes first: write [{span[1]:g}, {span[0]:g}]")
    return span


def _shaped(count: int, example: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, str):  # a cell of a table: 1920x1080, -90..10 or -90 to 10
            value = re.split(
                r"\s*(?:\.\.|to|[x\u00d7;,])\s*|\s+", value.strip("[]() ").lower().replace("\u2212", "-")
            )
        if not isinstance(value, list | tuple) or len(value) != count:
            raise ValueError(f"needs {count} numbers, like {example}")
        return value

    return BeforeValidator(check)


def _pan(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "endless":
        return None
    if not (isinstance(value, list | tuple) or re.search(r"\d", str(value))):
        raise ValueError("write endless, or the end stops, like [-170, 170]")
    return value


def _numbers(count: int) -> dict[str, Any]:
    return {"type": "array", "items": {"type": "number"}, "minItems": count, "maxItems": count}


def _or_lat_lon(count: int) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [_numbers(count), {"type": "object", "required": ["lat", "lon"]}]})


Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    WithJsonSchema({"type": ["array", "string"]}),
]
Token = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Number = Annotated[float, BeforeValidator(_no_boolean)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Positive = Annotated[float, Field(gt=0, le=1e9), BeforeValidator(_no_boolean)]
_AS_DURATION = WithJsonSchema({"type": ["number", "string"], "minimum": 0, "examples": [30, "90s", "2m"]})
Seconds = Annotated[float, Field(ge=0, le=1e8), BeforeValidator(_duration), _AS_DURATION]
PositiveSeconds = Annotated[float, Field(gt=0, le=1e8), BeforeValidator(_duration), _AS_DURATION]
Density = Annotated[
    float,
    Field(gt=0, le=1e6),
    BeforeValidator(_density),
    WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"enum": [*DENSITIES]}]}),
]
Bearing = Annotated[float, Field(ge=-360, le=360)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
Pixels = Annotated[int, Field(ge=16, le=100_000)]
Radius = Annotated[float, Field(ge=0, le=1e5)]
Weight = Annotated[float, Field(ge=0, le=1e6)]
Priority = Annotated[int, Field(ge=0, le=1000)]
Port = Annotated[int, Field(ge=1, le=65535)]

Point = Annotated[tuple[Metres, Metres, Metres], _shaped(3, "[x, y, z]"), _or_lat_lon(3)]
Corner = Annotated[tuple[Metres, Metres], _shaped(2, "[x, y]"), _or_lat_lon(2)]
_Angle = Annotated[float, Field(ge=0, le=360)]
Extent = Annotated[tuple[_Angle, _Angle], _shaped(2, "[6, 4]")]
Resolution = Annotated[tuple[Pixels, Pixels], _shaped(2, "[1920, 1080]")]
PanSpan = Annotated[tuple[Bearing, Bearing], _shaped(2, "[-170, 170]"), AfterValidator(_rising)]
Sweep = Annotated[tuple[Bearing, Bearing], _shaped(2, "[270, 90]")]
RestingPose = Annotated[
    tuple[Bearing, Elevation, Annotated[float, Field(ge=1, le=1000)]], _shaped(3, "[pan, tilt, zoom]")
]
TiltSpan = Annotated[tuple[Elevation, Elevation], _shaped(2, "[-90, 10]"), AfterValidator(_rising)]
PanTravel = Annotated[
    PanSpan | None, BeforeValidator(_pan), WithJsonSchema({"anyOf": [{"const": "endless"}, _numbers(2)]})
]


def _simple(corners: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    import shapely

    if len(set(corners)) < 3:
        raise ValueError("an outline needs at least three different corners")
    if not shapely.Polygon(corners).is_valid:
        raise ValueError("the outline crosses itself or has no area; list its corners in order around it")
    return corners


def _has_length(corners: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(set(corners)) < 2:
        raise ValueError("a line needs at least two different points")
    return corners


Outline = Annotated[tuple[Corner, ...], AfterValidator(_simple)]
Line = Annotated[tuple[Corner, ...], AfterValidator(_has_length)]
Height = Annotated[float, Field(ge=0, le=1000), BeforeValidator(_no_boolean)]
