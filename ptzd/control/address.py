"""How commands on this machine find a running daemon: it leaves its address in its state directory."""

import asyncio
import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ptzd.runtime.storage.state_dir import write_json

FILE = "daemon.json"
_RETRY = 10.0


@dataclass(frozen=True)
class Address:
    """A daemon's URL, with the token and the certificate that are needed to reach it."""

    url: str
    token: str = field(default="", repr=False)
    certificate: str | None = None
    """A SHA-256 fingerprint or a PEM file to trust, in place of the system's authorities."""


async def advertise(address: Callable[[], Address], state_dir: Path, changed: asyncio.Event) -> None:
    """Keep the daemon's address in its state directory until cancelled, and then remove it.

    On a full disk, this waits for room.
    """
    try:
        while True:
            try:
                changed.clear()
                content = {"version": 1, "pid": os.getpid(), **asdict(address())}
                write_json(state_dir / FILE, content)
                await changed.wait()
            except OSError:
                await asyncio.sleep(_RETRY)
    finally:
        with suppress(OSError):
            (state_dir / FILE).unlink()


def running_daemon(state_dir: Path) -> Address | None:
    """Return the address of the daemon that runs on a state directory, or None if none does."""
    try:
        written = json.loads((state_dir / FILE).read_bytes())
        with suppress(PermissionError):  # alive, and another user's
            os.kill(written["pid"], 0)
        return Address(written["url"], written["token"], written.get("certificate"))
    except (OSError, ValueError, KeyError, TypeError):
        return None
