"""Sunrise and sunset, as times at which a profile starts or ends."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

_HORIZON = -0.833
"""Degrees: the sun's middle, as its top edge shows through the air's refraction."""
_MOST_MINUTES = 240
_PATTERN = re.compile(r"(sunrise|sunset)\s*(?:([-+])\s*(\d{1,4})\s*(m|min|h))?")


@dataclass(frozen=True)
class SunTime:
    """Sunrise or sunset, or some minutes before or after it."""

    event: str
    minutes: int = 0
    """After the event."""

    @classmethod
    def parse(cls, text: str) -> "SunTime":
        """Read `sunset` or `sunrise+30m`. Raises ValueError."""
        if not (match := _PATTERN.fullmatch(text)):
            raise ValueError("write it like sunset, sunset-30m or sunrise+1h")
        minutes = int(match[3] or 0) * (60 if match[4] == "h" else 1)
        if minutes > _MOST_MINUTES:
            raise ValueError(f"it may be at most {_MOST_MINUTES // 60} hours from {match[1]}")
        return cls(match[1], -minutes if match[2] == "-" else minutes)

    def __str__(self) -> str:
        return f"{self.event}{self.minutes:+}m" if self.minutes else self.event

    def on(self, day: date, zone: tzinfo | None, lat: float, lon: float) -> datetime:
        """Return when it is on a day, at a place.

        Where the sun stays up, it sets at midnight. Where it stays down, it rises and sets at noon.
        """
        midday = datetime.combine(day, time(12), zone).timestamp()
        crossing = _crossing(midday, lat, lon, -1 if self.event == "sunrise" else 1)
        return (crossing + timedelta(minutes=self.minutes)).astimezone(zone)


@lru_cache(maxsize=64)
def _crossing(midday: float, lat: float, lon: float, direction: int) -> datetime:
    """Find when the sun crosses the horizon, searching from noon.

    A search by date would miss a sunset that comes after midnight.
    """
    from astral import Observer, sun

    observer, today = Observer(lat, lon), datetime.fromtimestamp(midday, UTC).date()
    noons = (sun.noon(observer, today + timedelta(days)) for days in (-1, 0, 1))
    light = min(noons, key=lambda noon: abs(noon.timestamp() - midday))
    # A minute more than half a day, so that one polar day reaches the next.
    dark = light + direction * timedelta(hours=12, minutes=1)
    if sun.elevation(observer, light, with_refraction=False) < _HORIZON:
        return light
    while abs(dark - light) > timedelta(seconds=1):
        middle = light + (dark - light) / 2
        is_up = sun.elevation(observer, middle, with_refraction=False) > _HORIZON
        light, dark = (middle, dark) if is_up else (light, middle)
    return light
