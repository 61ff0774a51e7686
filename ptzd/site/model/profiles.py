"""Profiles: how the patrol changes with the time of day and week."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from ptzd.errors import suggest
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.sun import SunTime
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


def _time_or_sun(value: Any) -> Any:
    text = str(value).strip().lower()
    return SunTime.parse(text) if text.startswith("sun") else _time_of_day(value)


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
TimeOrSun = Annotated[
    time | SunTime,
    PlainValidator(_time_or_sun),
    PlainSerializer(str, when_used="json"),
    WithJsonSchema({"type": ["string", "integer"], "examples": ["22:00", "sunset", "sunrise+30m"]}),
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

    start: TimeOrSun | None = None
    end: TimeOrSun | None = None
    days: Annotated[
        tuple[str, ...] | None, BeforeValidator(_days), WithJsonSchema({"type": ["array", "string"]})
    ] = None
    pace: Pace | None = None
    max_gap: PositiveSeconds | None = None
    all_targets: bool = True
    """False leaves out every target but those under `targets`."""
    targets: dict[Name, Annotated[ProfileTarget, BeforeValidator(_switch)]] = {}

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError("give both start and end, or neither")
        return self

    @property
    def follows_the_sun(self) -> bool:
        return isinstance(self.start, SunTime) or isinstance(self.end, SunTime)

    def is_due(self, local: datetime, lat_lon: tuple[float, float] | None = None) -> bool:
        """By the clock on the wall. A stretch past midnight belongs to the day on which it starts."""
        if (self.start is None and self.days is None) or (self.follows_the_sun and lat_lon is None):
            return False
        start, end = self.start or time(), self.end or time()

        def on(day: date, moment: time | SunTime) -> datetime:
            if isinstance(moment, time):
                return datetime.combine(day, moment)
            return moment.on(day, local.tzinfo, *lat_lon or (0, 0)).replace(tzinfo=None)

        length = timedelta(days=1 if _passes_midnight(start, end) else 0)
        return any(
            on(day, start) <= local.replace(tzinfo=None) < on(day + length, end)
            for day in (local.date() + timedelta(days) for days in (-1, 0, 1))
            if self.days is None or _DAYS[day.weekday()] in self.days
        )


def _passes_midnight(start: time | SunTime, end: time | SunTime) -> bool:
    """From sunset to 21:00 never does: on a day with a later sunset, it is left out."""
    if isinstance(start, time) and isinstance(end, time):
        return end <= start
    if isinstance(start, SunTime) and isinstance(end, SunTime) and start.event == end.event:
        return end.minutes <= start.minutes
    if isinstance(start, SunTime) and isinstance(end, time) and start.event == "sunrise":
        return end < time(3)
    return _is_after_noon(start) and not _is_after_noon(end)


def _is_after_noon(moment: time | SunTime) -> bool:
    return moment >= time(12) if isinstance(moment, time) else moment.event == "sunset"
