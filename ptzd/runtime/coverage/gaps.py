"""How long each target really goes unwatched."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field

from ptzd.record.entries import EVIDENCE, ROUNDING, Evidence
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signals
from ptzd.site.model.site import Target

_LEAST_MEMORY = 60.0
_REFRESH = 10.0
GLANCE = 0.8


@dataclass
class Watch:
    """The record of when one target was watched, by which cameras, and with what gaps."""

    max_gap: float
    since: float
    """When it was last taken into view, or left; at first, when measuring began."""
    cameras: dict[str, tuple[Evidence, float]] = field(default_factory=dict)
    """Those that show it now, how that is known, and since when."""
    evidence: Evidence | None = None
    """Of the latest visit."""
    visits: dict[str, float] = field(default_factory=dict)
    """The end of each camera's latest visit that is over."""
    stayed_until: float = -math.inf
    """The end of the latest visit that was more than a glance."""
    overdue: bool = False
    promised: float | None = None
    recent: deque[tuple[float, float]] = field(default_factory=deque)
    """The end and length of recent gaps, each longer than all that follow it."""
    first_since: float = field(init=False)

    def __post_init__(self) -> None:
        self.first_since = self.since

    @property
    def ever_seen(self) -> bool:
        """Whether any camera is known to have shown the target."""
        return self.evidence is not None

    def unwatched_for(self, time: float) -> float:
        """Return the seconds since the target was last shown, or 0 while a camera shows it."""
        return 0.0 if self.cameras else max(0.0, time - self.since)

    def last_stay(self, time: float) -> float:
        """Return when the target was last watched for more than a glance."""
        if any(time - began >= GLANCE for _, began in self.cameras.values()):
            return time
        stayed_until = max(self.stayed_until, self.first_since)
        return stayed_until if self.cameras else min(stayed_until, self.since)

    def gap(self, time: float) -> float | None:
        """Return the longest of the recent gaps and the open one, or None until the target has been seen."""
        memory = max(_LEAST_MEMORY, 3 * (self.promised or 0))
        while self.recent and self.recent[0][0] < time - memory:
            self.recent.popleft()
        longest = self.recent[0][1] if self.recent else 0.0
        return round(max(longest, self.unwatched_for(time)), 3) if self.ever_seen else None

    def remember(self, end: float, length: float) -> None:
        """Add a gap that has ended, and drop the earlier ones that are no longer than it."""
        while self.recent and self.recent[-1][1] <= length:
            self.recent.pop()
        self.recent.append((end, length))
        self.gap(end)


