"""Which cameras the plan may count on. A camera leaves quickly, and has to earn its way back."""

import math
from dataclasses import dataclass

from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.health import Health
from ptzd.runtime.cameras.holds import Hold
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signals

_BLIND = "it cannot see"
_SILENCE = 4.0
_FIRST_PROBATION = 5.0
_LONGEST_PROBATION = 600.0
_FORGIVEN_AFTER = 1800.0


@dataclass
class _Record:
    out_because: str | None = None
    well_since: float | None = None
    away_since: float | None = None
    """From its patrol, under a hold or a pause."""
    probation: float = 0.0
    failed_at: float = -math.inf


class Failover:
    """The list of cameras that are left out of the plan, with their probation."""

    def __init__(self, fleet: Fleet, signals: Signals) -> None:
        self._fleet = fleet
        self._signals = signals
        self._records: dict[str, _Record] = {}

    @property
    def out(self) -> dict[str, str]:
        """The cameras that are left out of the plan, with the reason for each."""
        return {name: record.out_because for name, record in self._records.items() if record.out_because}

    def review(self, share_after: float) -> bool:
        """Decide again which cameras are left out, and return whether that list has changed.

        A camera that is held or paused for more than `share_after` seconds is left out too.
        """
        before = self.out
        cameras = self._fleet.cameras
        for name in self._records.keys() - cameras.keys():
            del self._records[name]
        everyone_paused = self._fleet.paused.issuperset(cameras)
        for name, task in cameras.items():
            record = self._records.setdefault(name, _Record())
            paused = name in self._fleet.paused and not everyone_paused
            away = self._is_away_for_long(record, self._fleet.holds[name].top, share_after, paused)
            failure = (
                "its privacy zones are not known" if task.health.closed else _failure(record, task.health)
            )
            record.out_because = failure or (
                _BLIND if task.sight.fault or task.health.lost else "held" if away else None
            )
        after = self.out
        for name in sorted(after.keys() - before.keys()):
            self._signals.announce("failover", warn=True, camera=name, reason=after[name])
        for name in sorted((before.keys() - after.keys()) & cameras.keys()):
            self._signals.announce("camera_restored", camera=name)
        return after.keys() != before.keys()

    def _is_away_for_long(self, record: _Record, hold: Hold | None, share_after: float, paused: bool) -> bool:
        """Return whether a hold or a pause keeps the camera off its patrol for over `share_after` seconds.

        A hold says beforehand how long it will last.
        """
        record.away_since = (record.away_since or now()) if hold or paused else None
        return (
            record.away_since is not None
            and (hold.expires if hold else now()) - record.away_since > share_after
        )


def _failure(record: _Record, health: Health) -> str | None:
    time = now()
    out_of_moves = time < health.out_of_moves_until
    record.well_since = (record.well_since or time) if health.working and not out_of_moves else None
    if record.out_because not in (None, "held", _BLIND):
        on_probation = record.well_since is None or time - record.well_since < record.probation
        return record.out_because if on_probation else None
    offline = health.stuck or (health.error and time - health.answered_at >= _SILENCE)
    if not (offline or out_of_moves):
        return None
    forgiven = time - record.failed_at > _FORGIVEN_AFTER
    record.probation = _FIRST_PROBATION if forgiven else min(2 * record.probation, _LONGEST_PROBATION)
    record.failed_at = time
    return "offline" if offline else "out of moves"
