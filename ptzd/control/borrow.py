"""Borrowing a camera from a running daemon."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from ptzd.control.address import Address
from ptzd.control.client import call
from ptzd.errors import Failure

_HOLD = 20.0
_RENEWAL = 5.0
_ANSWER = 10.0
"""The work must end before the hold does, also if the daemon is frozen and another node has taken over."""


@asynccontextmanager
async def borrowed(daemon: Address | None, camera: str) -> AsyncIterator[None]:
    """Keep the daemon's patrol off a camera for the length of a `with` block, if there is a daemon.

    The hold is short and renewed, so the patrol gets the camera back even if this process is killed.
    """
    if daemon is None:
        yield
        return
    borrower = asyncio.current_task()
    done = threading.Event()
    lost = []
    release_arguments: dict[str, str | None] = {"camera": camera}
    assert borrower

    def ask() -> None:
        release_arguments["hold"] = call(
            daemon, "borrow", {"camera": camera, "seconds": _HOLD}, seconds=_ANSWER
        ).get("hold")

    def renew() -> None:
        """Renew the hold until the work is done, and cancel the work if that fails.

        This runs in a thread, because on a slow machine a fit can block the loop for longer than a hold.
        """
        try:
            while not done.wait(_RENEWAL):
                ask()
        except Failure as error:
            lost.append(error)
            borrower.get_loop().call_soon_threadsafe(lambda: done.is_set() or borrower.cancel())

    await asyncio.to_thread(ask)
    renewing = asyncio.create_task(asyncio.to_thread(renew))
    try:
        await asyncio.sleep(1)  # for the daemon to stop the head
        yield
    except asyncio.CancelledError:
        if lost:
            raise Failure(f"the daemon took the camera back: {lost[0]}") from None
        raise
    finally:
        done.set()
        await renewing
        with suppress(Failure):
            await asyncio.to_thread(call, daemon, "release", release_arguments)
