"""The record's file, as the daemon uses it: writing in batches, tidying, and reading by time."""

import asyncio
import sqlite3
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from ptzd.errors import Failure
from ptzd.record import database, writing
from ptzd.record.calendar import Calendar
from ptzd.record.entries import Batch
from ptzd.record.incidents import Incident
from ptzd.runtime.signals import Signals
from ptzd.runtime.worker import Worker
from ptzd.site import Site

P = ParamSpec("P")
T = TypeVar("T")

_MOST_UNWRITTEN = 20_000
"""Entries of each kind that wait for a disk with room."""
_MOST_UNWRITTEN_VISITS = 500_000
_TIDY_EVERY = 900.0


class Journal:
    """The record's file, and what has yet to be written to it.

    With no state directory, nothing is kept.
    """

    def __init__(
        self, state_dir: Path | None, site: Callable[[], Site], signals: Signals, worker: Worker
    ) -> None:
        self.unwritten = Batch()
        self.has_a_file = False
        self.failure: str | None = None
        """Why the last write failed."""
        self._state_dir = state_dir
        self._site = site
        self._signals = signals
        self._worker = worker
        self._turn = asyncio.Lock()

    @property
    def calendar(self) -> Calendar:
        """The calendar of the site's time zone."""
        return Calendar(self._site().timezone)

    async def take_up(self) -> tuple[float | None, list[Incident]]:
        """Return when the last run ended, and the incidents that it left open."""
        try:
            if self._state_dir and (self._state_dir / database.FILE).exists():
                left = await asyncio.to_thread(writing.take_up, self._state_dir, self.calendar)
                self.has_a_file = True
                return left
        except (sqlite3.Error, OSError) as error:
            self._signals.warn_of_state(f"the history cannot be read: {error}")
        return None, []

    async def write(self) -> None:
        """Write all that waits. What cannot be written waits for the next try."""
        async with self._turn:
            batch, self.unwritten = self.unwritten, Batch()
            if self._state_dir is None:
                return
            try:
                await asyncio.to_thread(writing.add, self._state_dir, self.calendar, batch)
                self.failure, self.has_a_file = None, True
            except (sqlite3.Error, OSError) as error:
                batch.put_before(self.unwritten, _MOST_UNWRITTEN)
                while sum(len(chunk.visits) for chunk in self.unwritten.chunks) > _MOST_UNWRITTEN_VISITS:
                    del self.unwritten.chunks[0]
                if self.failure is None:
                    self._signals.warn_of_state(f"the history cannot be written: {error}")
                self.failure = str(error)

    async def keep_tidy(self) -> None:
        """Derive the figures of each day that is over, and drop what is too old."""
        state_dir, tidied_on = self._state_dir, ""
        while state_dir:
            await asyncio.sleep(_TIDY_EVERY)
            time, calendar = self._signals.steady_clock(), self.calendar
            try:
                while day := await asyncio.to_thread(writing.day_to_close, state_dir, calendar, time):
                    await self._worker.run(writing.close_day, state_dir, calendar, day)
                if tidied_on != calendar.day_of(time):
                    async with self._turn:
                        await asyncio.to_thread(
                            writing.prune, state_dir, calendar, self._site().operation.history_days
                        )
                    tidied_on = calendar.day_of(time)
            except (sqlite3.Error, OSError, Failure) as error:
                if self.failure is None:
                    self._signals.warn_of_state(f"the history cannot be tidied: {error}")

    async def rename_camera(self, name: str, to: str) -> None:
        """Move a camera's rows to its new name. A failure only gives a warning."""
        try:
            if self._state_dir:
                async with self._turn:
                    await asyncio.to_thread(writing.rename_camera, self._state_dir, self.calendar, name, to)
        except (sqlite3.Error, OSError) as error:
            self._signals.warn_of_state(f"the history of {to} stays under its old name, {name}: {error}")

    async def read(
        self, query: Callable[Concatenate[sqlite3.Connection, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T:
        """Call a quick function with the database, in a thread. Raises Failure."""
        return await asyncio.to_thread(partial(database.ask, self._folder, query, *arguments, **keywords))

    async def read_at_length(
        self, query: Callable[Concatenate[sqlite3.Connection, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T:
        """Call a slow function with the database, in another process. Raises Failure."""
        return await self._worker.run(partial(database.ask, self._folder, query, *arguments, **keywords))

    @property
    def _folder(self) -> Path:
        if self._state_dir is None:
            raise Failure("this patrol keeps no history")
        return self._state_dir
