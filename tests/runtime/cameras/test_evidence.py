"""A head that was sent somewhere is not thereby there."""

import asyncio

import pytest
from aiohttp import web

from ptzd.runtime.drivers import open_driver
from ptzd_drivers import Pose, Status
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.bench import bench, bench_from_file
from tests.support.cameras import QUICK, served
from tests.support.clock import hurry
from tests.support.sites import camera, site_data, target, two_masts

virtual = pytest.mark.usefixtures("virtual_clock")
GARDEN = {"garden": {"polygon": [[-9, -20], [9, -20], [9, -10], [-9, -10]]}}
INTO_THE_GARDEN = Pose(165, -20)


def porch(*tokens, **keys):
    cameras = {"c": {"url": "sim://", "presets": {token: [f"t{token}"] for token in tokens}} | keys}
    return site_data(cameras, {f"t{token}": {"max_gap": 20} for token in tokens}, operation={"yield_for": 10})


def one_stop_and_a_spare(**keys):
    return site_data({"c": camera(**keys), "spare": camera(5)}, {"t": target(90)})


def at_work(site):
    return next(name for name, tour in site.patrol.plan.cameras.items() if tour.stops)


@pytest.mark.parametrize("status", [web.HTTPInternalServerError, web.HTTPForbidden, web.HTTPNotFound])
@pytest.mark.parametrize("feedback", [None, False])
async def test_an_axis_that_answers_everything_with_an_error_fails_over(status, feedback):
    hurry(asyncio.get_running_loop())
    async with served(protocol="axis") as (server, _):
        login = {"url": server.url, "username": USERNAME, "password": PASSWORD, "feedback": feedback}
        rig = {"pan": QUICK.pan, "tilt": QUICK.tilt, "zoom": 10}
        data = one_stop_and_a_spare(**login, **rig)
        data["cameras"]["spare"] |= rig | {"range": 40}
        data["targets"]["far"] = target(90, 60)  # in the same view, and beyond the spare
        async with bench(data, open_driver=open_driver).running() as site:
            assert site.target("t")["watched_by"] == ["c"]
            server.fails_with = status
            await asyncio.sleep(10)
            assert site.state("c") == "offline"
            assert site.target("t")["watched_by"] == ["spare"]
            assert site.target("t")["gap"] > 4


@virtual
async def test_readings_that_stay_lost_end_the_watch_and_one_lost_reading_does_not():
    async with bench(one_stop_and_a_spare()).running() as site:
        name = at_work(site)
        driver = site.driver(name)

        async def nothing():
            return Status()

        for seconds, state in ((1, "patrolling"), (10, "offline")):
            driver.status = nothing
            await asyncio.sleep(seconds)
            assert site.state(name) == state
            assert (name in site.target("t")["watched_by"]) == (state == "patrolling")
            del driver.status
            await asyncio.sleep(2)
        assert at_work(site) != name
        await asyncio.sleep(40)
        assert at_work(site) == name


@virtual
async def test_a_preset_camera_that_is_turned_away_is_noticed_and_sent_back():
    async with bench(porch("1")).running() as site:
        home = site.head("c").pose
        assert site.target("t1")["evidence"] == "position"
        site.head("c").move_to(Pose(100, -50))
        await asyncio.sleep(3)
        assert site.target("t1")["watched_by"] == []
        await asyncio.sleep(20)
        assert site.head("c").pose == home
        assert site.target("t1")["watched_by"] == ["c"]
        assert site.target("t1")["gap"] > 12


@virtual
@pytest.mark.parametrize(
    "data", [porch("1", feedback=False), site_data({"c": camera(feedback=False)}, {"t1": target(90)})]
)
async def test_a_head_without_read_back_is_sent_again_from_time_to_time(data):
    async with bench(data).running() as site:
        home = site.head("c").pose
        site.head("c").move_to(Pose(100, -50))
        await asyncio.sleep(25)
        assert site.head("c").pose == home
        assert site.target("t1")["evidence"] == "assumed"


@virtual
async def test_a_preset_camera_that_jams_is_stuck():
    async with bench(porch("1", "2")).running(40) as site:
        site.head("c").jammed = True
        await asyncio.sleep(40)
        assert site.state("c") == "offline"
        assert sum(site.target(name)["overdue"] for name in ("t1", "t2")) == 1


@virtual
async def test_a_preset_that_ends_elsewhere_is_only_assumed_until_a_reload(tmp_path):
    async with bench_from_file(tmp_path, porch("1", "2")).running(40) as site:
        site.driver("c").camera.presets["2"] = Pose(20, -40)
        await asyncio.sleep(20)
        assert [site.target(name)["evidence"] for name in ("t1", "t2")] == ["position", "assumed"]
        assert "preset 2 no longer ends where it did" in site.camera("c")["warnings"][0]
        await site.do("reload")
        await asyncio.sleep(20)
        assert site.target("t2")["evidence"] == "position"
        assert site.camera("c")["warnings"] == []


