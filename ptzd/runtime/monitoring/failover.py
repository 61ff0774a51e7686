"""Which cameras the plan may count on. A camera leaves quickly, and has to earn its way back."""

import math
from dataclasses import dataclass

from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signals

_SILENCE = 4.0
_FIRST_PROBATION = 5.0
_LONGEST_PROBATION = 600.0
_FORGIVEN_AFTER = 1800.0


@dataclass
class _Record:
    task: CameraTask
    added_at: float
    out_because: str | None = None
    well_since: float | None = None
    away_since: float | None = None
    """From its patrol, under a hold or a pause."""
    probation: float = 0.0
    failed_at: float = -math.inf


class Failover:
    """Owns the list of cameras that are left out of the plan, and their probation."""

    def __init__(self, fleet: Fleet, signals: Signals) -> None:
        self._fleet = fleet
        self._signals = signals
        self._records: dict[str, _Record] = {}

    @property
    def out(self) -> dict[str, str]:
        """With the reason for each."""
        return {name: record.out_because for name, record in self._records.items() if record.out_because}

    def review(self, share_after: float) -> bool:
        """Whether anything has changed."""
        before = self.out
        cameras = self._fleet.cameras
        for name in self._records.keys() - cameras.keys():
            del self._records[name]
        everyone_paused = self._fleet.paused.issuperset(cameras)
        for name, task in cameras.items():
            if name not in self._records or self._records[name].task is not task:
                self._records[name] = _Record(task, now())
            record = self._records[name]
            away = self._is_away_for_long(
                record, share_after, name in self._fleet.paused and not everyone_paused
            )
            record.out_because = "offline" if self._has_failed(record) else "held" if away else None
        after = self.out
        for name in sorted(after.keys() - before.keys()):
            self._signals.announce("failover", warn=True, camera=name, reason=after[name])
        for name in sorted((before.keys() - after.keys()) & cameras.keys()):
            self._signals.announce("camera_restored", camera=name)
        return after.keys() != before.keys()

    def _has_failed(self, record: _Record) -> bool:
        task = record.task
        time = now()
        record.well_since = (record.well_since or time) if task.working else None
        if record.out_because == "offline":
            return record.well_since is None or time - record.well_since < record.probation
        silent_since = max(record.added_at, task.controller.answered_at if task.controller else 0)
        if not (
            (task.controller and task.controller.stuck) or (task.error and time - silent_since >= _SILENCE)
        ):
            return False
        forgiven = time - record.failed_at > _FORGIVEN_AFTER
        record.probation = _FIRST_PROBATION if forgiven else min(2 * record.probation, _LONGEST_PROBATION)
        record.failed_at = time
        return True

    def _is_away_for_long(self, record: _Record, share_after: float, paused: bool) -> bool:
        """A hold says beforehand how long it will last."""
        hold = record.task.holds.top
        record.away_since = (record.away_since or now()) if hold or paused else None
        return (
            record.away_since is not None
            and (hold.expires if hold else now()) - record.away_since > share_after
        )
