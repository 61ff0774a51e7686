"""Patrols of heads that have no position, judged by where the simulated head truly points."""

import asyncio
from itertools import groupby, pairwise

import cv2
import numpy as np
import pytest

from ptzd.errors import Failure
from ptzd.planning.geometry.privacy import guard_for
from ptzd.runtime.clock import now
from ptzd_drivers import Pose, Unreachable
from ptzd_drivers.sim.faults import Fault
from tests.support.bench import NOON, bench_from_file, restarted
from tests.support.sites import box, camera
from tests.support.timed_heads import BOXES, swept, swept_bench, timed_site

pytestmark = [pytest.mark.usefixtures("virtual_clock"), pytest.mark.slow]
STORING = {"store_presets": True, "preset_slots": 5}


async def watch(site, seconds):
    """Hold each claim against the truth, and return when each target was counted."""
    counted, until = {name: [] for name in site.patrol.meter.watches}, now() + seconds
    while now() < until:
        await asyncio.sleep(0.25)
        for name in site.camera("c")["targets"]:
            pose = site.driver("c").camera.lens_pose
            assert name in site.patrol.visibility.shown("c", pose, (name,)), (
                f"false claim: {name} from {pose}"
            )
            assert not site.head("c").moving
            counted[name].append(now())
    return counted


async def assert_promises_hold(site, seconds=100):
    for name, times in (await watch(site, seconds)).items():
        assert np.diff([now() - seconds, *times, now()]).max() <= site.target(name)["promised"] + 0.6


def ends_of_moves(site):
    record = list(site.head("c").record)
    return [motion.end for motion, following in pairwise(record[1:]) if following.started > motion.settled]


def darken(site, *, is_dark=True):
    site.driver("c").camera.spoil(Fault.COVERED, mend=not is_dark)


@pytest.mark.parametrize("moves", ["continuous", "relative"])
async def test_it_keeps_its_promises_by_picture_and_stores_nothing_unasked(tmp_path, moves):
    data = timed_site(moves, sections={"operation": {"check_pictures": 20}, "history": {"pictures": True}})
    async with swept_bench(tmp_path, data).running(90) as site:
        await assert_promises_hold(site)
        assert {site.target(name)["evidence"] for name in BOXES} == {"picture"}
        assert site.camera("c")["warnings"] == []
        await site.do("move", camera="c", pan=-120, tilt=-30, zoom=3)
        await asyncio.sleep(20)
        assert site.head("c").pose.is_near(Pose(-120, -30, 3), 1.5, 0.15)
    assert site.driver("c").camera.motors.writes == 0


async def test_before_its_sweep_it_says_so_and_keeps_still(tmp_path):
    async with bench_from_file(tmp_path, timed_site()).running(60) as site:
        [problem] = site.camera("c")["problems"]
        assert problem["kind"] == "lost"
        assert "sweep it" in problem["text"]
        assert len(site.head("c").record) == 1
        swept_bench(tmp_path, timed_site())
        await asyncio.sleep(80)
        assert site.camera("c")["problems"] == []
        await assert_promises_hold(site, 60)


async def test_in_the_dark_it_is_lost_and_another_camera_takes_over(tmp_path):
    data = timed_site(
        targets={
            name: {"seen_from": shown["seen_from"] | {"d": shown["seen_from"]["c"]}}
            for name, shown in BOXES.items()
        }
    )
    data["cameras"]["d"] = camera(pan_speed=9)
    async with swept_bench(tmp_path, data).running(60) as site:
        darken(site)
        await site.do("move", camera="c", pan=-150, tilt=-50, seconds=5)
        await asyncio.sleep(120)
        assert [problem["kind"] for problem in site.camera("c")["problems"]] == ["lost"]
        assert not any((await watch(site, 60)).values())
        assert all(site.target(name)["promised"] for name in BOXES)
        moves = len(site.head("c").record)
        await asyncio.sleep(600)
        assert len(site.head("c").record) - moves < 60  # it does not wear itself out searching
        darken(site, is_dark=False)
        await asyncio.sleep(60)
        assert site.camera("c")["problems"] == []


async def test_a_view_of_bare_sky_is_reached_by_timing_and_only_assumed(tmp_path):
    data = timed_site(
        targets={"yard": BOXES["yard"], "sky": box("c", 60, 13, (2, 2), zoom=3.5)}, tilt=[-70, 20]
    )
    async with swept_bench(tmp_path, data).running(200) as site:
        counted = await watch(site, 100)
        assert all(counted.values())
        assert site.target("sky")["evidence"] == "assumed"
        assert site.target("yard")["evidence"] == "position"


