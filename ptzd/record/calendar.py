"""The days of a site, on the clock of its time zone."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ptzd.errors import BadInput

_FAR_FUTURE = 1e11
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class Calendar:
    """A converter between Unix time and the days and clock of one time zone."""

    zone: str | None = None
    """None for the machine's own."""

    def local(self, unix_time: float) -> datetime:
        """Return a Unix time as a datetime in the site's zone."""
        return datetime.fromtimestamp(unix_time, UTC).astimezone(ZoneInfo(self.zone) if self.zone else None)

    def unix_time(self, moment: datetime) -> float:
        """Convert a moment, which is on the site's clock unless it names its own zone."""
        if moment.tzinfo is None and self.zone:
            moment = moment.replace(tzinfo=ZoneInfo(self.zone))
        return moment.timestamp()

    def day_of(self, unix_time: float) -> str:
        """Return the site's date at a Unix time, like `2026-03-14`."""
        return self.local(unix_time).date().isoformat()

    def midnight(self, day: str, days_later: int = 0) -> float:
        """Return the time at which a day begins."""
        return self.unix_time(datetime.combine(date.fromisoformat(day) + timedelta(days_later), time()))

    def parse(self, text: str, unix_time: float) -> float:
        """Read a time as a person or a program gives it. A weekday, or no day, means the latest such time."""
        with suppress(ValueError, OverflowError):
            if re.fullmatch(r"\d+(\.\d*)?", text := text.strip().lower()):
                if float(text) < _FAR_FUTURE:
                    return float(text)
            elif not (match := re.fullmatch(r"([a-z]{3,})?\s*(?:(\d\d?):(\d\d)(?::(\d\d))?)?", text)):
                return self.unix_time(datetime.fromisoformat(text.upper()))
            elif text:
                hour, minute, second = (int(part or 0) for part in match.groups()[1:])
                return self._latest(match[1], time(hour, minute, second), unix_time)
        raise BadInput(
            f"{text[:40]!r} is no time; write it like '2026-03-14 03:12', 'saturday 03:12', '03:12', or in Unix time"
        )

    def _latest(self, day_name: str | None, clock: time, unix_time: float) -> float:
        for back in range(8):
            day = self.local(unix_time).date() - timedelta(back)
            moment = self.unix_time(datetime.combine(day, clock))
            if day_name == ("today", "yesterday", "")[min(back, 2)]:
                return moment
            if moment <= unix_time and _WEEKDAYS[day.weekday()].startswith(day_name or ""):
                return moment
        raise ValueError(day_name)

    def words(self, unix_time: float) -> str:
        """Return a Unix time on the site's clock, like `2026-03-14 03:12:00`."""
        return f"{self.local(unix_time):%Y-%m-%d %H:%M:%S}"


def duration(seconds: float) -> str:
    """Put a length of time into words, in its two largest units."""
    whole = round(seconds)
    if whole < 60:
        return f"{whole} s"
    days, hours, minutes = whole // 86_400, whole // 3600 % 24, whole // 60 % 60
    units = [(days, "d"), (hours, "h"), (minutes, "min"), (whole % 60, "s")]
    largest = next(index for index, (count, _) in enumerate(units) if count)
    return " ".join(f"{count} {unit}" for count, unit in units[largest : largest + 2] if count)
