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
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "pm" else 0)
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
    """Expand the short form `gate: off`, which leaves a target out."""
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
    """Raise ValueError if more than one key says where a target is."""
    if len(given := [key for key in SHAPES if getattr(target, key)]) > 1:
        raise ValueError(f"has both {given[0]} and {given[1]}; give one")


class TargetChange(Section):
    """New values for some keys of a target. The other keys stay as they are."""

    position: Point | None = None
    """The target's new position."""
    line: Line | None = None
    """The target's new line."""
    polygon: Outline | None = None
    """The target's new outline."""
    seen_from: SeenFrom | None = None
    """The target's new box for each camera."""
    height: Height | None = None
    """The new height up to which a line or an area is watched."""
    density: Density | None = None
    """The new least detail."""
    radius: Radius | None = None
    """The new radius."""
    priority: Weight | None = None
    """The new weight for the `grade` objective."""
    max_gap: PositiveSeconds | None = None
    """The new longest time unwatched."""
    min_watch: Seconds | None = None
    """The new least seconds in each period."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        refuse_several_shapes(self)
        return self

    @property
    def is_placed(self) -> bool:
        """Whether the change says where the target is."""
        return any(getattr(self, key) for key in SHAPES)

    def applied_to(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        """Return a target's keys after the change. A new shape replaces the old one, of whatever kind."""
        return {**earlier, **dict.fromkeys(SHAPES if self.is_placed else ()), **self.changes}

    @property
    def changes(self) -> dict[str, Any]:
        """The keys that were given, with their values."""
        return {key: value for key in TargetChange.model_fields if (value := getattr(self, key)) is not None}


class ProfileTarget(TargetChange):
    """What a profile changes for one target."""

    enabled: bool = True
    """Set this to false to leave the target out. `gate: off` is short for that."""


class Profile(Section):
    """Changes to the patrol, and the times at which they are in force."""

    start: TimeOrSun | None = None
    """When the profile starts, like `22:00`, `sunset` or `sunrise+30m`. With no times and no days, only a
    command chooses it."""
    end: TimeOrSun | None = None
    """When the profile ends."""
    days: Annotated[
        tuple[str, ...] | None, BeforeValidator(_days), WithJsonSchema({"type": ["array", "string"]})
    ] = None
    """The days on which the profile starts, like `[mon, tue]`, `mon-fri` or `weekend`."""
    pace: Pace | None = None
    """The pace while the profile is in force."""
    max_gap: PositiveSeconds | None = None
    """The `max_gap` of every target while the profile is in force."""
    all_targets: bool = True
    """Set this to false to leave out every target but those under `targets`."""
    targets: dict[Name, Annotated[ProfileTarget, BeforeValidator(_switch)]] = {}
    """What changes for single targets."""

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError("give both start and end, or neither")
        return self

    @property
    def follows_the_sun(self) -> bool:
        """Whether it starts or ends at sunrise or sunset."""
        return isinstance(self.start, SunTime) or isinstance(self.end, SunTime)

    def is_due(self, local: datetime, lat_lon: tuple[float, float] | None = None) -> bool:
        """Return whether it is in force at a local time. A stretch past midnight belongs to its first day."""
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
    """Return whether a stretch ends on the next day.

    From sunset to 21:00 never does. On a day with a later sunset, it is left out.
    """
    if isinstance(start, time) and isinstance(end, time):
        return end <= start
    if isinstance(start, SunTime) and isinstance(end, SunTime) and start.event == end.event:
        return end.minutes <= start.minutes
    if isinstance(start, SunTime) and isinstance(end, time) and start.event == "sunrise":
        return end < time(3)
    return _is_after_noon(start) and not _is_after_noon(end)


def _is_after_noon(moment: time | SunTime) -> bool:
    return moment >= time(12) if isinstance(moment, time) else moment.event == "sunset"