class GapMeter:
    """The meter of when each target was last seen, with its recent gaps and its overdue alarm."""

    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self.watches: dict[str, Watch] = {}
        self._shown: dict[str, frozenset[str]] = {}
        self._evidence: dict[str, Evidence] = {}
        self._refreshed = now()

    def track(self, targets: Mapping[str, Target], earlier: Mapping[str, Watch] | None = None) -> None:
        """Measure exactly these targets from now on. `earlier` is what was known when the daemon last ran."""
        self.forget(self.watches.keys() - targets.keys())
        for name, target in targets.items():
            if name not in self.watches:
                self.watches[name] = (earlier or {}).get(name) or Watch(target.max_gap, now())
                self._signals.target.emit(name)
            self.watches[name].max_gap = target.max_gap

    def forget(self, names: Set[str]) -> None:
        """Stop measuring these targets."""
        for name in names:
            del self.watches[name]
            self._signals.target.emit(name)
        if names:
            self._shown = {camera: shown - names for camera, shown in self._shown.items()}

    def promise(self, name: str, gap: float | None) -> None:
        """Record the gap that the plan gives a target. None means that it gives none."""
        if (watch := self.watches.get(name)) and watch.promised != gap:
            watch.promised = gap
            self._signals.target.emit(name)

    def shown_by(self, camera: str) -> frozenset[str]:
        """Return the targets that a camera shows now."""
        return self._shown.get(camera, frozenset())

    def show(self, camera: str, targets: frozenset[str], time: float, evidence: Evidence) -> bool:
        """Record that a camera shows only these targets from `time` on, and return whether that is new."""
        before = self.shown_by(camera)
        same_evidence = self._evidence.get(camera) == evidence
        if targets == before and (same_evidence or not targets):
            return False
        self._shown[camera] = targets
        self._evidence[camera] = evidence
        for name in sorted(before - targets):
            self._end_visit(name, camera, time)
        for name in sorted(targets - before if same_evidence else targets):
            watch = self.watches[name]
            was_watched = bool(watch.cameras)
            watch.cameras[camera] = (evidence, watch.cameras.get(camera, (evidence, time))[1])
            self._note_cameras(name, watch, time, was_watched)
        return True

    def revoke(self, camera: str, targets: Set[str] | None, last_seen: Callable[[str], float | None]) -> None:
        """Take back `camera`'s visits to these targets, or with None to all, since each was `last_seen`."""
        targets = self.watches.keys() if targets is None else targets & self.watches.keys()
        self.show(camera, self.shown_by(camera) - targets, now(), self._evidence.get(camera, "assumed"))
        for name in sorted(name for name in targets if camera in self.watches[name].visits):
            watch = self.watches[name]
            seen = last_seen(name)
            watch.visits[camera] = min(watch.visits[camera], watch.first_since if seen is None else seen)
            if not watch.cameras:
                watch.since = min(watch.since, max(watch.visits.values()))
                self._signals.target.emit(name)

    def add_gap(self, seconds: float) -> None:
        """Add to every gap the seconds that the loop's clock missed while the machine was suspended."""
        for watch in self.watches.values():
            watch.since -= seconds
            watch.visits.clear()

    def tick(self) -> None:
        """Raise the alarm for overdue targets, and now and then republish those that have not changed."""
        time = now()
        refresh = time - self._refreshed >= _REFRESH
        self._refreshed = time if refresh else self._refreshed
        for name, watch in self.watches.items():
            if time - watch.since > watch.max_gap:
                self._check_overdue(name, watch, watch.unwatched_for(time))
            if refresh and time - watch.since >= _REFRESH:
                self._signals.target.emit(name)

    def restate(self, name: str, whole: Watch, time: float) -> None:
        """Update the watch of a line or an area from `whole`, which sums up its parts.

        No camera is said to show a line or an area itself.
        """
        watch = self.watches[name]
        before = (watch.since, bool(watch.cameras), watch.evidence)
        gap = watch.unwatched_for(time)
        gap_ended = not watch.cameras and (bool(whole.cameras) or whole.since > watch.since)
        if gap_ended:
            self._check_overdue(name, watch, gap)
            if watch.ever_seen:
                watch.remember(time, gap)
            if watch.overdue and whole.unwatched_for(time) <= watch.max_gap:
                self._signals.announce("target_recovered", target=name, gap=round(gap, 1))
                watch.overdue = False
        watch.since, watch.cameras = whole.since, whole.cameras
        watch.evidence, watch.visits = whole.evidence, whole.visits
        if before != (watch.since, bool(watch.cameras), watch.evidence):
            self._signals.target.emit(name)

    def _end_visit(self, name: str, camera: str, time: float) -> None:
        watch = self.watches[name]
        if time - watch.cameras.pop(camera)[1] >= GLANCE:
            watch.stayed_until = max(watch.stayed_until, time)
        watch.visits[camera] = max(watch.since, time)
        left = max(watch.visits.values())
        next_began = min((began for _, began in watch.cameras.values()), default=math.inf)
        if next_began <= left:
            self._note_cameras(name, watch, time, was_watched=True)
            return
        self._start_stretch(name, watch, left)
        if watch.cameras:
            self._note_cameras(name, watch, next_began, was_watched=False)

    def _note_cameras(self, name: str, watch: Watch, time: float, was_watched: bool) -> None:
        strongest = min((evidence for evidence, _ in watch.cameras.values()), key=EVIDENCE.index)
        time = max(time, watch.since)
        if not was_watched:
            gap = time - watch.since
            self._check_overdue(name, watch, gap)
            if watch.ever_seen:
                watch.remember(time, gap)
            if watch.overdue:
                self._signals.announce("target_recovered", target=name, gap=round(gap, 1))
            watch.overdue = False
        if not was_watched or strongest != watch.evidence:
            self._start_stretch(name, watch, time)
        watch.evidence = strongest

    def _start_stretch(self, name: str, watch: Watch, time: float) -> None:
        watch.since = time
        self._signals.target.emit(name)

    def _check_overdue(self, name: str, watch: Watch, gap: float) -> None:
        if not watch.overdue and gap > watch.max_gap + ROUNDING:
            watch.overdue = True
            self._signals.announce("target_overdue", warn=True, target=name, max_gap=watch.max_gap)
            self._signals.target.emit(name)