async def test_a_knock_and_a_hand_on_the_head_change_nothing(tmp_path):
    async with swept_bench(
        tmp_path, timed_site(targets={"gate": BOXES["gate"]}, sections={"operation": {"yield_for": 5}})
    ).running(40) as site:
        site.driver("c").camera.spoil(Fault.KNOCKED)
        site.head("c").move_to(Pose(100, -50))
        await asyncio.sleep(60)
        assert site.told("camera_moved")
        assert (await watch(site, 20))["gate"]


@pytest.mark.parametrize("fault", [None, Fault.FROZEN, Fault.COVERED])
async def test_no_move_ends_in_a_zone_and_no_picture_shows_one(tmp_path, fault):
    zones = {"privacy": {"window": box("c", -44, -25, (6, 6)), "garden": box("c", 130, -20, (10, 10))}}
    async with swept_bench(tmp_path, timed_site(sections=zones)).running(0) as site:
        site.head("c").move_to(Pose(40, -60))
        await asyncio.sleep(1)
        assert (await site.ask("snapshot", camera="c"))["status"] == "error"
        assert all((await watch(site, 150)).values())
        if fault:
            site.driver("c").camera.spoil(fault)
            await asyncio.sleep(200)
            assert not any((await watch(site, 50)).values()) or fault == Fault.FROZEN
            assert site.camera("c")["problems"]
        exact = site.patrol.site.cameras["c"].model_copy(update={"pointing_error": 0})
        guard = guard_for("c", exact, site.patrol.site.privacy, site.patrol.visibility.problem.obstacles)
        assert [pose for pose in ends_of_moves(site)[1:] if guard.zones_shown(pose)] == []


async def test_stored_views_work_in_the_dark_and_are_known_after_a_restart(tmp_path):
    async with swept_bench(tmp_path, timed_site(**STORING)).running(0) as site:
        simulated = site.driver("c").camera
        owners = dict(simulated.presets)
        await asyncio.sleep(150)
        await assert_promises_hold(site, 60)
    again = restarted(tmp_path, wall=NOON + 300)
    again.drivers = site.drivers
    darken(again)
    async with again.running(40):
        await assert_promises_hold(again)
        assert again.target("gate")["evidence"] == "assumed"
    assert simulated.motors.writes == len(BOXES)
    assert simulated.presets.items() > owners.items()


async def test_a_preset_that_drifts_or_vanishes_is_stored_again_and_one_that_the_owner_takes_is_left(
    tmp_path,
):
    async with swept_bench(tmp_path, timed_site(**STORING)).running(150) as site:
        simulated = site.driver("c").camera
        drifting, vanishing, taken = simulated.motors.names
        simulated.presets[drifting] = simulated.presets[drifting]._replace(tilt=-55)
        del simulated.presets[vanishing]
        simulated.presets[taken], simulated.motors.names[taken] = Pose(150, -10), "Mine"
        await watch(site, 300)
        await assert_promises_hold(site)
    assert simulated.presets[taken] == Pose(150, -10)
    assert simulated.motors.names[taken] == "Mine"
    assert simulated.motors.writes == 2 * len(BOXES)


async def test_with_too_few_slots_it_promises_the_longer_gaps(tmp_path):
    site = swept_bench(tmp_path, timed_site(url="sim://continuous?slots=5", **STORING | {"preset_time": 8.6}))
    async with site.running(150):
        assert site.told("camera_limits")[0]["preset_slots"] == 2
        await assert_promises_hold(site)
    assert site.driver("c").camera.motors.writes == 2


async def test_presets_whose_names_are_hidden_are_remembered_and_never_written_over(tmp_path):
    async with swept_bench(tmp_path, timed_site(**STORING)).running(0) as site:
        driver = site.driver("c")

        async def nameless():
            return dict.fromkeys(driver.camera.presets, "")

        driver.presets = nameless
        await asyncio.sleep(150)
    driver.camera.presets["4"] = owners = Pose(150, -10)
    again = restarted(tmp_path, wall=NOON + 300)
    again.drivers = site.drivers
    async with again.running(200):
        await assert_promises_hold(again, 60)
    assert driver.camera.presets["4"] == owners
    assert driver.camera.motors.writes == len(BOXES) + 1


