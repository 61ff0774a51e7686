"""The visits that the record has yet to be given. Times are on the loop's clock."""

from collections import defaultdict, deque
from collections.abc import Set

from ptzd.record.entries import Evidence, Visit, Withdrawal
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signal

_REMEMBERED = 150
"""Visits of each camera. They reach back to its last good picture, unless checks are many minutes apart."""


class VisitLog:
    """The log of each camera's visit that is under way, and of its latest ones."""

    def __init__(self) -> None:
        self.withdrawn = Signal[Withdrawal]()
        self.withdrawn_from: dict[str, tuple[float, float]] = {}
        """By camera: how far back its latest withdrawals reached, and when they came."""
        self._open: dict[str, Visit] = {}
        self._latest: dict[str, deque[Visit]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._ended: list[Visit] = []
        self._withdrawals: list[Withdrawal] = []

    @property
    def has_withdrawals(self) -> bool:
        """Whether any withdrawal is waiting to be handed over."""
        return bool(self._withdrawals)

    @property
    def cameras_showing(self) -> list[str]:
        """The cameras that have a visit under way."""
        return list(self._open)

    def show(self, camera: str, targets: frozenset[str], time: float, evidence: Evidence) -> None:
        """Record that a camera shows these targets and no others from `time` on."""
        if visit := self._open.get(camera):
            if (visit.targets, visit.evidence) == (targets, evidence):
                return
            del self._open[camera]
            time = max(time, visit.start)
            self._latest[camera].append(visit._replace(end=time))
            if time < visit.end:  # the record has it up to then, but the camera had stopped answering
                self._withdrawals.append(Withdrawal(camera, visit.targets - targets, time, visit.end))
            else:
                self._ended.append(visit._replace(start=visit.end, end=time))
        if targets:
            self._open[camera] = Visit(camera, targets, time, time, evidence)

    def withdraw(self, camera: str, targets: Set[str] | None, time: float) -> None:
        """Take back what `camera` showed after `time`: of these targets, or with None of all."""
        if visit := self._open.get(camera):
            self.show(
                camera, frozenset() if targets is None else visit.targets - targets, now(), visit.evidence
            )
        self._withdrawals.append(
            Withdrawal(camera, None if targets is None else frozenset(targets), time, now())
        )
        self.withdrawn.emit(self._withdrawals[-1])
        earlier, when = self.withdrawn_from.get(camera, (time, now()))
        self.withdrawn_from[camera] = min(time, earlier) if now() - when < 1 else time, now()

    def last_seen(self, camera: str, target: str, time: float) -> float | None:
        """Return when `camera` last showed a target, up to `time`. None if it had not yet."""
        latest = self._latest[camera]
        for visit in reversed(latest):
            if visit.start < time and target in visit.targets:
                return min(visit.end, time)
        return time if len(latest) == _REMEMBERED else None

    def take(self, until: float) -> tuple[list[Visit], list[Withdrawal]]:
        """Hand over all that is new. A visit that is under way is handed over up to `until`."""
        visits, withdrawals = self._ended, self._withdrawals
        self._ended, self._withdrawals = [], []
        for camera, visit in self._open.items():
            if visit.end < until:  # here, `end` is how far it has been handed over
                visits.append(visit._replace(start=visit.end, end=until))
                self._open[camera] = visit._replace(end=until)
        return visits, withdrawals
