"""A picture fault on a random kind of site, with something else happening in the middle of it."""

import asyncio
import io
import json
import random
from collections import Counter
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass

import numpy as np
from PIL import Image

from ptzd.control.http import console_views
from ptzd.control.http.live_view import LiveView
from ptzd.errors import Failure
from ptzd.runtime.clock import now
from ptzd.runtime.storage.store import Directory
from ptzd.site import load_site
from ptzd_drivers import Pose, Unreachable
from ptzd_drivers.sim.faults import Fault
from tests.support.bench import NOON, bench
from tests.support.sites import box, camera, site_data, target, write_site

CHECK_EVERY = 15
BEARINGS = {"a": -20, "b": 60, "d": -100}
PRIVATE = 180
"""The bearing of a zone, at which a knock puts the view of `b`."""
HEADS = {
    "absolute": {},
    "no read-back": {"feedback": False},
    "stepper": {"url": "sim://stepper", "zoom": 1, "pan": [-170, 170], "zero_every": 0},
    "presets": {},
}
FAULTS = ("covered", "fogged", "blurred", "frozen", "knocked", "switched off")
INTERRUPTIONS = ("replan", "reload", "restart", "takeover", "reconnection", "borrowing", "accept")


@dataclass(frozen=True)
class Combination:
    head: str
    targets: str
    is_infrared: bool
    fault: str
    interruption: str
    is_early: bool
    """The interruption comes before the fault need have been noticed."""

    @classmethod
    def drawn(cls, seed):
        rng = random.Random(seed)
        head, interruption = list(HEADS)[seed % len(HEADS)], INTERRUPTIONS[seed % len(INTERRUPTIONS)]
        # To accept a fogged or turned picture is to say that it is right.
        fault = rng.choice(("covered", "frozen", "switched off") if interruption == "accept" else FAULTS)
        targets = "presets" if head == "presets" else rng.choice(["in the file", "drawn", "lines"])
        # A successor has no references of a camera that seemed well.
        is_early = interruption != "takeover" and rng.random() < 0.4
        return cls(head, targets, rng.random() < 0.4, fault, interruption, is_early)


class Shared(Directory):
    is_shared = True