@virtual
@pytest.mark.parametrize(
    "data",
    [
        porch("1"),
        porch("1", "2"),
        site_data({"c": camera()}, {"t1": target(90)}),
        site_data({"c": camera()}, {"t1": target(90), "t2": target(200)}),
        site_data({"c": camera(url="sim://stepper", zoom=1, pan=[-170, 170])}, {"t1": target(90)}),
    ],
)
async def test_a_head_that_is_jammed_from_the_start_is_only_assumed_to_watch(data):
    site = bench(data)
    site.head("c").jammed = True
    async with site.running(60):
        assert {site.target(name)["evidence"] for name in data["targets"]} == {"assumed"}
        assert "only assumed" in site.camera("c")["warnings"][0]


@virtual
@pytest.mark.parametrize("keys", [{}, {"feedback": False}, {"url": "sim://stepper", "zoom": 1}])
async def test_a_borrowed_camera_gives_no_picture_of_a_privacy_zone(keys):
    rig = camera(pan=[-170, 170], resolution=[1920, 1080], **keys)
    async with bench(site_data({"c": rig}, {"t": target(20)}, privacy=GARDEN)).running(30) as site:
        head = site.head("c")
        taken_at = []

        async def picture():
            taken_at.append(head.pose)
            return b""

        site.driver("c").camera.picture = picture
        await site.do("snapshot", camera="c")
        await site.do("borrow", camera="c", seconds=30)
        await asyncio.sleep(1.01)
        home = head.pose
        head.slowness = 0.01
        head.move_to(INTO_THE_GARDEN)
        for _ in range(30):
            await asyncio.sleep(0.1)
            assert "privacy zone" in (await site.ask("snapshot", camera="c"))["error"]
        assert taken_at == [home]
        assert site.target("t")["watched_by"] == []
        await asyncio.sleep(50)
        assert (await site.do("snapshot", camera="c"))["targets"] == ["t"]


@virtual
async def test_a_picture_during_which_the_head_is_turned_is_withheld():
    async with bench(site_data({"c": camera()}, {"t": target(20)}, privacy=GARDEN)).running() as site:
        site.head("c").slowness = 0.01

        async def picture():
            site.head("c").move_to(INTO_THE_GARDEN)
            await asyncio.sleep(0.05)
            return b""

        site.driver("c").camera.picture = picture
        assert "privacy zone" in (await site.ask("snapshot", camera="c"))["error"]


@virtual
@pytest.mark.parametrize("silently", [False, True])
async def test_others_take_on_the_targets_of_a_missing_preset_until_it_is_back(silently):
    data = porch("1", "2", "3")
    data["cameras"]["dome"] = camera()
    data["targets"] |= {"t2": target(0)} | {
        f"far {bearing}": target(bearing, max_gap=15) for bearing in (80, 150, 220, 290)
    }
    site = bench(data)
    driver = site.driver("c")
    stored = driver.camera.presets.pop("2")
    go = driver.go_to_preset
    if silently:
        driver.go_to_preset = lambda token: go(token) if token in driver.camera.presets else asyncio.sleep(0)
    async with site.running(1):
        first = site.patrol.plan
        assert "2" in [stop.goal for stop in first.cameras["c"].stops]
        await asyncio.sleep(55)
        assert [stop.goal for stop in site.patrol.plan.cameras["c"].stops if stop.goal == "2"] == []
        assert "t2" in [name for stop in site.patrol.plan.cameras["dome"].stops for name in stop.targets]
        assert "not counted on for t2" in site.camera("c")["warnings"][-1]
        driver.camera.presets["2"] = stored
        await asyncio.sleep(200)
        assert "2" in [stop.goal for stop in site.patrol.plan.cameras["c"].stops]
        assert site.camera("c")["warnings"] == []


@virtual
async def test_others_take_on_a_stop_that_a_head_cannot_reach():
    site = bench(two_masts())
    async with site.running():
        name, tour = max(site.patrol.plan.cameras.items(), key=lambda named: len(named[1].stops))
        move = site.head(name).move_to
        bad = tour.stops[0].goal
        site.head(name).move_to = lambda pose: move(
            pose._replace(tilt=-60) if pose.angle_to(bad) < 25 else pose
        )
        await asyncio.sleep(50)
        assert site.state(name) == "patrolling"
        assert not {shown for stop in site.patrol.plan.cameras[name].stops for shown in stop.targets} & set(
            tour.stops[0].targets
        )
        await asyncio.sleep(4000)
        await site.assert_promises_hold(60)


@virtual
async def test_others_stand_in_for_a_camera_that_has_used_up_its_moves():
    data = two_masts()
    data["cameras"]["west"]["max_moves_per_hour"] = 40
    data["targets"]["own"] = target(270, 20, around=(-200, 0))
    data["cameras"]["east"]["range"] = 60
    async with bench(data).running() as site:
        for step in range(45):
            await site.do("set_target", name="own", **target(20 * step, 200))
            await asyncio.sleep(8)
        await asyncio.sleep(200)
        assert [event["reason"] for event in site.told("failover")] == ["out of moves"]
        assert site.target("own")["promised"] is None
        await site.assert_promises_hold()
        await asyncio.sleep(5000)
        assert site.target("own")["promised"] is not None
