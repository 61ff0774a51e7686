"""Noting who does what while the daemon runs."""

import asyncio
import math
import re
import sqlite3
from collections.abc import Callable, Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

import structlog

from ptzd.access import activity
from ptzd.access.activity import Act, Kind
from ptzd.access.identity import Identity
from ptzd.runtime.clock import wait_for

_SAME_WITHIN = {"steering": 60.0, "change": 60.0, "history": 300.0, "login": 300.0}
_MOST_WAITING = 10_000
_MOST_OPEN = 2000
_PAUSE = 2.0
_DAY = 86_400
log = structlog.get_logger()


class ActivityLog:
    """Collects acts in memory, merges those that repeat, and writes them in the background."""

    def __init__(self, state_dir: Path | None, clock: Callable[[], float]) -> None:
        self.days_kept: float | None = None
        self.state_dir = state_dir
        self._clock = clock
        self._open: dict[Hashable, Act] = {}
        self._unwritten: dict[str, Act] = {}
        self._has_news = asyncio.Event()
        self._writing = asyncio.Lock()
        self._has_failed = False
        self._began_at = clock(), asyncio.get_running_loop().time()

    def note(
        self,
        who: Identity,
        kind: Kind,
        action: str,
        subject: str = "",
        details: dict[str, Any] | None = None,
        *,
        refused: str | None = None,
        may_repeat: bool = False,
    ) -> None:
        """Put an act on record.

        With `may_repeat`, one entry stands for all like it that follow closely, such as a spell of steering.
        """
        reason = refused and re.sub(r"\d+", "", refused)  # it may count seconds down
        time, key = round(self._clock(), 3), (who.name, who.address, kind, action, subject, reason)
        act = self._open.pop(key, None)
        if act and may_repeat and 0 <= time - (act.until or act.time) < _SAME_WITHIN[kind]:
            act.until, act.times, act.details = time, act.times + 1, details or {}
        else:
            act = Act(
                time,
                who.name,
                who.address,
                kind,
                action,
                subject[:200],
                details or {},
                refused and refused[:300],
            )
        if may_repeat:
            self._open[key] = act
        if len(self._open) > _MOST_OPEN:
            del self._open[next(iter(self._open))]
        if len(self._unwritten) < _MOST_WAITING:
            self._unwritten[act.id] = act
        self._has_news.set()

    async def run(self) -> None:
        """Write new acts every few seconds until cancelled, and once more at the end."""
        try:
            while True:
                await wait_for(self._has_news, math.inf)
                await self.write()
                await asyncio.sleep(_PAUSE)
        finally:
            await self.write()

    async def write(self) -> None:
        """Write what is waiting. If that fails, it is kept for the next try."""
        async with self._writing:
            acts, self._unwritten = self._unwritten, {}
            if not (acts and self.state_dir):
                return
            # A clock that jumps ahead must not empty the record.
            time = min(
                self._clock(), self._began_at[0] + asyncio.get_running_loop().time() - self._began_at[1]
            )
            keep_from = time - _DAY * self.days_kept if self.days_kept else 0.0
            try:
                await asyncio.to_thread(
                    activity.add, self.state_dir, list(map(replace, acts.values())), keep_from
                )
                self._has_failed = False
            except (sqlite3.Error, OSError) as error:
                if not self._has_failed:
                    log.warning("activity_not_written", reason=str(error))
                self._unwritten, self._has_failed = acts | self._unwritten, True
                self._has_news.set()
