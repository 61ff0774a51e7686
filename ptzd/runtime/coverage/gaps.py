"""How long each target really goes unwatched."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signal, Signals
from ptzd.site.model.site import Target

_LEAST_MEMORY = 60.0
_REFRESH = 10.0


@dataclass(frozen=True)
class Stretch:
    """A finished stretch of watching or of not watching, on the loop's clock."""

    target: str
    watched: bool
    start: float
    end: float


@dataclass
class Watch:
    max_gap: float
    since: float
    """When it was last taken into view, or left; at first, when measuring began."""
    cameras: set[str] = field(default_factory=set)
    ever_seen: bool = False
    overdue: bool = False
    promised: float | None = None
    recent: deque[tuple[float, float]] = field(default_factory=deque)
    """The end and length of recent gaps, each longer than all that follow it."""

    def unwatched_for(self, time: float) -> float:
        return 0.0 if self.cameras else max(0.0, time - self.since)

    def gap(self, time: float) -> float | None:
        """The longest of the recent gaps and the open one. None until the target has been seen."""
        memory = max(_LEAST_MEMORY, 3 * (self.promised or 0))
        while self.recent and self.recent[0][0] < time - memory:
            self.recent.popleft()
        longest = self.recent[0][1] if self.recent else 0.0
        return round(max(longest, self.unwatched_for(time)), 3) if self.ever_seen else None

    def remember(self, end: float, length: float) -> None:
        while self.recent and self.recent[-1][1] <= length:
            self.recent.pop()
        self.recent.append((end, length))
        self.gap(end)


class GapMeter:
    """Owns when each target was last seen, its recent gaps and its overdue alarm."""

    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self.watches: dict[str, Watch] = {}
        self.stretch_ended = Signal[Stretch]()
        self._shown: dict[str, frozenset[str]] = {}
        self._refreshed = now()

    def track(self, targets: Mapping[str, Target]) -> None:
        gone = self.watches.keys() - targets.keys()
        for name in gone:
            del self.watches[name]
            self._signals.target.emit(name)
        for name, target in targets.items():
            if name not in self.watches:
                self.watches[name] = Watch(target.max_gap, now())
                self._signals.target.emit(name)
            self.watches[name].max_gap = target.max_gap
        self._shown = {camera: shown - gone for camera, shown in self._shown.items()}

    def promise(self, name: str, gap: float | None) -> None:
        if (watch := self.watches.get(name)) and watch.promised != gap:
            watch.promised = gap
            self._signals.target.emit(name)

    def shown_by(self, camera: str) -> frozenset[str]:
        return self._shown.get(camera, frozenset())

    def show(self, camera: str, targets: frozenset[str], time: float) -> None:
        """From `time` on, `camera` is settled on these targets and no others."""
        before, self._shown[camera] = self.shown_by(camera), targets
        for name in sorted(before ^ targets):
            watch = self.watches[name]
            was_watched = bool(watch.cameras)
            watch.cameras ^= {camera}
            if bool(watch.cameras) != was_watched:
                self._turn(name, watch, max(time, watch.since))

    def lateness(self, name: str, time: float) -> float:
        """If the target were next seen at `time`."""
        watch = self.watches.get(name)
        return (time - (now() if watch.cameras else watch.since)) / watch.max_gap if watch else 0.0

    def tick(self) -> None:
        time = now()
        refresh = time - self._refreshed >= _REFRESH
        self._refreshed = time if refresh else self._refreshed
        for name, watch in self.watches.items():
            self._check_overdue(name, watch, time)
            if refresh and time - watch.since >= _REFRESH:
                self._signals.target.emit(name)

    def _turn(self, name: str, watch: Watch, time: float) -> None:
        self.stretch_ended.emit(Stretch(name, not watch.cameras, watch.since, time))
        if watch.cameras:
            gap = time - watch.since
            if watch.ever_seen:
                watch.remember(time, gap)
            if watch.overdue:
                self._signals.announce("target_recovered", target=name, gap=round(gap, 1))
            watch.ever_seen = True
            watch.overdue = False
        watch.since = time
        self._signals.target.emit(name)

    def _check_overdue(self, name: str, watch: Watch, time: float) -> None:
        if not watch.overdue and watch.unwatched_for(time) > watch.max_gap:
            watch.overdue = True
            self._signals.announce("target_overdue", warn=True, target=name, max_gap=watch.max_gap)
            self._signals.target.emit(name)
