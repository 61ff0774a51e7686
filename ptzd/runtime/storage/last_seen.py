"""When each target was last seen, so that the time for which the daemon was down counts as a gap."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, FiniteFloat, ValidationError

from ptzd.record.entries import Evidence
from ptzd.runtime.clock import now
from ptzd.runtime.coverage.gaps import Watch
from ptzd.runtime.coverage.meter import SiteMeter
from ptzd.runtime.storage.store import Store

FILE = "last-seen.json"
_INTERVAL = 2.0
_TARGETS_A_SECOND = 500


class _Saved(BaseModel):
    version: Literal[1]
    targets: dict[str, tuple[FiniteFloat, Evidence | None, bool]]
    """The Unix time since which it is unwatched, the evidence of its last visit, and whether it is overdue."""


class LastSeen:
    """The document of when each target was last seen.

    After a crash it is a few seconds old, which makes gaps too long and never too short.
    """

    def __init__(self, store: Store, meter: SiteMeter, clock: Callable[[], float]) -> None:
        self._store = store
        self._meter = meter
        self._clock = clock

    def load(self, warn: Callable[[str], None]) -> dict[str, Watch]:
        """Return each target's watch as the last run left it. If the file is damaged, warn and return none."""
        try:
            content = self._store.read(FILE)
            saved = {} if content is None else _Saved.model_validate_json(content).targets
        except (OSError, ValidationError):
            warn(f"{self._store.place_of(FILE)} cannot be read, so gaps are measured from now")
            return {}
        unix_now = self._clock()
        return {
            name: Watch(0.0, now() - max(0.0, unix_now - since), evidence=evidence, overdue=overdue)
            for name, (since, evidence, overdue) in saved.items()
        }

    async def run(self) -> None:
        """Save the document every few seconds, and once more, durably, when cancelled."""
        try:
            while True:
                await asyncio.sleep(max(_INTERVAL, len(self._meter.watches) / _TARGETS_A_SECOND))
                await self._save(durable=False)
        finally:
            await self._save(durable=True)

    async def _save(self, *, durable: bool) -> None:
        time = now()
        unix_now = self._clock()
        targets = {
            name: (round(unix_now - watch.unwatched_for(time), 2), watch.evidence, watch.overdue)
            for name, watch in self._meter.watches.items()
        }
        with suppress(OSError):  # the history tells of a full disk
            await self._store.write(FILE, {"version": 1, "targets": targets}, durable=durable)
