"""The event loop's clock, and how it stands to the machine's others."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress

_JUMP = 5.0
_JUMP_LASTS = 60.0


def now() -> float:
    """Return the event loop's time in seconds, which is not Unix time."""
    return asyncio.get_running_loop().time()


async def wait_for(event: asyncio.Event, until: float) -> bool:
    """Wait for an event until a loop time, clear it, and return whether it was set."""
    with suppress(TimeoutError):
        async with asyncio.timeout_at(until if math.isfinite(until) else None):
            await event.wait()
    happened = event.is_set()
    event.clear()
    return happened


class Backoff:
    """A series of delays that double, up to a limit."""

    def __init__(self, first: float, longest: float) -> None:
        self._first = first
        self._longest = longest
        self._next = first

    def next(self) -> float:
        """Return the next delay in seconds, and double the one after it."""
        delay = self._next
        self._next = min(2 * self._next, self._longest)
        return delay

    def reset(self) -> None:
        """Start again from the first delay."""
        self._next = self._first


class SteadyClock:
    """A clock of Unix time that follows a jump of the wall clock only once it has lasted a minute."""

    def __init__(self, wall_clock: Callable[[], float]) -> None:
        self._wall_clock = wall_clock
        self._offset = wall_clock() - now()
        self._jump: tuple[float, float] | None = None
        """The new offset, and when it was first seen."""

    def __call__(self) -> float:
        offset = self._wall_clock() - now()
        if self._jump is None or abs(offset - self._jump[0]) > _JUMP:
            self._jump = (offset, now())
        if abs(offset - self._offset) <= _JUMP or now() - self._jump[1] > _JUMP_LASTS:
            self._offset = offset
        return now() + self._offset

    def skip(self, seconds: float) -> None:
        """Move the clock forward at once, as after a suspend."""
        self._offset += seconds


def seconds_suspended() -> float:
    """Return the seconds for which the machine has been suspended since it started.

    The loop's clock stands still during a suspend.
    """
    return time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()
