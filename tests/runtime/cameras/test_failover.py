import asyncio
import math

import pytest

from ptzd.control.state import target_state
from ptzd.runtime.clock import now
from ptzd_drivers import Abilities, Pose
from tests.support.bench import bench
from tests.support.sites import camera, target, two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock", "either_source")


def with_a_far_mast():
    data = two_masts()
    data["cameras"]["far"] = camera(5000, range=60)
    data["targets"] |= {f"far {bearing}": target(bearing, around=(5000, 0)) for bearing in (0, 180)}
    return data


def fail(site, name, how, well=False):
    if how == "jam":
        site.head(name).jammed = not well
    else:
        site.driver(name).camera.link = "up" if well else how


@pytest.mark.parametrize("after", [20, 21.3, 22.6])
@pytest.mark.parametrize("how", ["down", "hung", "jam"])
async def test_others_take_over_within_ten_seconds_and_give_back(how, after):
    async with bench(with_a_far_mast()).running(after) as site:
        usual = site.patrol.plan
        fail(site, "east", how)
        await asyncio.sleep(10)
        plan = site.patrol.plan
        assert not plan.cameras["east"].stops
        assert all(promise.gap is not None for promise in plan.targets.values())
        assert plan.cameras["far"] == usual.cameras["far"]
        await asyncio.sleep(30)
        await site.assert_promises_hold()
        fail(site, "east", how, well=True)
        await asyncio.sleep(60)
        assert all(tour.moves_like(usual.cameras[name]) for name, tour in site.patrol.plan.cameras.items())
        assert site.patrol.plan.cameras["far"] == usual.cameras["far"]
        await site.assert_promises_hold()


async def test_targets_that_nobody_else_can_see_are_announced():
    async with bench(with_a_far_mast()).running() as site:
        fail(site, "far", "down")
        await asyncio.sleep(70)
        assert site.told("targets_uncovered")[0]["targets"] == ["far 0", "far 180"]
        assert "far is unavailable" in site.patrol.plan.targets["far 0"].why
        fail(site, "far", "down", well=True)
        await asyncio.sleep(60)
        assert len(site.told("target_overdue")) == len(site.told("target_recovered")) == 2


async def test_a_flapping_camera_does_not_flap_the_plan():
    async with bench(two_masts()).running() as site:
        for _ in range(60):
            for well in (False, True):
                fail(site, "east", "down", well)
                await asyncio.sleep(15)
        assert len(site.told("failover")) <= 4


async def test_only_a_long_hold_is_shared_out():
    async with bench(two_masts()).running() as site:
        await site.do("look", target="gate", camera="east", seconds=20)
        await asyncio.sleep(30)
        assert not site.told("failover")
        await site.do("look", target="gate", camera="east", seconds=600)
        await asyncio.sleep(30)
        await site.assert_promises_hold()


async def test_a_tracker_at_ten_updates_a_second_starves_nobody():
    data = two_masts()
    del data["cameras"]["east"]
    async with bench(data).running() as site:
        since, longest = now(), 0
        for step in range(600):
            await site.do("set_target", name="van", seconds=2, **target(step / 4, 25))
            await asyncio.sleep(0.1)
            longest = max(longest, *(promise.gap for promise in site.patrol.plan.targets.values()))
        assert target_state(site.patrol, "van")["gap"] < 1.5 * longest
        await asyncio.sleep(3)
        assert "van" not in site.patrol.plan.targets
        assert max(site.true_gaps(since).values()) < 1.5 * longest


@pytest.mark.parametrize("either_source", ["in the file"], indirect=True)
async def test_a_target_of_the_site_file_can_be_changed_removed_and_brought_back():
    async with bench(two_masts()).running() as site:
        await site.do("set_target", name="gate", max_gap=9)
        assert site.patrol.present.targets["gate"].position == site.patrol.site.targets["gate"].position
        await site.do("remove_target", name="gate")
        await asyncio.sleep(1)
        assert "gate" not in site.patrol.plan.targets
        await site.do("set_target", name="gate")
        assert site.patrol.present.targets["gate"].max_gap == 60
        assert "needs a position" in (await site.ask("set_target", name="ghost"))["error"]


async def test_it_yields_to_whatever_else_moves_a_camera():
    data = two_masts(planning={"dwell": 6}, operation={"yield_for": 20})
    async with bench(data).running() as site:
        while (
            not site.patrol.fleet.controller("west").resting_at
            or site.patrol.fleet.controller("west").leaves_at < now() + 4
        ):
            await asyncio.sleep(0.1)
        site.head("west").move_to(Pose(33, -60))
        await asyncio.sleep(15)
        assert site.state("west") == "held"
        assert site.head("west").pose == (33, -60, 1)
        assert len(site.told("camera_moved")) == 1
        await asyncio.sleep(15)
        assert site.state("west") == "patrolling"


async def test_a_slow_head_is_learnt_and_the_promise_corrected():
    async with bench(two_masts()).running() as site:
        usual = site.patrol.plan.cameras["west"].cycle
        site.head("west").slowness = 1.8
        await asyncio.sleep(200)
        assert site.patrol.plan.cameras["west"].cycle > usual + 1
        await site.assert_promises_hold()
        site.head("west").slowness = 1
        await asyncio.sleep(200)
        assert site.patrol.plan.cameras["west"].cycle == usual
        assert not site.told("failover")


async def test_the_last_plan_event_tells_the_promise_in_force_when_two_heads_slow_down():
    async with bench(two_masts()).running() as site:
        site.head("west").slowness = site.head("east").slowness = 1.8
        await asyncio.sleep(200)
        worst = max(promise.gap for promise in site.patrol.plan.targets.values())
        assert site.told("plan")[-1]["worst_gap"] == worst
        assert len(site.told("plan")) == 2 + len(site.told("camera_pace"))


async def test_limits_that_a_camera_reports_narrow_the_plan():
    site = bench(two_masts())

    async def connect():
        return Abilities(pan=(-40, 40), tilt=(-90, 10), zoom=2)

    site.driver("west").connect = connect
    async with site.running():
        assert all(abs(stop.goal.pan) <= 40 for stop in site.patrol.plan.cameras["west"].stops)
        await site.assert_promises_hold()


async def test_replanning_cannot_push_a_camera_past_its_moves_per_hour():
    data = two_masts()
    data["cameras"] = {"west": camera(max_moves_per_hour=200)}
    async with bench(data).running(0) as site:
        for step in range(100):
            await site.do("set_target", name="van", **target(40 * step, 25))
            await asyncio.sleep(35)
        assert 100 < sum(math.isfinite(motion.started) for motion in site.head("west").record) <= 200


async def test_a_head_that_jams_at_its_only_stop_is_not_written_off():
    async with bench(
        two_masts() | {"targets": {"gate": target(0)}, "cameras": {"west": camera()}}
    ).running() as site:
        site.head("west").jammed = True
        await site.do("move", camera="west", pan=90, tilt=-10, seconds=10)
        await asyncio.sleep(60)
        assert site.told("camera_stuck")
        assert site.state("west") == "patrolling"
        await site.assert_promises_hold()
