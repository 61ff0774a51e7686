"""Keeping up to date what the next daemon takes over, on this machine or on another."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress

from pydantic import BaseModel, ValidationError

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.checks.acceptance import Acceptance
from ptzd.runtime.checks.schedule import CheckSchedule
from ptzd.runtime.clock import now
from ptzd.runtime.handover.holds import SavedHolds
from ptzd.runtime.handover.moves import SavedMoves
from ptzd.runtime.handover.transferable import Transferable
from ptzd.runtime.handover.views import SavedViews
from ptzd.runtime.storage.document import save_for_a_command

_INTERVAL = 2.0
_CLOCK_STEP = 0.5


class Handover:
    """The keeper of the documents that the next daemon takes over.

    Holds and the count of moves are kept only in a store that is shared.
    """

    def __init__(
        self, fleet: Fleet, checks: CheckSchedule, acceptance: Acceptance, context: SiteContext
    ) -> None:
        self._store = context.store
        self._clock = context.signals.steady_clock
        self._offset = self._clock() - now()
        shared = self._store.is_shared
        views = SavedViews(checks, acceptance, lends_references=shared)
        self._of_commands: list[Transferable] = [SavedHolds(fleet), views] if shared else []
        self._parts: list[Transferable] = [*self._of_commands, SavedMoves(fleet)] if shared else [views]
        self._saved: dict[str, BaseModel] = {}
        self._writing = asyncio.Lock()

    def restore(self, warn: Callable[[str], None]) -> None:
        """Take up each stored document. One that cannot be read is skipped with a warning."""
        for part in self._parts:
            try:
                if (content := self._store.read(part.name)) is not None:
                    part.restore(content, self._offset)
                self._saved[part.name] = part.describe(self._offset)
            except (OSError, ValidationError):
                warn(f"{self._store.place_of(part.name)} cannot be read, so ptzd starts without it")

    async def save(self) -> None:
        """Store all that commands have changed, or raise Failure."""
        await self._save(self._of_commands)

    async def run(self) -> None:
        """Store the changed documents every few seconds, and once more when cancelled."""
        try:
            while True:
                await asyncio.sleep(_INTERVAL)
                with suppress(Failure):  # the node tells of a lost etcd
                    await self._save(self._parts)
        finally:
            with suppress(Failure):
                await self._save(self._parts)

    async def _save(self, parts: Iterable[Transferable]) -> None:
        if abs((offset := self._clock() - now()) - self._offset) > _CLOCK_STEP:
            self._offset = offset
        for part in parts:
            async with self._writing:
                if (described := part.describe(self._offset)) != self._saved.get(part.name):
                    self._saved.pop(part.name, None)  # a write that fails may have landed all the same
                    await save_for_a_command(self._store, part.name, described.model_dump(mode="json"))
                    self._saved[part.name] = described
