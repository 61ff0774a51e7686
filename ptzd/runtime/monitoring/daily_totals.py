"""Adding up what happens, for the history."""

import asyncio
import sqlite3
from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now
from ptzd.runtime.coverage.gaps import Stretch, Watch
from ptzd.runtime.coverage.meter import SiteMeter
from ptzd.runtime.signals import Signals
from ptzd.runtime.storage import history
from ptzd.site import Site

_SAMPLE = 1.0
_WRITE = 30.0
_MOST_UNWRITTEN = 200_000
_Tallies = dict[tuple[str, str], dict[str, float]]
"""By day and name, then by column."""


class DailyTotals:
    """Owns the totals that have yet to be written to the history."""

    def __init__(
        self,
        state_dir: Path | None,
        site: Callable[[], Site],
        fleet: Fleet,
        meter: SiteMeter,
        signals: Signals,
        cause_of: Callable[[str], str],
    ) -> None:
        self._state_dir = state_dir
        self._site = site
        self._fleet = fleet
        self._meter = meter
        self._signals = signals
        self.moves = Counter[str]()
        self.breaches = Counter[str]()
        """Both since the start."""
        self._breach_unwritten = False
        self._cause_of = cause_of
        self._open_breaches: dict[str, tuple[str, float, float, float, str]] = {}
        """By target: the day, the start in Unix time, the gap so far, the `max_gap` and the cause."""
        self._breach_rows: deque[history.Row] = deque(maxlen=_MOST_UNWRITTEN)
        self._unwritten: dict[str, _Tallies] = {table: {} for table in history.COLUMNS}
        self._day = self._today()
        self._counted_to = now()
        self._failing = False
        self._writing = asyncio.Lock()
        meter.stretch_ended.connect(self._count)
        signals.moving.connect(self._on_moving)
        signals.event.connect(self._on_event)

    async def run(self) -> None:
        sampled = written = now()
        try:
            while True:
                await asyncio.sleep(_SAMPLE)
                seconds = now() - sampled
                for name, task in self._fleet.cameras.items():
                    down = task.health.error or task.health.stuck
                    self._add("cameras", self._day, name, running=seconds, downtime=seconds if down else 0)
                sampled = now()
                if self._breach_unwritten or sampled - written >= _WRITE or self._today() != self._day:
                    written = sampled
                    await self._write()
        finally:
            await self._write()

    async def rename_camera(self, name: str, to: str) -> None:
        self.moves[to] += self.moves.pop(name, 0)
        await self._write()
        try:
            if self._state_dir:
                await asyncio.to_thread(history.rename_camera, self._state_dir, name, to)
        except (sqlite3.Error, OSError) as error:
            self._signals.warn_of_state(f"the history of {to} stays under its old name, {name}: {error}")

    def _today(self) -> str:
        return self._site().local_time(self._signals.steady_clock()).date().isoformat()

    def _add(self, table: str, day: str, name: str, **amounts: float) -> None:
        tallies = self._unwritten[table]
        if (tally := tallies.get((day, name))) is None:
            tally = tallies[day, name] = dict.fromkeys(history.COLUMNS[table], 0)
        for column, amount in amounts.items():
            if column not in ("worst_gap", "max_gap"):
                tally[column] += amount
            elif amount > tally[column]:
                tally[column] = amount

    def _count(self, stretch: Stretch) -> None:
        if stretch.evidence:
            uncounted = stretch.share * max(0.0, stretch.end - max(stretch.start, self._counted_to))
            self._add(
                "targets", self._day, stretch.target, watched=uncounted, **{stretch.evidence: uncounted}
            )
        else:
            self._add("targets", self._day, stretch.target, worst_gap=stretch.end - stretch.start)
            if breach := self._open_breaches.get(stretch.target):
                day, start, so_far, max_gap, cause = breach
                gap = max(so_far, stretch.end - stretch.start)
                self._open_breaches[stretch.target] = (day, start, gap, max_gap, cause)
                self._breach_rows.append((day, stretch.target, start, gap, max_gap, cause))
                if not self._meter.watches[stretch.target].overdue:
                    del self._open_breaches[stretch.target]

    def _on_moving(self, name: str) -> None:
        if (task := self._fleet.cameras.get(name)) and task.controller and task.controller.moving:
            self._add("cameras", self._day, name, moves=1)
            self.moves[name] += 1

    def _on_event(self, event: dict[str, Any]) -> None:
        if event["type"] == "target_overdue":
            self._add("targets", self._day, event["target"], breaches=1)
            self.breaches[event["target"]] += 1
            self._breach_unwritten = True  # or a crash would lose it, as the target stays overdue
            self._open_breach(event["target"], self._meter.watches[event["target"]])

    def _open_breach(self, name: str, watch: Watch) -> None:
        start = round(self._signals.steady_clock() - (now() - watch.since))
        self._open_breaches[name] = (self._day, start, 0.0, watch.max_gap, self._cause_of(name))

    async def _write(self) -> None:
        async with self._writing:
            await self._write_now()

    async def _write_now(self) -> None:
        """What cannot be written waits for the next try."""
        self._breach_unwritten = False
        self.breaches = Counter(
            {name: own for name, own in self.breaches.items() if name in self._meter.watches}
        )
        self._open_breaches = {
            name: own for name, own in self._open_breaches.items() if name in self._meter.watches
        }
        for name, watch in self._meter.watches.items():
            self._add("targets", self._day, name, max_gap=watch.max_gap)
        for stretch in self._meter.open_stretches():
            self._count(stretch)
        self._day = self._today()
        self._counted_to = now()
        writing = self._unwritten
        self._unwritten = {table: {} for table in history.COLUMNS}
        breaches = list(self._breach_rows)
        self._breach_rows.clear()
        if self._state_dir is None:
            return
        rows: dict[str, list[history.Row]] = {
            table: [(*key, *own.values()) for key, own in writing[table].items()] for table in writing
        }
        try:
            await asyncio.to_thread(
                history.add, self._state_dir, rows, self._site().operation.history_days, breaches
            )
            self._failing = False
        except (sqlite3.Error, OSError) as error:
            if not self._failing:
                self._signals.warn_of_state(f"the history cannot be written: {error}")
            self._failing = True
            self._breach_rows.extendleft(reversed(breaches))
            for table, tallies in writing.items():
                for (day, name), amounts in list(tallies.items())[-_MOST_UNWRITTEN:]:
                    self._add(table, day, name, **amounts)
