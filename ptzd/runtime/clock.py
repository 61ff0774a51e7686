"""The event loop's clock."""

import asyncio
import math
from contextlib import suppress


def now() -> float:
    return asyncio.get_running_loop().time()


async def wait_for(event: asyncio.Event, until: float) -> bool:
    """Whether `event` was set before the time came. Clears it."""
    with suppress(TimeoutError):
        async with asyncio.timeout_at(until if math.isfinite(until) else None):
            await event.wait()
    happened = event.is_set()
    event.clear()
    return happened


class Backoff:
    """Delays that double."""

    def __init__(self, first: float, longest: float) -> None:
        self._first = first
        self._longest = longest
        self._next = first

    def next(self) -> float:
        delay = self._next
        self._next = min(2 * self._next, self._longest)
        return delay

    def reset(self) -> None:
        self._next = self._first
