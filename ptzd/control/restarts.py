"""Running one patrol after another in the same process, since a new broker and a restore each need a fresh start."""

import asyncio
from collections.abc import Callable, Coroutine
from pathlib import Path

from ptzd.backups.uploaded import restore_if_waiting
from ptzd.control.daemon import serving
from ptzd.errors import Failure
from ptzd.runtime.patrol import Patrol
from ptzd.site import Site

_TO_REPLY = 0.5
"""Seconds for the command that asks for a restart to be answered."""


async def serve_with_restarts(
    site: Site,
    site_path: Path,
    state_dir: Path,
    until_stopped: Callable[[Patrol, str], Coroutine[None, None, None]],
) -> None:
    """Serve until `until_stopped` returns. It is called for each patrol, with the console's address."""
    while True:
        _restore(state_dir)
        patrol = Patrol(site, state_dir)
        if not await _serve_until_restart(patrol, site_path, state_dir, until_stopped):
            return
        site = patrol.keeper.in_force.draft.file


async def _serve_until_restart(
    patrol: Patrol,
    site_path: Path,
    state_dir: Path,
    until_stopped: Callable[[Patrol, str], Coroutine[None, None, None]],
) -> bool:
    """Return whether another patrol is to follow."""
    asked = asyncio.Event()
    patrol.restart = asked.set
    goes_on = False
    async with serving(patrol, site_path, state_dir, lambda: goes_on) as url:
        stopping, restarting = (
            asyncio.create_task(until_stopped(patrol, url)),
            asyncio.create_task(asked.wait()),
        )
        await asyncio.wait([stopping, restarting], return_when=asyncio.FIRST_COMPLETED)
        if not stopping.done():
            await asyncio.wait([stopping], timeout=_TO_REPLY)
        goes_on = not stopping.done()
        stopping.cancel()
        restarting.cancel()
        if not goes_on:
            stopping.result()
    return goes_on


def _restore(state_dir: Path) -> None:
    try:
        restore_if_waiting(state_dir)
    except OSError as error:
        raise Failure(
            f"the backup in {state_dir} cannot be restored: {error.strerror}; mend that, and start again"
        ) from None
