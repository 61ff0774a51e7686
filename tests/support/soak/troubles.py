"""What goes wrong in the soak. Each lasts about `seconds`, and then mends itself."""

import asyncio
from functools import partial

from ptzd.runtime.clock import now
from ptzd_drivers import Pose, Status
from ptzd_drivers.sim.faults import PICTURE_FAULTS, Fault
from tests.support.sites import target, write_site
from tests.support.soak.site import BLIND

TO_FAIL_OVER = 10
TROUBLES = {}


def trouble(function):
    TROUBLES[function.__name__.replace("_", " ")] = function


async def _expect_failover(soak, name):
    """Targets that others can show are in their tours in time, and an idle spare is on its target."""
    patrol = soak.bench.patrol
    had = {target for stop in patrol.fleet.tours[name].stops for target in stop.targets}
    well = [other for other in patrol.site.cameras if other != name and other not in patrol.failover.out]
    others = [other for other in well if patrol.fleet.holds[other].top is None]
    owed = {target for target in had if set(patrol.visibility.problem.watchers_of(target)) & set(others)}
    await asyncio.sleep(TO_FAIL_OVER)
    toured = {
        target
        for other in patrol.site.cameras
        if other != name
        for stop in patrol.fleet.tours[other].stops
        for target in stop.targets
    }
    assert owed & patrol.present.targets.keys() <= toured, f"no failover: from {name}, at {now():.0f} s"
    if "lone" in owed:
        assert set(soak.bench.target("lone")["watched_by"]) - {name}, (
            f"no failover: to the spare, at {now():.0f} s"
        )
    soak.judge.counts["failovers"] += bool(owed)


async def _break_link(soak, seconds, link):
    name = soak.rng.choice(list(soak.drivers))
    soak.drivers[name].camera.link = link
    await _expect_failover(soak, name)
    await asyncio.sleep(seconds)
    soak.drivers[name].camera.link = "up"


@trouble
async def death(soak, seconds):
    await _break_link(soak, seconds, "down")


@trouble
async def hang(soak, seconds):
    await _break_link(soak, seconds, "hung")


@trouble
async def lost_readings(soak, seconds):
    async def nothing():
        return Status()

    name = soak.rng.choice([candidate for candidate in soak.drivers if candidate not in BLIND])
    if soak.bench.state(name) != "offline":
        soak.drivers[name].status = nothing
        await _expect_failover(soak, name)
        await asyncio.sleep(seconds)
        del soak.drivers[name].status


@trouble
async def jam(soak, seconds):
    head = soak.bench.head(
        soak.rng.choice([candidate for candidate in soak.drivers if candidate != "stepper"])
    )
    head.jammed = True
    await asyncio.sleep(seconds)
    head.jammed = False


@trouble
async def outside_move(soak, seconds):
    name = soak.rng.choice([candidate for candidate in soak.drivers if candidate != "stepper"])
    soak.move_by_hand(name, Pose(soak.rng.uniform(100, 170), soak.rng.uniform(-50, -10)))
    await asyncio.sleep(seconds)


@trouble
async def borrowing(soak, seconds):
    name = soak.rng.choice(["a", "b", "stepper"])
    await soak.bench.do("borrow", camera=name, seconds=30)
    await asyncio.sleep(soak.rng.uniform(9, 10))
    head = soak.bench.head(name)
    head.slowness = 0.05
    for step in range(30):
        if step % 10 == 0:
            soak.move_by_hand(name, Pose(160, -17) if step % 20 else Pose(0, -10))
        await asyncio.sleep(0.3)
        await soak.bench.ask("snapshot", camera=name)
    head.slowness = 1
    await asyncio.sleep(seconds)


@trouble
async def missing_preset(soak, seconds):
    presets = soak.drivers["porch"].camera.presets
    stored = presets.pop("2")
    await asyncio.sleep(300)
    assert soak.bench.target("steps")["promised"] is None, f"false promise: at {now():.0f} s"
    presets["2"] = stored


@trouble
async def restart(soak, seconds):
    await soak.restart(seconds, crash=soak.rng.random() < 0.5)
    await asyncio.sleep(10)


@trouble
async def broker_loss(soak, seconds):
    soak.broker.up = False
    await asyncio.sleep(seconds)
    soak.broker.up = True


@trouble
async def reload(soak, seconds):
    await soak.bench.reload(soak.site_data())
    await asyncio.sleep(seconds)


@trouble
async def bad_reload(soak, seconds):
    good = soak.bench.path.read_text()
    write_site(soak.folder, soak.site_data() | {"camras": {}})
    assert "camras" in (await soak.bench.ask("reload"))["error"]
    soak.bench.path.write_text(good)


@trouble
async def pause(soak, seconds):
    await soak.bench.do("pause", camera=soak.rng.choice(list(soak.drivers)))
    await asyncio.sleep(seconds)
    await soak.bench.do("resume")


@trouble
async def commands(soak, seconds):
    rng, name = soak.rng, soak.rng.choice(list(soak.drivers))
    for _ in range(10):
        place = target(rng.uniform(0, 360), rng.uniform(5, 60))
        pose = {"camera": name, "pan": rng.uniform(-200, 200), "tilt": rng.uniform(-100, 20)}
        choices = {"look": place, "move": pose, "nudge": pose, "zero": {}, "replan": {}, "release": {}}
        command = rng.choice(list(choices))
        assert "internal" not in str(await soak.bench.ask(command, **choices[command]))
        await asyncio.sleep(rng.uniform(0, 2))
    await asyncio.sleep(seconds)
    await soak.bench.do("resume")


@trouble
async def tracker(soak, seconds):
    for _ in range(10):
        place = target(soak.rng.uniform(0, 360), soak.rng.uniform(5, 60))
        await soak.bench.do("set_target", name=f"van {soak.rng.random()}", seconds=20, **place)
        await asyncio.sleep(soak.rng.uniform(0, 2))
    await asyncio.sleep(max(seconds, 22))


async def _spoil(fault, soak, seconds):
    """The judge forgives the camera's claims for an interval and four cycles. A freeze takes two pictures to see."""
    names = ["a", "b", "porch"] if fault == Fault.SLIPPING else ["a", "b", "porch", "post", "spare"]
    name = soak.rng.choice(
        [
            candidate
            for candidate in names
            if len(soak.bench.patrol.fleet.tours[candidate].stops) > (fault == Fault.SLIPPING)
        ]
    )
    simulated = soak.drivers[name].camera
    cycle = max(soak.bench.patrol.fleet.tours[name].cycle, 10)
    to_notice = soak.check_pictures * (2 if fault == Fault.FROZEN else 1) + 4 * cycle
    for mend in (False, True):
        told = len(soak.bench.events)
        soak.judge.forgiven_until[name] = now() + to_notice
        simulated.spoil(fault, mend=mend)
        await asyncio.sleep(to_notice)
        noticed = [event for event in soak.bench.events[told:] if event["type"].startswith(("view_", "aim_"))]
        assert {event["camera"] for event in noticed} <= {name}, f"false alarm: {noticed}"
        soak.judge.counts["picture alarms"] += bool(noticed)
        await asyncio.sleep(seconds / 3)
    assert soak.bench.camera(name)["failed_views"] == 0, f"not restored: {name}, at {now():.0f} s"


PICTURE_TROUBLES = {str(fault): partial(_spoil, fault) for fault in sorted(PICTURE_FAULTS)}
