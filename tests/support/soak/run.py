"""A patrol under random faults and commands, on a virtual clock."""

import asyncio
import gc
import json
import random
from collections import Counter, deque
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from ptzd.control.daemon import on_mqtt
from ptzd.runtime.clock import now
from ptzd.site import load_site
from tests.support.bench import NOON, bench
from tests.support.record import report
from tests.support.sites import write_site
from tests.support.soak.broker import FlakyBroker
from tests.support.soak.judge import Judge
from tests.support.soak.site import soak_site
from tests.support.soak.troubles import PICTURE_TROUBLES, TROUBLES

EVENING = NOON + 8 * 3600


class Soak:
    def __init__(self, folder, seed, check_pictures=False, following=None):
        self.folder, self.rng = folder, random.Random(seed)
        self.check_pictures, self.following = check_pictures, following
        self.judge, self.drivers = Judge(), {}
        self.troubles = Counter()
        self.objects = []
        """How many were alive after each hour."""
        self.beyond_a_limit = 0
        self._began, self._by_hand = now(), False
        self._daemon = AsyncExitStack()
        self._reported_until = EVENING

    async def run(self, hours, kinds=TROUBLES):
        """Raises AssertionError at the first thing that is untrue."""
        write_site(self.folder, self.site_data())
        try:
            async with asyncio.TaskGroup() as self._tasks:
                watching = [
                    self._tasks.create_task(job)
                    for job in (self.judge.run(), self._take_pictures(), self._walk())
                ]
                try:
                    await self._start()
                    await asyncio.sleep(60)
                    for hour in range(1, hours + 1):
                        await self._live_until(self._began + hour * 3600, list(kinds))
                finally:
                    for task in watching:
                        task.cancel()
                    await self._daemon.aclose()
        except* AssertionError as errors:
            raise errors.exceptions[0] from None
        return self

    def site_data(self):
        return soak_site(self.rng, self.check_pictures) | (
            {"following": {"mode": self.following}} if self.following else {}
        )

    async def restart(self, seconds, crash):
        self.judge.bench = None
        on_disk = {path: path.read_bytes() for path in self.folder.iterdir()}
        await self._daemon.aclose()
        for path, content in on_disk.items() if crash else ():
            path.write_bytes(content)
        await asyncio.sleep(seconds)
        await self._start()

    def move_by_hand(self, name, pose):
        self._by_hand = True
        self.bench.head(name).move_to(pose)
        self._by_hand = False

    async def _start(self):
        path = self.folder / "site.yaml"
        self.bench = bench(
            load_site(path), path=path, state_dir=self.folder, wall=EVENING + now() - self._began
        )
        self.bench.drivers = self.drivers
        for name, rig in self.bench.patrol.site.cameras.items() if not self.drivers else ():
            self._prepare(self.bench.driver(name), rig)
        self.broker = FlakyBroker(self.bench.patrol.site.mqtt, "yard")
        await self._daemon.enter_async_context(self.bench.running(0))
        await self._daemon.enter_async_context(on_mqtt(self.broker, self.bench.patrol, path, self._tasks))
        self.judge.attach(self.bench)

    def _prepare(self, driver, rig):
        head = driver.camera.head
        head.record = deque(head.record, maxlen=200)
        head.on_motion = partial(self._check_limits, rig)
        driver.true_presets = dict(driver.camera.presets)

        driver.camera.truth = replace(driver.camera.truth, resolution=(640, 360))
        draw = driver.camera.picture

        async def picture():
            """With the true pose after it. It is drawn only if something will look."""
            pose = json.dumps(driver.camera.lens_pose).encode()
            return (await draw() if self.check_pictures else b"") + b"pose" + pose

        driver.camera.picture = picture

    def _check_limits(self, rig, motion):
        allowed = (
            self._by_hand or rig.counts_steps or rig.usable.reaches(motion.end) or motion.end == motion.start
        )
        self.beyond_a_limit += not allowed

    async def _take_pictures(self):
        rng = random.Random(0)
        while True:
            await asyncio.sleep(rng.uniform(0, 20))
            if self.judge.bench:
                await self.bench.ask("snapshot", camera=rng.choice(["a", "b", "stepper"]))

    async def _walk(self):
        """A few people at a time cross the yard, some of them through the garden."""
        rng = random.Random(1)
        while self.following:
            await asyncio.sleep(rng.uniform(0, 90))
            walks = [
                [(rng.uniform(-25, 25), rng.uniform(-25, 25)) for _ in range(2)]
                for _ in range(rng.randint(1, 4))
            ]
            for step in range(60):
                places = [np.add(start, np.subtract(end, start) * step / 60).tolist() for start, end in walks]
                if self.judge.bench:
                    objects = [{"id": number, "position": place} for number, place in enumerate(places)]
                    await self.bench.do("detect", source="radar", objects=objects)
                    self.judge.counts["detours"] += len(self.bench.patrol.following.detours.outings)
                await asyncio.sleep(0.5)

    async def _live_until(self, end, kinds):
        while now() < end - 1400:
            kind = self.rng.choice(kinds)
            self.troubles[kind] += 1
            await (TROUBLES | PICTURE_TROUBLES)[kind](self, self.rng.uniform(1, 300))
            await asyncio.sleep(self.rng.choice([40, 200]))
        await asyncio.sleep(max(700, end - 200 - now()))
        await self._expect_calm()
        await self._judge_report()
        gc.collect()
        self.objects.append(len(gc.get_objects()))

    async def _judge_report(self):
        await self.bench.patrol.recorder.write()
        time = self.bench.patrol.signals.wall_clock()
        self.judge.judge_report(report(self.folder, now=time, start=self._reported_until, end=time))
        self._reported_until = time

    async def _expect_calm(self):
        site = self.bench
        profile_at, wall = site.patrol.site.scheduled_profile, site.patrol.signals.wall_clock
        while profile_at(wall() - 180) != profile_at(wall() + 160):  # the night's gaps are not the day's
            await asyncio.sleep(30)
        await site.assert_promises_hold(150)
        assert all(task.health.working for task in site.patrol.fleet.cameras.values()), site.events[-20:]
        assert self.broker.online
        assert not [
            event for event in site.events if "internal" in str(event) or event["type"] == "planning_failed"
        ]
        site.events.clear()
