"""Telling systemd that the daemon is ready, and still alive."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress


def notify(message: str) -> None:
    """Send systemd a message such as `READY=1`. Outside systemd, do nothing."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with (
            suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as channel,
        ):
            channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


async def feed_watchdog(is_alive: Callable[[], bool]) -> None:
    """Keep telling systemd's watchdog that all is well, whenever `is_alive` says so.

    Return at once if there is no watchdog.
    """
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    while microseconds.isdecimal() and int(microseconds):
        if is_alive():
            notify("WATCHDOG=1")
        await asyncio.sleep(int(microseconds) / 4e6)
