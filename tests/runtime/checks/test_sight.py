"""A camera that cannot see gets no credit, whatever happens meanwhile."""

import asyncio
import io
import shutil

import pytest
from PIL import Image

from ptzd.runtime.clock import now
from ptzd_drivers import LoginRefused, Unreachable
from ptzd_drivers.sim.faults import Fault
from tests.runtime.checks.test_patrol import CHECKED, SMALL, alarms, evidence, ring, until
from tests.runtime.storage.test_handover import node
from tests.support.bench import bench, bench_from_file, restarted
from tests.support.sites import site_data, target

pytestmark = pytest.mark.usefixtures("virtual_clock")
ZONE = {"privacy": {"garden": {"polygon": [[-9, -20], [9, -20], [9, -10], [-9, -10]]}}}


def problems(site, name="c"):
    return [problem["kind"] for problem in site.camera(name)["problems"]]


def spoil(site, fault, *, mend=False):
    simulated = site.driver("c").camera
    simulated.knock = (70, -20)
    if fault != "dark":
        simulated.spoil(Fault(fault), mend=mend)
    elif mend:
        del site.driver("c").snapshot
    else:
        site.driver("c").snapshot = refusing(Unreachable("the connection broke"), [])
    return site


def refusing(error, asked):
    async def call():
        asked.append(now())
        raise error

    return call


async def assert_no_credit(site, seconds):
    for _ in range(4 * seconds):
        assert site.camera("c")["targets"] == []
        await asyncio.sleep(0.25)


async def assert_no_picture(site, seconds):
    for _ in range(4 * seconds):
        assert (await site.ask("snapshot", camera="c"))["status"] != "ok"
        await asyncio.sleep(0.25)


@pytest.mark.parametrize(
    ("fault", "problem"),
    [
        ("covered", "covered"),
        ("fogged", "covered"),
        ("blurred", "blurred"),
        ("frozen", "frozen"),
        ("knocked", "turned"),
        ("dark", "no_pictures"),
    ],
)
async def test_a_fault_holds_at_new_poses_and_through_a_restart_until_a_picture_clears_it(
    tmp_path, fault, problem
):
    async with bench_from_file(tmp_path, ring(spare=True)).running(40) as site:
        spoil(site, fault)
        await until(lambda: problems(site) == [problem], 100)
        await site.do("set_target", name="new", **target(180, 20))
        await assert_no_credit(site, 30)
        assert "a" in [name for stop in site.patrol.plan.cameras["spare"].stops for name in stop.targets]
        assert "out of use" in (await site.ask("look", target="b"))["error"]
        drivers = site.drivers
    site = restarted(tmp_path)
    site.drivers = drivers
    async with site.running(0.01):
        await assert_no_credit(site, 30)
        assert problems(site) == [problem]
        spoil(site, fault, mend=True)
        await asyncio.sleep(100)
        assert problems(site) == []
        assert evidence(site) == {"picture"}


async def test_black_from_the_start_is_a_fault_and_cannot_be_accepted():
    async with spoil(bench(ring()), "covered").running(40) as site:
        assert problems(site) == ["covered"]
        assert "nothing in it" in (await site.ask("accept_views"))["error"]
        await assert_no_credit(site, 10)
        spoil(site, "covered", mend=True)
        await asyncio.sleep(40)
        assert problems(site) == []
        assert evidence(site) == {"picture"}


async def test_one_bare_view_is_no_fault():
    site = bench(ring())
    simulated = site.driver("c").camera
    picture = simulated.picture
    Image.new("RGB", (640, 360), (150, 140, 130)).save(wall := io.BytesIO(), "JPEG")

    async def with_a_wall():
        return wall.getvalue() if abs(simulated.head.pose.pan) < 40 else await picture()

    simulated.picture = with_a_wall
    async with site.running(100):
        assert problems(site) == []
        assert alarms(site) == []
        assert site.target("a")["evidence"] == "position"


async def test_an_accept_can_be_undone_after_a_restart(tmp_path):
    async with bench_from_file(tmp_path, ring()).running(40) as site:
        spoil(site, "knocked")
        await asyncio.sleep(80)
        await site.do("accept_views")
        await asyncio.sleep(40)
        assert problems(site) == []
        assert evidence(site) == {"picture"}
    async with spoil(restarted(tmp_path), "knocked").running(20) as site:
        await site.do("undo_accept_views")
        await assert_no_credit(site, 60)
        assert problems(site) == ["turned"]
        assert "no earlier" in (await site.ask("undo_accept_views"))["error"]


