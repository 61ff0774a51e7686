import asyncio

import pytest

from ptzd.planning.algorithms import make_plan
from ptzd.planning.problem import Problem
from tests.support.bench import bench
from tests.support.sites import camera, make_site, site_data, target

pytestmark = pytest.mark.usefixtures("virtual_clock")
TARGETS = {"a": target(-70.4), "b": target(10.3), "c": target(100.7)}


def stepper(**keys):
    return camera(zoom=1, pan=[-170, 170], tilt=[-30, 20], **{"url": "sim://stepper"} | keys)


async def pointing_errors(zero_every, slip, cycles):
    site = bench(site_data({"c": stepper(zero_every=zero_every)}, TARGETS))
    site.driver("c").camera.slip = slip
    errors = []
    async with site.running():
        controller = site.patrol.fleet.controller("c")
        controller.arrived.connect(
            lambda arrival: errors.append(arrival.position.pose.angle_to(site.head("c").pose))
        )
        await asyncio.sleep(cycles * site.patrol.plan.cameras["c"].cycle)
    assert len(errors) >= 3 * cycles - 1
    return errors


@pytest.mark.slow
async def test_over_1000_cycles_with_lost_steps_only_zeroing_bounds_the_error():
    zeroed = await pointing_errors(zero_every=5, slip=0.002, cycles=1000)
    assert max(zeroed) < 2
    drifting = await pointing_errors(zero_every=0, slip=0.002, cycles=1000)
    assert 2 < max(drifting[:300]) < max(drifting[:1500]) / 3
    assert max(drifting) > 50


async def test_rounding_does_not_add_up():
    assert max(await pointing_errors(zero_every=0, slip=0, cycles=200)) < 0.71


@pytest.mark.parametrize("zero_every", [1, 3])
async def test_promises_hold_with_zeroing(zero_every):
    async with bench(site_data({"c": stepper(zero_every=zero_every)}, TARGETS)).running(40) as site:
        before = len(site.head("c").record)
        await site.assert_promises_hold(9 * site.patrol.plan.cameras["c"].cycle)
        ends = [motion.end for motion in site.head("c").record][before:]
        assert sum(end[:2] == (-170, -30) for end in ends) == 9 // zero_every


async def test_zero_on_command_puts_a_knocked_head_right():
    async with bench(site_data({"c": stepper(), "d": camera(900)}, {"a": target(50)})).running() as site:
        aimed = site.head("c").pose
        site.driver("c").camera.turn(60, 5)
        assert await site.do("zero") == {"cameras": ["c"], "held": []}
        await asyncio.sleep(20)
        assert site.head("c").pose == aimed
        assert "nothing to zero" in (await site.ask("zero", camera="d"))["error"]


async def test_a_plan_allows_for_zeroing_and_for_moves_in_several_steps():
    def cycle(**keys):
        return make_plan(Problem(make_site({"c": stepper(**keys)}, TARGETS)), "sdmp-r").cameras["c"].cycle

    plain = cycle(url="sim://")
    assert cycle(url="dlink://cam", dialect="ptdc", zero_every=0) == plain
    assert cycle(url="dlink://cam", dialect="pantiltcontrol", zero_every=0) >= plain + 9 * 0.5
    assert cycle(url="dlink://cam", dialect="ptdc") >= plain + 2


async def test_the_site_file_refuses_an_endless_axis():
    with pytest.raises(ValueError, match="endless axis cannot be"):
        make_site({"c": stepper() | {"pan": "endless"}}, TARGETS)
