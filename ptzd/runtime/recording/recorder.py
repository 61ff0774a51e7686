"""Noting what happens, for the record."""

import asyncio
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from ptzd.errors import BadInput
from ptzd.planning.plan import Plan
from ptzd.record import reading
from ptzd.record.entries import CameraState, Chunk
from ptzd.record.incidents import Incident
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.recording import causes
from ptzd.runtime.recording.blame import Blame
from ptzd.runtime.recording.incident_log import IncidentLog
from ptzd.runtime.recording.journal import Journal
from ptzd.runtime.recording.spans import Spans

_WRITE_EVERY = 30.0
_LEAST_PAUSE = 2.0
_REVIEW_EVERY = 0.9
_STALLED = 5.0
"""Seconds without a tick from which the daemon counts as not running."""
_CLOCK_STEP = 1.0
_WITHDRAWN_WITH = 5.0
"""Seconds between a withdrawal and the fault that it belongs to, at most."""
_ELSEWHERE = 90.0
"""If targets were seen this long after the record ends, another node was running."""


class Recorder:
    """The keeper of the record while the patrol runs: its clock, its open spans and its incidents."""

    def __init__(
        self,
        journal: Journal,
        fleet: Fleet,
        context: SiteContext,
        plans: Callable[[], tuple[Plan | None, Plan | None]],
        storage_failure: Callable[[], str | None],
    ) -> None:
        """Start listening for moves and events. `plans` gives the standing plan and the plan in force."""
        self.journal = journal
        self.incidents = IncidentLog()
        self.moves = Counter[str]()
        self.breaches = Counter[str]()
        """Both since the start, for the metrics."""
        self._fleet = fleet
        self._meter = context.meter
        self._clock = context.signals.steady_clock
        self._plans = plans
        self._storage_failure = storage_failure
        self._spans = Spans()
        self._blame = Blame(self.incidents)
        self._offset = self._clock() - now()
        """From the loop's clock to the record's. It changes only between two chunks."""
        self._chunk_start = self._ticked_at = now()
        self._reviewed_at = -math.inf
        self._chunk_moves = Counter[str]()
        self._reviewed_plans: tuple[Plan | None, Plan | None] = (None, None)
        self._shortfalls: list[Incident] = []
        self._briefly_overdue: dict[str, float] = {}
        """Since the last review, each with a time well into its gap."""
        self._has_news = asyncio.Event()
        context.signals.moving.connect(self._count_move)
        context.signals.event.connect(self._note_event)

    @property
    def time(self) -> float:
        """The present Unix time, by the record's clock."""
        return now() + self._offset

    async def begin(self) -> None:
        """Take up the last run's record. Call this once the meter knows when each target was last seen."""
        waits = [watch.unwatched_for(now()) for watch in self._meter.watches.values() if watch.ever_seen]
        time, seen_at = self.time, self.time - min(waits, default=math.inf)
        self._review_demands(self._chunk_start)
        ended, lasting = await self.journal.take_up()
        ran_until = max(ended or -math.inf, seen_at)
        is_continued = ended is not None and ran_until - ended < _ELSEWHERE
        self.incidents.resume(lasting, ended or time, time, may_last=is_continued)
        if _STALLED < time - ran_until < math.inf:
            self.incidents.note(causes.outage((is_continued and ended) or ran_until, time), time)
        self._ticked_at = now()
        self._review()

    async def run(self) -> None:
        """Write the record every half minute, sooner if there is news, and once more when cancelled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.journal.keep_tidy())
                while True:
                    await asyncio.sleep(_LEAST_PAUSE)
                    await wait_for(self._has_news, now() + _WRITE_EVERY - _LEAST_PAUSE)
                    await self.write()
        finally:
            await self.write()

    def note_suspend(self, seconds: float) -> None:
        """Take in time that the loop's clock did not count."""
        self._follow_the_clock(seconds)

    def tick(self) -> None:
        """Notice stalls and clock jumps, and review the incidents about once a second."""
        self._follow_the_clock()
        if now() - self._reviewed_at >= _REVIEW_EVERY:
            self._review()
        if self.incidents.has_news or self._meter.log.has_withdrawals:
            self._has_news.set()

    async def write(self) -> None:
        """Bring the file up to date."""
        self._follow_the_clock()
        self._end_chunk(now())
        await self.journal.write()

    async def write_if_stale(self) -> None:
        """Bring the file up to date for a reader. However many ask, it is written at most once a second."""
        await asyncio.sleep(min(1.0, self._chunk_start + 1 - now()))
        if now() - self._chunk_start > 0.99:
            await self.write()

    async def acknowledge(self, incident_id: str, by: str) -> Incident:
        """Record who has acknowledged an incident, unless someone did so before, and return the incident.

        Raise Failure if there is no such incident.
        """
        incident = self.incidents.recent.get(incident_id)
        if incident is None and self.journal.has_a_file:
            incident = await self.journal.read(reading.incident, incident_id)
        if incident is None:
            raise BadInput("there is no incident with that id")
        if incident.acknowledged_by is None:
            incident.acknowledged_by, incident.acknowledged_at = by, round(self.time, 3)
            self.incidents.note_change(incident)
            await self.write()
        return incident

    async def rename_camera(self, name: str, to: str) -> None:
        """Move a camera's past to its new name. Call `incidents.rename_camera` as the name changes."""
        self.moves[to] += self.moves.pop(name, 0)
        self._review()
        await self.write()
        await self.journal.rename_camera(name, to)

    def _follow_the_clock(self, slept: float = 0.0) -> None:
        """End the chunk where the daemon stood still, or where the clock was set."""
        stood_still = now() - self._ticked_at if now() - self._ticked_at > _STALLED else 0.0
        if slept or stood_still:
            self._end_chunk(now() - stood_still)
            self._chunk_start, self._offset = now(), self._offset + slept
            self.incidents.note(causes.outage(self.time - slept - stood_still, self.time), self.time)
        self._ticked_at = now()
        if abs((offset := self._clock() - now()) - self._offset) > _CLOCK_STEP:
            self._spans.end_all(self.time)
            self._end_chunk(now())
            self._offset = offset
            self._review_demands(now())
            self._review()

    def _end_chunk(self, until: float) -> None:
        batch, offset, until = self.journal.unwritten, self._offset, max(until, self._chunk_start)
        if self._meter.demands_changed_at is not None and self._spans.demands:
            self._review_demands(self._meter.demands_changed_at)
        visits, withdrawals = self._meter.log.take(until)
        shifted = [visit._replace(start=visit.start + offset, end=visit.end + offset) for visit in visits]
        batch.chunks.append(Chunk(self._chunk_start + offset, until + offset, shifted, self._chunk_moves))
        batch.withdrawals += [
            taken._replace(start=taken.start + offset, end=taken.end + offset) for taken in withdrawals
        ]
        targets, cameras = self._spans.take()
        batch.targets += targets
        batch.cameras += cameras
        batch.incidents += self.incidents.take()
        self._chunk_start, self._chunk_moves = until, Counter()

    def _review(self) -> None:
        self._reviewed_at = now()
        changed_at, plans = self._meter.demands_changed_at, self._plans()
        if changed_at is not None or any(
            new is not old for new, old in zip(plans, self._reviewed_plans, strict=True)
        ):
            self._review_demands(now() if changed_at is None else changed_at)
        faults = [fault for name in self._fleet.cameras for fault in self._faults_of(name)]
        self._review_cameras(faults)
        overdue = self._briefly_overdue | {
            name: self._well_into_its_gap(name)
            for name, watch in self._meter.watches.items()
            if watch.overdue
        }
        self._briefly_overdue = {}
        present = [*faults, *self._deliberate(), *self._of_the_site()]
        for cause in present:
            self.incidents.note(cause, self.time)
        if unexplained := self._blame.assign(overdue):
            present.append(causes.lateness(unexplained, self.time, has_plan=plans[1] is not None))
        self.incidents.review(present, self.time)

    def _review_demands(self, changed_at: float) -> None:
        def last_seen(name: str) -> float:
            return self.time - self._meter.watches[name].unwatched_for(now())

        demands = self._meter.demands()
        self._spans.note_demands(demands, changed_at + self._offset, last_seen)
        self._reviewed_plans = self._plans()
        self._blame.use(*self._reviewed_plans, demands)
        self._shortfalls = list(causes.shortfalls(demands, self._blame.usual_gaps, self.time))
        self.breaches = Counter({name: count for name, count in self.breaches.items() if name in demands})

    def _review_cameras(self, faults: list[Incident]) -> None:
        present_since = max(self._chunk_start, now() - 1) + self._offset
        states: dict[tuple[str, CameraState], float] = {
            (name, "present"): present_since for name in self._fleet.cameras
        }
        for fault in faults:
            task = self._fleet[fault.camera or ""]
            if causes.key_of(fault)[1] == "head":
                states[task.name, "down"] = fault.start
            elif (
                task.health.closed
                or fault.kind == "lost"
                or (task.sight.fault and task.sight.fault.kind == fault.kind)
            ):
                states[task.name, "blind"] = fault.start
        self._spans.note_cameras(states, self.time)

    def _faults_of(self, camera: str) -> Iterator[Incident]:
        return causes.faults_of(self._fleet.cameras[camera], self.time, self._trusted_until(camera))

    def _trusted_until(self, camera: str) -> float:
        since, when = self._meter.log.withdrawn_from.get(camera, (0.0, -math.inf))
        return since + self._offset if now() - when < _WITHDRAWN_WITH else self.time

    def _well_into_its_gap(self, target: str) -> float:
        """Return a time that an incident must have lasted until, to have had a part in a target's gap."""
        watch = self._meter.watches[target]
        return watch.since + watch.max_gap / 4 + self._offset

    def _deliberate(self) -> Iterator[Incident]:
        fleet = self._fleet
        for name, holds in fleet.holds.items():
            if (hold := holds.top) and (steered := causes.steering(name, hold, self.time)):
                yield steered
        for name, zone in fleet.outranking.items():
            yield causes.following(name, zone, self.time)
        paused = fleet.paused.intersection(fleet.cameras)
        by = {name: fleet.paused_by.get(name) for name in sorted(paused)}
        is_one_pause = len(paused) == len(fleet.cameras) and len(set(by.values())) == 1
        for camera, who in [(None, by[min(paused)])] if is_one_pause else by.items():
            yield causes.pause(camera, who, self.time)

    def _of_the_site(self) -> Iterator[Incident]:
        yield from self._shortfalls
        if failure := self.journal.failure or self._storage_failure():
            yield causes.storage_fault(failure, self.time)

    def _count_move(self, name: str) -> None:
        if (task := self._fleet.cameras.get(name)) and task.controller and task.controller.moving:
            self._chunk_moves[name] += 1
            self.moves[name] += 1

    def _note_event(self, event: dict[str, Any]) -> None:
        self.journal.unwritten.events.append(event)
        if event["type"] == "target_overdue":
            self.breaches[event["target"]] += 1
            self._briefly_overdue[event["target"]] = self._well_into_its_gap(event["target"])
        elif event["type"] == "aim_corrected" and not event["zeroed"]:
            knock = causes.camera_fault("knocked", event["camera"], self._trusted_until(event["camera"]))
            knock.end = self.time
            self.incidents.entrust(
                self.incidents.note(knock, self.time), self._blame.usual_targets(event["camera"])
            )
