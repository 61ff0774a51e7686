"""Holds what the daemon says against where the simulated heads really point, once a second."""

import asyncio
import itertools
import json
from collections import Counter, defaultdict
from functools import lru_cache

import numpy as np

from ptzd.runtime.clock import now
from ptzd.site.model.site import Target
from ptzd_drivers import Pose
from ptzd_drivers.sim.faults import Fault
from tests.support.soak.site import GARDEN
from tests.support.truth.geometry import TrueCamera

TO_NOTICE = 2
"""Seconds for which a target may still count after its head was turned: a poll, and this judge's own beat."""
TO_ALARM = 6


class Judge:
    def __init__(self):
        self.bench = None
        """None while the daemon is down."""
        self.counts = Counter()
        self.forgiven_until = {}
        """By camera: the time that picture checks have to notice a fault."""
        self._shown_at = {}
        self._served_at = {}
        self._alarmed_at = {}
        self._owed = {}
        self._site = None
        self._truth = defaultdict(list)
        """By target: the seconds at which a camera may really have shown it, in Unix time."""

    def attach(self, bench):
        self.bench, self._started = bench, now()
        bench.patrol.signals.event.connect(self._on_event)
        bench.patrol.pictures.taken.connect(self._on_picture)
        self._pictures = []

    async def run(self):
        while True:
            await asyncio.sleep(1)
            self.counts["seconds"] += 1
            if self.bench:
                self._judge_claims()
                self._judge_alarms()
                self._judge_pictures()

    def _judge_claims(self):
        site = self.bench.patrol.present
        if site is not self._site:
            self._site, self._shows = site, lru_cache(500)(self._true_targets)
        for name, driver in self.bench.drivers.items():
            blind = driver.camera.head.moving or driver.camera.spoilt - {Fault.KNOCKED, Fault.SLIPPING}
            for target in () if blind else self._shows(name, driver.camera.lens_pose):
                self._shown_at[name, target] = now()
                self._note_service(target)
                self._note_truth(target)
        for target, watch in self.bench.patrol.meter.watches.items():
            for name, (evidence, _) in watch.cameras.items():
                self.counts[evidence] += 1
                if evidence == "assumed":  # the report says that this is all that it is
                    self._note_truth(target)
                if evidence == "assumed" or now() < self.forgiven_until.get(name, 0):
                    self._note_service(target)
                else:
                    shown = now() - self._shown_at.get((name, target), -np.inf) <= TO_NOTICE
                    assert shown, f"false claim: {name} does not show {target}, at {now():.0f} s"

    def judge_report(self, made):
        """The report may miss some watching, but must not invent any, nor leave out a long gap."""
        for name in made.total.targets.keys() & self._site.targets.keys():
            place = made.place(name)
            times = np.unique([time for time in self._truth[name] if made.start <= time <= made.end])
            spent = sum(place[key] for key in ("watched", "unwatched", "not_running"))
            assert abs(spent - (made.end - made.start)) < 1, (
                f"false report: the times of {name} do not add up"
            )
            visits = 1 + (np.diff(times) > 1.5).sum()
            assert (
                0.5 * len(times) - visits <= place["watched"] <= len(times) + 0.3 * visits + 2 * TO_NOTICE
            ), f"false report: {name} was shown for {len(times)} s, not {place['watched']:.0f}"
            for start, end in itertools.pairwise([made.start, *times, made.end]):
                if end - start > place["max_gap"] + TO_ALARM:
                    inside = start + TO_ALARM / 2, end - TO_ALARM / 2
                    listed = [
                        gap for gap in made.breaches[name] if gap.start <= inside[0] and gap.end >= inside[1]
                    ]
                    assert listed, f"false report: no breach of {name} from {start:.0f} to {end:.0f}"
                    assert listed[0].cause.startswith(("Camera ", "ptzd ", "The ", "No camera")), listed
                    self.counts["breaches"] += 1
        self._truth.clear()

    def _note_truth(self, target):
        self._truth[target].append(self.bench.patrol.signals.wall_clock())

    def _note_service(self, target):
        self._note_if_late(target)
        self._served_at[target] = now()

    def _note_if_late(self, target):
        since = self._served_at.setdefault(target, now())
        if now() - since > self._site.targets[target].max_gap + TO_ALARM:
            self._owed.setdefault((target, since), max(now(), self._started + TO_ALARM))

    def _judge_alarms(self):
        watches = self.bench.patrol.meter.watches
        self._served_at = {name: time for name, time in self._served_at.items() if name in watches}
        for target, watch in watches.items():
            self._note_if_late(target)
            if watch.overdue:
                self._alarmed_at[target] = now()
        for (target, since), deadline in list(self._owed.items()):
            if now() >= deadline:
                assert self._alarmed_at.get(target, -np.inf) > since, (
                    f"no alarm: {target} unshown since {since:.0f} s"
                )
                self.counts["late seconds"] += 1
                del self._owed[target, since]

    def _judge_pictures(self):
        while self._pictures:
            picture = self._pictures.pop()
            self.counts["pictures"] += 1
            if not (
                self._site.cameras[picture.camera].presets
                or now() < self.forgiven_until.get(picture.camera, 0)
            ):
                people = self._people(picture.camera).shows(
                    Pose(*json.loads(picture.jpeg.rpartition(b"pose")[2]))
                )
                assert not people, f"private picture: from {picture.camera}, at {now():.0f} s"

    def _on_event(self, event):
        if event["type"] == "target_overdue" and not event["target"].startswith("van"):
            self._alarmed_at[event["target"]] = now()

    def _on_picture(self, picture):
        self._pictures.append(picture)

    def _true_targets(self, name, pose):
        if presets := self._site.cameras[name].presets:
            stored = self.bench.driver(name).true_presets
            return [
                target
                for token in presets
                if pose.is_near(stored[token], 6, 0.1)
                for target in presets[token]
            ]
        truth = TrueCamera(self._site, name)
        truth.margin = -0.01  # the margin is there to be used
        return truth.shows(pose._replace(zoom=1.06 * pose.zoom)) | truth.shows(pose)

    def _people(self, name):
        (left, low), (right, high) = np.min(GARDEN, axis=0), np.max(GARDEN, axis=0)
        spots = itertools.product(np.linspace(left, right, 5), np.linspace(low, high, 5), (0, 2.5))
        people = {str(spot): Target.model_construct(position=spot, density=62.5, radius=0) for spot in spots}
        truth = TrueCamera(self._site.model_copy(update={"targets": people}), name)
        truth.margin = 0
        return truth
