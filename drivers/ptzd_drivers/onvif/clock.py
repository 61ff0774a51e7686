"""A camera's clock, which a token's time must agree with."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

from ptzd_drivers.onvif.xml import Node

_DRIFT = timedelta(seconds=2)
_HALF_A_TICK = timedelta(seconds=0.5)  # cameras cut their time down to whole seconds
_FIELDS = ("Year", "Month", "Day", "Hour", "Minute", "Second")


class CameraClock:
    """An estimate of the time on a camera's clock.

    It counts on the monotonic clock, so that a step in this host's time changes nothing.
    """

    def __init__(self) -> None:
        self.is_reported = False
        """The camera tells its time over ONVIF."""
        self._anchor = (datetime.now(UTC), asyncio.get_running_loop().time())

    def now(self) -> datetime:
        """Return the time that the camera's clock should show now."""
        time, read_at = self._anchor
        return time + timedelta(seconds=asyncio.get_running_loop().time() - read_at)

    def set(self, time: datetime | None) -> bool:
        """Adopt the camera's time, and return whether it is more than 2 s from the estimate.

        A missing or absurd time is ignored.
        """
        if time is None or not 1900 < time.year < 9000:
            return False
        jumped = abs(time - self.now()) > _DRIFT
        self._anchor = (time, asyncio.get_running_loop().time())
        return jumped


def time_in_reply(reply: Node) -> datetime | None:
    """Return the UTC time in a GetSystemDateAndTime reply, or None if it has no valid one."""
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = (
            int((reply / f".//UTCDateTime//{field}").text) for field in _FIELDS
        )
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC) + _HALF_A_TICK
    return None


def time_in_header(date: str) -> datetime | None:
    """Return the time in an HTTP Date header, or None if it cannot be read."""
    with suppress(ValueError, OverflowError):
        time = parsedate_to_datetime(date)
        return time.replace(tzinfo=time.tzinfo or UTC) + _HALF_A_TICK
    return None
