"""A patrol under random faults and commands, on a virtual clock."""

import asyncio
import gc
import random
from collections import Counter, deque
from contextlib import asynccontextmanager

import aiomqtt

from ptzd.control.daemon import on_mqtt
from ptzd.control.mqtt.broker import Broker
from ptzd.runtime.clock import now
from ptzd.site import load_site
from tests.support.bench import bench
from tests.support.sites import camera, site_data, target, write_site


class FlakyBroker(Broker):
    """A real socket cannot follow a virtual clock, so only the client is a stand-in."""

    up = True

    @asynccontextmanager
    async def _new_client(self):
        await self._check()
        yield self

    async def _check(self, *_, **__):
        await asyncio.sleep(0)
        if not self.up:
            raise aiomqtt.MqttError("the broker is down")

    publish = unsubscribe = _check

    async def _catch_up_on_subscriptions(self, _):
        self._unsubscribed.clear()

    async def _receive(self, _):
        await asyncio.Event().wait()


def soak_site(rng):
    cameras = {
        "a": camera(-8, limits={"tilt": [-60, 0]}),
        "b": camera(8, pan=[-170, 170], frigate="b"),
        "c": camera(0, 9, zoom=1, pan=[-170, 170], url="sim://stepper"),
    }
    targets = {f"t{n}": target(45 * n + (rng.uniform(-9, 9) if n == 0 else 0), 40) for n in range(8)}
    profiles = {"night": {"start": "22:00", "end": "06:00", "pace": "gentle"}}
    return site_data(cameras, targets, mqtt={}, profiles=profiles, timezone="UTC", planning={"dwell": 10})


async def _trouble(site, broker, folder, rng):
    name, seconds = rng.choice("abc"), rng.uniform(1, 300)
    kind = rng.choice(
        ["down", "hung", "jam", "broker", "reload", "bad reload", "commands", "pause", "tracker"]
    )
    simulated = site.driver(name).camera
    if kind in ("down", "hung"):
        simulated.link = kind
    elif kind == "jam":
        simulated.head.jammed = name != "c"  # with no read-back, a jam cannot be noticed
    elif kind == "broker":
        broker.up = False
    elif kind.endswith("reload"):
        write_site(folder, soak_site(rng) | ({"camras": {}} if kind == "bad reload" else {}))
        await site.ask("reload")
    elif kind == "pause":
        await site.do("pause", camera=name)
    for _ in range(10 * (kind in ("commands", "tracker"))):
        place = target(rng.uniform(0, 360), rng.uniform(5, 60))
        pose = {"camera": name, "pan": rng.uniform(-200, 200), "tilt": rng.uniform(-100, 20)}
        commands = [
            ("look", place),
            ("move", pose),
            ("nudge", pose),
            ("zero", {}),
            ("replan", {}),
            ("release", {}),
        ]
        tracked = ("set_target", place | {"name": f"van {rng.random()}", "seconds": 20})
        command, arguments = rng.choice(commands) if kind == "commands" else tracked
        assert "internal" not in str(await site.ask(command, **arguments))
        await asyncio.sleep(rng.uniform(0, 2))
    await asyncio.sleep(seconds)
    simulated.link, simulated.head.jammed, broker.up = "up", False, True
    await site.do("resume")
    return kind


async def _clear_of_a_profile_change(patrol):
    """A gap under the night's plan must not be held against the day's promise."""
    profile_at, wall = patrol.site.scheduled_profile, patrol.signals.wall_clock
    while profile_at(wall() - 120) != profile_at(wall() + 160):
        await asyncio.sleep(30)


async def soak(folder, hours, seed):
    """Returns how often each trouble came, and the number of live objects after each hour."""
    rng, troubles, objects = random.Random(seed), Counter(), []
    path = write_site(folder, soak_site(rng))
    site = bench(load_site(path), path=path, state_dir=folder)
    broker = FlakyBroker(site.patrol.site.mqtt, "yard")
    async with site.running(0), asyncio.TaskGroup() as tasks, on_mqtt(broker, site.patrol, path, tasks):
        for name, rig in site.patrol.site.cameras.items():
            head = site.head(name)
            head.record = deque(head.record, maxlen=200)
            head.on_motion = lambda motion, rig=rig: troubles.update(
                {
                    "beyond a limit": not (
                        rig.counts_steps or rig.usable.reaches(motion.end) or motion.end == motion.start
                    )
                }
            )
        began = now()
        for hour in range(1, hours + 1):
            while now() < began + hour * 3600 - 1200:
                troubles[await _trouble(site, broker, folder, rng)] += 1
                await asyncio.sleep(rng.choice([1, 400]))
            await asyncio.sleep(
                began + hour * 3600 - 300 - now() if now() < began + hour * 3600 - 900 else 600
            )
            await _clear_of_a_profile_change(site.patrol)
            await site.assert_promises_hold(150)
            assert all(task.health.working for task in site.patrol.fleet.cameras.values()), site.events[-20:]
            assert broker.online
            assert not [
                event
                for event in site.events
                if "internal" in str(event) or event["type"] == "planning_failed"
            ]
            site.events.clear()
            gc.collect()
            objects.append(len(gc.get_objects()))
    return troubles, objects