async def test_a_camera_that_has_matched_in_infrared_is_not_lost_in_it():
    site = bench(ring())
    simulated = site.driver("c").camera
    picture = simulated.picture

    async def in_infrared():
        Image.open(io.BytesIO(await picture())).convert("L").save(grey := io.BytesIO(), "JPEG", quality=90)
        return grey.getvalue()

    async with site.running(40):
        simulated.picture = in_infrared
        await asyncio.sleep(60)
        spoil(site, "knocked")
        await until(lambda: problems(site) == ["turned"], 100)


async def test_presets_that_do_not_move_the_head_are_never_confirmed():
    presets = {"1": "a", "2": "b", "3": "d"}
    rig = {"url": "sim://", "presets": presets, "feedback": False} | SMALL
    site = bench(site_data({"c": rig}, {name: {} for name in "abd"}, **CHECKED))
    stored = site.driver("c").camera.presets
    stored["2"] = stored["3"] = stored["1"]
    async with site.running(0):
        for _ in range(200):
            await asyncio.sleep(0.5)
            assert "picture" not in evidence(site)
        assert problems(site) == ["not_turning"]


async def test_after_a_reconnection_nothing_counts_or_is_handed_out_until_a_picture_matches():
    async with bench(ring() | ZONE).running(40) as site:
        site.driver("c").camera.link = "down"
        await asyncio.sleep(20)
        spoil(site, "knocked").driver("c").camera.link = "up"
        await asyncio.gather(assert_no_credit(site, 80), assert_no_picture(site, 60))
        assert problems(site) == ["turned"]


async def test_a_camera_that_is_slow_to_give_pictures_after_a_reconnection_stays_in_doubt():
    data = ring()
    data["targets"] = {"a": data["targets"]["a"]}
    async with bench(data).running(40) as site:
        site.driver("c").camera.link = "down"
        await asyncio.sleep(20)
        spoil(spoil(site, "knocked"), "dark").driver("c").camera.link = "up"
        await until(lambda: site.state("c") != "offline", 60)
        await assert_no_credit(site, 2)
        await assert_no_credit(spoil(site, "dark", mend=True), 40)


async def test_a_successor_knows_that_the_aim_is_in_doubt_and_can_tell_when_it_is_right_again(tmp_path):
    async with node(ring() | ZONE, tmp_path, "a").running(40) as first:
        spoil(first, "knocked")
        await until(lambda: first.camera("c")["aim_suspect"], 60)
        await asyncio.sleep(3)
    async with spoil(node(ring() | ZONE, tmp_path, "b"), "knocked").running(0.01) as second:
        await asyncio.gather(assert_no_credit(second, 60), assert_no_picture(second, 50))
        spoil(second, "knocked", mend=True)
        await asyncio.sleep(60)
        assert problems(second) == []
        assert evidence(second) == {"picture"}


@pytest.mark.parametrize(
    ("damaged", "problem"),
    [
        ("references/*/views.json", "turned"),
        ("references/*/views*.json", "references_lost"),
        ("calibrations/c.aim", "turned"),
        ("views.json", "turned"),
    ],
)
async def test_a_damaged_file_is_told_and_no_wrong_view_is_learnt(tmp_path, damaged, problem):
    async with bench_from_file(tmp_path, ring()).running(40) as site:
        site.driver("c").camera.spoil(Fault.KNOCKED)
        await until(lambda: site.told("aim_corrected"), 60)
        await asyncio.sleep(20)
    for path in {*tmp_path.glob(damaged)} or [tmp_path / damaged]:
        path.write_text('{"version": 1, "vi')
    async with spoil(restarted(tmp_path), "knocked").running(0.01) as site:
        await assert_no_credit(site, 60)
        assert problems(site) == [problem]
        assert len(site.told("state_problem")) == 1
        await site.do("accept_views")
        await asyncio.sleep(40)
        assert problems(site) == []
        assert evidence(site) == {"picture"}