@pytest.mark.parametrize("how", ["pause", "shutdown", "failed stops", "lost reply"])
async def test_the_head_is_never_left_turning(tmp_path, how):
    async with swept_bench(tmp_path, timed_site()).running(30) as site:
        driver = site.driver("c")
        head, start, stop, failures = driver.camera.head, driver.start_moving, driver.stop, [True] * 5

        async def stop_unreliably():
            if failures and failures.pop():
                raise Unreachable("the connection broke")
            await stop()

        async def start_without_a_reply(*arguments, **keywords):
            await start(*arguments, **keywords)
            raise Unreachable("the connection broke")

        driver.stop = stop_unreliably if how == "failed stops" else stop
        driver.start_moving = start_without_a_reply if how == "lost reply" else start
        while not head.moving:
            await asyncio.sleep(0.005)
        if how != "shutdown":
            await site.do("pause")
            await asyncio.sleep(3)
            assert not head.moving
    await asyncio.sleep(0.5)
    assert not head.moving
    assert abs(head.pose.pan) < 169


async def test_a_second_sweep_keeps_the_angles_of_the_first_through_a_knock(tmp_path):
    site = swept_bench(tmp_path, timed_site())
    site.driver("c").camera.knock = (4, 0)
    site.driver("c").camera.spoil(Fault.KNOCKED)
    first = tmp_path / "panoramas/c.jpg"
    second = (await swept(timed_site(), first, site.driver("c"))).stitched()
    ground = [
        cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)[1150:1600, 500:3500].astype("f4")
        for image in (cv2.imread(str(first)), second)
    ]
    assert np.hypot(*cv2.phaseCorrelate(*ground)[0]) * 360 / 4096 < 0.3


async def test_a_failed_worker_is_not_taken_for_a_missing_panorama(tmp_path, monkeypatch):
    def fail(_):
        raise Failure("a worker process hung or ended, and is being replaced")

    monkeypatch.setattr("ptzd.runtime.pictures.locating.is_ready", fail)
    async with swept_bench(tmp_path, timed_site()).running(20) as site:
        assert site.camera("c")["problems"] == []


ZONE = {"privacy": {"garden": box("c", 150, -20, (10, 10))}}


def mirror_its_pictures(site):
    """Like a night that it cannot place."""
    simulated = site.driver("c").camera
    draw = simulated.picture

    async def picture():
        image = cv2.imdecode(np.frombuffer(await draw(), np.uint8), cv2.IMREAD_GRAYSCALE)
        return cv2.imencode(".jpg", 255 - image[::-1, ::-1])[1].tobytes()

    simulated.picture = picture


async def test_in_a_night_that_it_cannot_place_nothing_stays_confirmed_and_a_renamed_preset_is_left(tmp_path):
    data = timed_site(sections=ZONE | {"operation": {"check_pictures": 60}}, **STORING)
    async with swept_bench(tmp_path, data).running(230) as site:
        simulated = site.driver("c").camera
        assert {site.target(name)["evidence"] for name in BOXES} == {"picture"}
        mirror_its_pictures(site)
        await asyncio.sleep(150)
        assert {site.target(name)["evidence"] for name in BOXES} == {"assumed"}
        token = next(iter(simulated.motors.names))
        simulated.presets[token], simulated.motors.names[token] = Pose(150, -20), "Mine"
        await asyncio.sleep(100)
        assert Pose(150, -20) not in [motion.end for motion in simulated.head.record]


async def test_a_head_that_runs_late_skips_no_stop(tmp_path):
    async with swept_bench(tmp_path, timed_site(sections=ZONE, **STORING)).running(0) as site:
        visited = []
        site.patrol.signals.camera.connect(lambda _: visited.extend(site.camera("c")["targets"]))
        await asyncio.sleep(30)
        site.driver("c").camera.picture_seconds = 6
        await asyncio.sleep(60)
        site.driver("c").camera.picture_seconds = 0
        await asyncio.sleep(70)
    order = [name for name, _ in groupby(visited)]
    assert len(order) > 6
    assert order[len(BOXES) :] == order[: -len(BOXES)]


async def test_near_a_zone_a_pause_lets_the_move_end_and_then_says_where_it_is(tmp_path):
    async with swept_bench(tmp_path, timed_site(sections=ZONE)).running(40) as site:
        while not site.head("c").moving:
            await asyncio.sleep(0.01)
        await site.do("pause")
        await asyncio.sleep(1)
        while site.head("c").moving:
            await asyncio.sleep(0.1)
        await asyncio.sleep(4)
        assert not site.camera("c")["moving"]
        assert site.camera("c")["pan"] == pytest.approx(site.head("c").pose.pan, abs=1)
