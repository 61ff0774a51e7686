"""Running until the user or systemd says stop."""

import asyncio
import signal
from contextlib import suppress


async def until_stopped(seconds: float | None = None, stop: asyncio.Event | None = None) -> None:
    """Wait for SIGTERM or SIGINT, which set `stop`, or until the time is up."""
    stop = stop or asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), seconds)
