"""Gaps by the user's names. A line or an area is as long unwatched as the longest unwatched of its parts."""

from collections import ChainMap, defaultdict
from collections.abc import Iterable, Mapping, Set
from functools import partial
from typing import Any

from ptzd.planning.plan import Promise
from ptzd.record.entries import EVIDENCE, Demand, Evidence
from ptzd.runtime.clock import now
from ptzd.runtime.coverage.gaps import GapMeter, Watch
from ptzd.runtime.coverage.visit_log import VisitLog
from ptzd.runtime.signals import Signals
from ptzd.site.model.part import parts_among, whole, wholes
from ptzd.site.model.site import Target


class _Silent(Signals):
    def announce(self, kind: str, *, warn: bool = False, **details: Any) -> None:
        pass


class SiteMeter:
    """The gap meter of a whole site. It is told about parts, and reports whole lines and areas."""

    def __init__(self, signals: Signals) -> None:
        self._targets = GapMeter(signals)
        self._parts = GapMeter(_Silent())
        self.watches = self._targets.watches
        self.planned = ChainMap(self._parts.watches, self.watches)
        """By the names that tours have."""
        self.log = VisitLog()
        self.demands_changed_at: float | None = None
        """When `demands` last became outdated, until it is called."""
        self._unseen: dict[str, str] = {}
        """By whole: why the usual plan leaves out all or some of it."""
        self._sizes: dict[str, float] = {}
        self._planned_gaps: Mapping[str, float | None] = {}
        self._overtimes: Mapping[str, float] = {}
        self._counted: dict[str, dict[str, float]] = {}
        """By whole: the parts that it is judged by, and each one's share of those."""

    def track(self, targets: Mapping[str, Target], earlier: Mapping[str, Watch] | None = None) -> None:
        """Measure exactly these targets and parts. `earlier` is what was known when the daemon last ran."""
        parts = parts_among(targets)
        shapes = {whole(name): part for name, part in parts.items()}
        points = {name: target for name, target in targets.items() if name not in parts} if parts else targets
        was_a_point = (shapes.keys() & self.watches.keys()) - self._counted.keys()
        self._targets.forget(was_a_point | (self._counted.keys() & points.keys()))
        self._targets.track({**points, **shapes}, earlier)
        known = {name: self.watches[whole(name)] for name in parts.keys() - self._parts.watches.keys()}
        self._parts.track(
            parts,
            {
                name: Watch(0, now() - whole_watch.unwatched_for(now()), evidence=whole_watch.evidence)
                for name, whole_watch in known.items()
            },
        )
        self._sizes = {name: part.size for name, part in parts.items()}
        self._count({part_name for counted in self._counted.values() for part_name in counted}, shapes)

    def expect(self, standing: Mapping[str, Promise], in_force: Mapping[str, Promise]) -> None:
        """Choose the parts by which each line or area is judged.

        A part counts if the usual plan shows it. So a stretch raises an alarm only if a failure blinds it.
        """
        added = {part for counted in self._counted.values() for part in counted if part not in standing}
        promised = {
            name
            for name in self._sizes
            for plan in (standing, in_force)
            if name in plan and plan[name].gap is not None
        }
        self._unseen = {
            whole(name): promise.why or "" for name, promise in standing.items() if promise.gap is None
        }
        self._count(added | promised, self._counted)

    def allow(self, overtimes: Mapping[str, float]) -> None:
        """Note the targets that detours may leave until their `max_gap`, and for how many seconds more."""
        if overtimes or self._overtimes:
            self._overtimes = overtimes
            self.promise(self._planned_gaps)

    def promise(self, gaps: Mapping[str, float | None]) -> None:
        """Take the gaps that the plan gives."""
        self._planned_gaps, of_parts = gaps, defaultdict(list)
        for name, gap in gaps.items():
            if gap is not None and name in self._overtimes and name in self.planned:
                gap = max(gap, self.planned[name].max_gap + self._overtimes[name])
            if name in self.watches:
                self._targets.promise(name, gap)
            else:
                of_parts[whole(name)].append(gap)
        for name, part_gaps in of_parts.items():
            self._targets.promise(name, max((gap for gap in part_gaps if gap is not None), default=None))

    def unwatched_for(self, targets: Set[str], time: float) -> dict[str, float]:
        """Return how long each of these has gone unwatched, by the names that tours have."""
        watches = self.watches | self._parts.watches
        return {name: watches[name].unwatched_for(time) for name in targets if name in watches}

    def shown_by(self, camera: str) -> frozenset[str]:
        """Return the targets that a camera shows, including each line or area of which it shows a part."""
        return self._targets.shown_by(camera).union(wholes(self._parts.shown_by(camera)))

    def planned_shown_by(self, camera: str) -> frozenset[str]:
        """Return the targets and parts that a camera shows, by the names that tours have."""
        return self._targets.shown_by(camera) | self._parts.shown_by(camera)

    def show(self, camera: str, targets: frozenset[str], time: float, evidence: Evidence) -> bool:
        """Record that a camera shows only these targets from `time` on, and return whether that is new."""
        self.log.show(camera, targets, time, evidence)
        parts = frozenset(name for name in targets if name in self._sizes)
        before = self._parts.shown_by(camera)
        if news := self._parts.show(camera, parts, time, evidence):
            self._sum_up(wholes(before | parts), time)
        return self._targets.show(camera, targets - parts, time, evidence) or news

    def hide(self, camera: str, time: float) -> None:
        """Record that a camera shows nothing from `time` on.

        The time may be past, because a camera that fails counts only up to its last answer.
        """
        self.show(camera, frozenset(), time, "assumed")

    def revoke(self, camera: str, targets: Set[str] | None, time: float) -> None:
        """Take back what `camera` showed after `time`: of these targets, or with None of all."""
        self.log.withdraw(camera, targets, time)
        last_seen = partial(self.log.last_seen, camera, time=time)
        self._parts.revoke(camera, targets, last_seen)
        points = (self.watches.keys() if targets is None else targets) - self._counted.keys()
        self._targets.revoke(camera, points, last_seen)
        self._sum_up(self._counted, now())

    def add_gap(self, seconds: float) -> None:
        """End every visit, and add to every gap the seconds for which the machine was suspended."""
        for camera in self.log.cameras_showing:
            self.hide(camera, now())
        self._parts.add_gap(seconds)
        self._targets.add_gap(seconds)
        self._sum_up(self._counted, now())

    def tick(self) -> None:
        """Raise the alarm for targets that have become overdue."""
        self._targets.tick()

    def demands(self) -> dict[str, Demand]:
        """Return what is asked for each target, and how much of it the usual plan shows."""
        self.demands_changed_at = None
        demands = {}
        for name, watch in self.watches.items():
            parts, why = self._counted.get(name), self._unseen.get(name)
            seen = 1.0 if why is None else sum(self._sizes[part] for part in parts or ())
            demands[name] = Demand(watch.max_gap, parts, round(max(0.0, 1 - seen), 4), why or "")
        return demands

    def _count(self, parts: Set[str], shapes: Iterable[str]) -> None:
        counted: dict[str, dict[str, float]] = {name: {} for name in shapes}
        for name in parts & self._sizes.keys():
            counted[whole(name)][name] = self._sizes[name]
        totals = {name: sum(sizes.values()) for name, sizes in counted.items()}
        before = self._counted
        self.demands_changed_at = now()
        self._counted = {
            name: {part: size / totals[name] for part, size in sizes.items()}
            for name, sizes in counted.items()
        }
        self._sum_up(
            [name for name, sizes in counted.items() if sizes.keys() != before.get(name, {}).keys()], now()
        )

    def _sum_up(self, names: Iterable[str], time: float) -> None:
        for name in names:
            parts = [self._parts.watches[part_name] for part_name in self._counted[name]]
            watch = self.watches[name]
            summed = Watch(watch.max_gap, time - watch.unwatched_for(time), evidence=watch.evidence)
            if parts:
                waiting = [part for part in parts if not part.cameras]
                stalest = min(waiting or parts, key=lambda part: part.since)
                summed.since = stalest.since if waiting else watch.since if watch.cameras else time
                summed.visits = dict(stalest.visits)
                summed.cameras = (
                    {} if waiting else {camera: how for part in parts for camera, how in part.cameras.items()}
                )
                summed.evidence = max((part.evidence for part in parts), key=(*EVIDENCE, None).index)
            self._targets.restate(name, summed, time)