async def test_a_camera_may_opt_out_and_then_has_only_its_position(tmp_path):
    async with bench_from_file(tmp_path, ring()).running(40) as site:
        spoil(site, "covered")
        await until(lambda: problems(site), 100)
        await site.reload(ring(check_pictures=False))
        await asyncio.sleep(40)
        assert problems(site) == []
        assert evidence(site) == {"position"}


async def test_a_refused_picture_login_gets_one_early_retry_and_another_after_a_reload(tmp_path):
    site, asked = bench_from_file(tmp_path, ring()), []
    site.driver("c").snapshot = refusing(LoginRefused("refused"), asked)
    async with site.running(1800):
        assert len(asked) == 2
        assert asked[1] - asked[0] < 90
        del site.driver("c").snapshot
        await site.do("reload")
        await asyncio.sleep(30)
        assert evidence(site) == {"picture"}


async def test_a_plan_allows_for_pictures_that_come_late():
    gaps = []
    for delay in (0, 2):
        async with bench(ring(picture_delay=delay)).running(60) as site:
            assert evidence(site) == {"picture"}
            gaps.append(site.target("a")["promised"])
    assert gaps[1] - gaps[0] == pytest.approx(3 * 2, abs=0.5)


async def test_problems_also_say_that_a_camera_is_offline_and_since_when():
    async with bench(ring()).running(20) as site:
        site.driver("c").camera.link, began = "down", site.patrol.signals.wall_clock()
        await asyncio.sleep(100)
        [problem] = site.camera("c")["problems"]
        assert problem["kind"] == "offline"
        assert problem["since"] == pytest.approx(began, abs=5)


@pytest.mark.parametrize("how", ["accept_views", "checks off"])
async def test_a_turned_camera_with_a_zone_gives_no_picture_until_its_zones_are_confirmed(tmp_path, how):
    async with bench_from_file(tmp_path, ring() | ZONE).running(40) as site:
        spoil(site, "knocked")
        await until(lambda: problems(site) == ["turned"], 100)
        await (site.do(how) if how == "accept_views" else site.reload(ring(check_pictures=False) | ZONE))
        await assert_no_picture(site, 40)
    async with spoil(restarted(tmp_path), "knocked").running(0.01) as site:
        await assert_no_picture(site, 30)
        assert problems(site) == ["zones_unconfirmed"]
        assert site.target("a")["overdue"] is False
        await site.do("confirm_privacy")
        await site.do("look", target="a")
        await asyncio.sleep(5)
        await site.do("snapshot", camera="c")


async def test_checks_that_are_switched_on_again_begin_with_a_doubt(tmp_path):
    async with bench_from_file(tmp_path, ring()).running(40) as site:
        await site.reload(ring() | {"operation": {"check_pictures": False}})
        await spoil(site, "covered").reload(ring())
        await assert_no_credit(site, 40)


async def test_references_that_have_vanished_are_missed(tmp_path):
    async with bench_from_file(tmp_path, ring()).running(40):
        pass
    shutil.rmtree(tmp_path / "references")
    for _ in range(2):
        async with spoil(restarted(tmp_path), "knocked").running(0.01) as site:
            await assert_no_credit(site, 30)
            assert problems(site) == ["references_lost"]
            assert len(site.told("state_problem")) == 1


@pytest.mark.parametrize("while_running", [True, False])
async def test_a_new_name_in_the_file_keeps_the_references_and_the_fault(tmp_path, while_running):
    data = ring(url="onvif://camera.example")
    simulated = bench(ring()).driver("c")
    options = {"open_driver": lambda *_: simulated}
    renamed = data | {"cameras": {"north": data["cameras"]["c"]}}

    async def assert_still_turned(site):
        await asyncio.sleep(0.5)
        assert problems(site, "north") == ["turned"]
        simulated.camera.spoil(Fault.KNOCKED, mend=True)
        await until(lambda: not problems(site, "north"), 60)

    async with bench_from_file(tmp_path, data, **options).running(40) as site:
        simulated.camera.knock = (70, -20)
        simulated.camera.spoil(Fault.KNOCKED)
        await until(lambda: problems(site) == ["turned"], 100)
        if while_running:
            await site.reload(renamed)
            await assert_still_turned(site)
    if not while_running:
        async with bench_from_file(tmp_path, renamed, **options).running(0) as site:
            await assert_still_turned(site)
