"""Profiles: how the patrol changes with the time of day and week."""

import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema, model_validator

from ptzd.errors import suggest
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.values import (
    Density,
    Height,
    Line,
    Name,
    Outline,
    Point,
    PositiveSeconds,
    Radius,
    Seconds,
    Section,
    Weight,
)

Pace = Literal["fast", "gentle"]
AUTOMATIC, DEFAULT = "auto", "default"
"""What `set_profile` takes besides a profile's name."""
SHAPES = ("position", "line", "polygon", "seen_from")
"""The keys that say where a target is."""
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun", "daily": "mon-sun"}


def _time_of_day(value: Any) -> Any:
    match = re.fullmatch(r"(\d\d?)(?:[:.h](\d\d))?(?::(\d\d))?\s*(am|pm)?", str(value).strip().lower())
    if not match or not (match[2] or match[4]) or (match[4] and not 1 <= int(match[1]) <= 12):
        raise ValueError("give a time of day, like 22:00")
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    hour = hour % 12 + 12 * (match[4] == "pm") if match[4] else hour
    if (hour, minute, second) > (24, 0, 0) or max(minute, second) > 59:
        raise ValueError("give a time of day from 00:00 to 24:00")
    return time(hour % 24, minute, second)


def _day_number(word: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(word) >= 2 and day.startswith(word):
            return number
    raise ValueError(f"{word[:20]!r} is no day; write like [mon, tue], mon-fri or weekend")


def _days(value: Any) -> Any:
    days: list[str] = []
    for word in re.split(
        r"[,\s]+", " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value).strip()
    ):
        first, _, last = _GROUPS.get(word.lower(), word.lower()).partition("-")
        start = _day_number(first)
        days += [_DAYS[(start + step) % 7] for step in range((_day_number(last or first) - start) % 7 + 1)]
    return days


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        raise ValueError(
            f"no such time zone; {hint if hint.startswith('did') else 'write like Europe/Berlin'}"
        ) from None
    return name


def _switch(value: Any) -> Any:
    """`gate: off` leaves a target out."""
    return {"enabled": value} if isinstance(value, str | bool) else value


TimeOfDay = Annotated[
    time,
    BeforeValidator(_time_of_day),
    WithJsonSchema({"type": ["string", "integer"], "examples": ["22:00"]}),
]
TimeZone = Annotated[str, AfterValidator(_zone)]


def refuse_several_shapes(target: Section) -> None:
    if len(given := [key for key in SHAPES if getattr(target, key)]) > 1:
        raise ValueError(f"has both {given[0]} and {given[1]}; give one")


class TargetChange(Section):
    """Only the keys that are given change."""

    position: Point | None = None
    line: Line | None = None
    polygon: Outline | None = None
    seen_from: SeenFrom | None = None
    height: Height | None = None
    density: Density | None = None
    radius: Radius | None = None
    priority: Weight | None = None
    max_gap: PositiveSeconds | None = None
    min_watch: Seconds | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        refuse_several_shapes(self)
        return self

    @property
    def is_placed(self) -> bool:
        return any(getattr(self, key) for key in SHAPES)

    def applied_to(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        """A new shape takes the place of the old, whatever kind that was."""
        return {**earlier, **dict.fromkeys(SHAPES if self.is_placed else ()), **self.changes}

    @property
    def changes(self) -> dict[str, Any]:
        return {key: value for key in TargetChange.model_fields if (value := getattr(self, key)) is not None}


class ProfileTarget(TargetChange):
    enabled: bool = True


class Profile(Section):
    """With no times and no days, it is only ever chosen by command."""

    start: TimeOfDay | None = None
    end: TimeOfDay | None = None
    days: Annotated[
        tuple[str, ...] | None, BeforeValidator(_days), WithJsonSchema({"type": ["array", "string"]})
    ] = None
    pace: Pace | None = None
    max_gap: PositiveSeconds | None = None
    targets: dict[Name, Annotated[ProfileTarget, BeforeValidator(_switch)]] = {}

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError("give both start and end, or neither")
        return self

    def is_due(self, local: datetime) -> bool:
        """By the clock on the wall. A stretch past midnight belongs to the day on which it starts."""
        if self.start is None and self.days is None:
            return False
        start = self.start or time()
        end = self.end or time()
        clock = local.time()
        if not (start <= clock < end if start < end else clock >= start or clock < end):
            return False
        began = local - timedelta(days=clock < start)
        return self.days is None or _DAYS[began.weekday()] in self.days