class Trial:
    """Raises AssertionError at the first claim or picture that the simulated camera belies."""

    zone = PRIVATE
    to_say = 40
    to_recover = 130

    def __init__(self, folder, combination):
        self.folder, self.combination = folder, combination
        self.counts = Counter()
        self.bench, self._drivers, self._daemon = None, {}, AsyncExitStack()
        self._forgiven_until = 0
        self._is_off = self._is_night = False

    async def run(self):
        self._write_site(density=20)
        async with self._daemon:
            await self._start("a")
            for name, bearing in BEARINGS.items() if self.combination.targets == "drawn" else ():
                await self.bench.do("set_target", name=name, **box("c", bearing, -28))
            await self._judge_for(70)
            self._is_night = self.combination.is_infrared
            await self._judge_for(50 * self._is_night)
            assert self.counts["claims"]
            to_notice = CHECK_EVERY * 2 + 4 * max(10, self.bench.patrol.plan.cameras["c"].cycle)
            self._spoil(to_notice, mend=False)
            await self._judge_for(5 if self.combination.is_early else to_notice)
            await self._interrupt()
            await self._judge_for(max(0, self._forgiven_until - now()) + self.to_say)
            shown = self.bench.camera("c")
            assert shown["warnings"] or shown["problems"], "it does not say what is wrong"
            self._spoil(0, mend=True)
            await self._judge_for(self.to_recover)
            assert not any(self.bench.target(name)["overdue"] for name in BEARINGS), self.bench.camera("c")
        return self.counts

    @property
    def _camera(self):
        return self._drivers["c"].camera

    def _write_site(self, density, turn=0):
        kind, sections = self.combination.targets, {"operation": {"check_pictures": CHECK_EVERY}}
        rig = camera(z=12, range=25, resolution=[640, 360], **HEADS[self.combination.head])
        targets = {name: target(bearing + turn, 20, density=density) for name, bearing in BEARINGS.items()}
        if kind == "presets":
            rig = {
                "url": "sim://",
                "presets": dict(zip("123", BEARINGS, strict=True)),
                "resolution": [640, 360],
            }
            targets = {name: {} for name in BEARINGS}
        else:
            sections["privacy"] = {"window": box("c", PRIVATE, -28)}
        if kind == "lines":
            ends = {
                name: [target(bearing + turn + side, 20)["position"][:2] for side in (-4, 4)]
                for name, bearing in BEARINGS.items()
            }
            targets = {name: {"line": line, "density": density} for name, line in ends.items()}
        write_site(self.folder, site_data({"c": rig}, {} if kind == "drawn" else targets, **sections))

    async def _start(self, node):
        path, state = self.folder / "site.yaml", self.folder / node
        state.mkdir(exist_ok=True)
        store = Shared(self.folder) if self.combination.interruption == "takeover" else Directory(state)
        self.bench = bench(
            load_site(path), path=path, state_dir=state, store=store, wall_clock=lambda: NOON + now()
        )
        is_first, self.bench.drivers = not self._drivers, self._drivers
        if is_first:
            self._prepare(self.bench.driver("c").camera)
        self._live_view = LiveView(self.bench.patrol)
        await self._daemon.enter_async_context(self.bench.running(0.5))

    def _prepare(self, simulated):
        draw, simulated.knock = simulated.picture, (PRIVATE - BEARINGS["b"], 0)

        async def picture():
            """With the true pose after it."""
            if self._is_off:
                raise Unreachable("the connection broke")
            pose, jpeg = simulated.lens_pose, await draw()
            if self._is_night:
                Image.open(io.BytesIO(jpeg)).convert("L").save(grey := io.BytesIO(), "JPEG", quality=90)
                jpeg = grey.getvalue()
            return jpeg + b"pose" + json.dumps(pose).encode()

        simulated.picture = picture

    def _spoil(self, forgiven, *, mend):
        self._forgiven_until = now() + forgiven
        if self.combination.fault == "switched off":
            self._is_off = not mend
        else:
            self._camera.spoil(Fault(self.combination.fault), mend=mend)
        self._forgiven_until += 3 * mend  # a mended knock turns the lens in the middle of a stay

    async def _interrupt(self):
        began = now()
        match self.combination.interruption:
            case "replan" if self.combination.targets != "presets":
                await self.bench.do("set_target", name="b", **box("c", BEARINGS["b"] + 3, -20))
                await self.bench.do("set_target", name="new", **box("c", 20, -60))
            case "replan" | "reload":
                self._write_site(density=22, turn=4)
                await self.bench.do("reload")
            case "restart" | "takeover":
                await self._daemon.aclose()
                await self._start("a" if self.combination.interruption == "restart" else "b")
            case "reconnection":
                self._camera.link = "down"
                await asyncio.sleep(15)
                self._camera.link = "up"
            case "borrowing":
                await self.bench.do("borrow", camera="c", seconds=10)
                await asyncio.sleep(8)
                self._camera.head.move_to(Pose(100, -10))
                await asyncio.sleep(2)
            case "accept":
                await self.bench.ask("accept_views")
        if self.combination.is_early:
            self._forgiven_until += now() - began + 20

    async def _judge_for(self, seconds):
        until = now() + seconds
        while now() < until:
            await asyncio.sleep(0.5)
            self._judge_claims()
            if self.counts["beats"] % 8 == 0:
                await self._judge_pictures()
            self.counts["beats"] += 1

    def _judge_claims(self):
        is_sound = not (self._is_off or self._camera.spoilt)
        for name in self.bench.camera("c")["targets"]:
            self.counts["claims"] += 1
            assert is_sound or now() < self._forgiven_until, f"false claim: {name}, at {now():.0f} s"

    async def _judge_pictures(self):
        jpegs, patrol = [], self.bench.patrol
        with suppress(Failure):
            await self._live_view.live("c")
        for name in BEARINGS:
            jpegs += [picture.jpeg for picture in [await self._live_view.last_of(name)] if picture]
        with suppress(Failure):
            jpegs.append((await patrol.pictures.take("c")).jpeg)  # as for MQTT, and for `snapshot`
        for view in console_views._describe(patrol, "c"):
            jpegs.append(await console_views._picture(patrol, "c", view["id"], "latest") or b"")
        for jpeg in (jpeg for jpeg in jpegs if jpeg.endswith(b"]")):
            self.counts["pictures"] += 1
            pose = Pose(*json.loads(jpeg.rpartition(b"pose")[2]))
            is_private = (
                self.combination.targets != "presets" and np.cos(np.radians(pose.pan - self.zone)) > 0.95
            )
            assert not is_private or now() < self._forgiven_until, f"private picture: at {now():.0f} s"
