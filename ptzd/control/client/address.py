"""How commands on this machine find a running daemon: it leaves its address in its state directory."""

import asyncio
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ptzd.runtime.storage.state_dir import write_json

FILE = "daemon.json"
_RETRY = 10.0


@dataclass(frozen=True)
class Address:
    url: str
    token: str = field(default="", repr=False)


async def advertise(address: Address, state_dir: Path) -> None:
    """Until it is cancelled. On a full disk, it waits for room."""
    try:
        while True:
            with suppress(OSError):
                write_json(state_dir / FILE, {"version": 1, "pid": os.getpid(), **asdict(address)})
                await asyncio.Future()
            await asyncio.sleep(_RETRY)
    finally:
        with suppress(OSError):
            (state_dir / FILE).unlink()


def running_daemon(state_dir: Path) -> Address | None:
    try:
        written = json.loads((state_dir / FILE).read_bytes())
        with suppress(PermissionError):  # alive, and another user's
            os.kill(written["pid"], 0)
        return Address(written["url"], written["token"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
