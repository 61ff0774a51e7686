"""Picture checks in a running patrol, on simulated cameras."""

import asyncio

import pytest

from ptzd.runtime.clock import now
from ptzd_calibration.checking.verdict import Verdict
from ptzd_drivers import Unsupported
from ptzd_drivers.sim.faults import Fault
from tests.support.bench import bench, bench_from_file
from tests.support.sites import camera, site_data, target

pytestmark = pytest.mark.usefixtures("virtual_clock", "either_source")
SMALL = {"resolution": [640, 360]}
CHECKED = {"operation": {"check_pictures": 20}}


def ring(density=25, spare=False, **keys):
    """One camera that tours three stops. A spare could take on `a`."""
    cameras = {"c": camera(z=12, range=25, **SMALL | keys)}
    targets = {
        name: target(bearing, 20, density=density) for name, bearing in (("a", 0), ("b", 100), ("d", -100))
    }
    if spare:
        cameras["spare"] = camera(0, 45, z=12, range=35, **SMALL)
        targets |= {f"own {bearing}": target(bearing, 25, around=(0, 45)) for bearing in (-105, -35, 35, 105)}
    return site_data(cameras, targets, **CHECKED)


def alarms(site):
    return [event["type"] for event in site.events if event["type"].startswith(("view_", "aim_"))]


async def until(check, seconds):
    deadline = now() + seconds
    while not check():
        assert now() < deadline
        await asyncio.sleep(0.1)


def evidence(site):
    return {site.target(name)["evidence"] for name in site.patrol.present.targets}


def count_pictures(site):
    taken = []
    simulated = site.driver("c").camera
    picture = simulated.picture

    async def counted():
        taken.append(simulated.head.pose)
        return await picture()

    simulated.picture = counted
    return taken


async def test_a_shift_found_by_a_search_waits_for_another_view_but_not_for_ever():
    async with bench(ring(density=400)).running(40) as site:
        checks, sight = site.patrol.checks.cameras["c"].verdicts, site.patrol.fleet["c"].sight
        view = next(iter(sight.views.values()))
        view.searched = True
        for _ in range(5):
            checks.note(view, Verdict("shifted", (0, 5)))
        assert alarms(site) == []
        checks.note(view, Verdict("shifted", (0, 5)))
        assert alarms(site) == ["view_wrong"]


async def test_a_knock_raises_no_alarm_while_the_last_view_has_yet_to_be_measured():
    async with bench(ring(density=400)).running(40) as site:
        checks, sight = site.patrol.checks.cameras["c"].verdicts, site.patrol.fleet["c"].sight
        first, second, last = sight.views.values()
        for view in (first, second, first, first, first, last):
            view.searched = True
            checks.note(view, Verdict("shifted", (0, 5)))
        assert alarms(site) == ["aim_corrected"]


async def test_healthy_views_are_confirmed_and_then_checked_no_more_than_asked():
    async with bench(ring()).running(40) as site:
        taken = count_pictures(site)
        await site.assert_promises_hold(100)
        assert evidence(site) == {"picture"}
        assert alarms(site) == []
        assert site.camera("c")["warnings"] == []
        assert 3 * 3 <= len(taken) <= 3 * 5


@pytest.mark.parametrize("presets", [False, True])
@pytest.mark.parametrize(
    ("fault", "event"),
    [
        ("covered", "view_blocked"),
        ("fogged", "view_blocked"),
        ("blurred", "view_blurred"),
        ("frozen", "view_frozen"),
        ("slipping", "view_wrong"),
    ],
)
async def test_a_fault_raises_its_alarm_within_three_checks_and_ends_by_itself(fault, event, presets):
    data = ring()
    if presets:
        data = site_data(
            {"c": {"url": "sim://", "presets": {"1": "a", "2": "b"}} | SMALL}, {"a": {}, "b": {}}, **CHECKED
        )
    async with bench(data).running(40) as site:
        taken, began = count_pictures(site), site.patrol.signals.wall_clock()
        site.driver("c").camera.spoil(Fault(fault))
        await until(lambda: alarms(site), 80)
        assert max(map(taken.count, taken)) <= 3
        name = site.told(event)[0]["targets"][0]
        await asyncio.sleep(25)
        assert set(alarms(site)) == {event}
        assert site.target(name)["last_seen"] <= began
        assert site.target(name)["promised"] is None
        assert site.camera("c")["warnings"]
        site.driver("c").camera.spoil(Fault(fault), mend=True)
        await asyncio.sleep(25)
        assert len(site.told("view_restored")) == len(site.told(event))
        assert evidence(site) == {"picture"}
        assert site.camera("c")["warnings"] == []
        assert site.target(name)["promised"] is not None


def park_a_lorry(site, bearing):
    """Returns a list that holds something for as long as it is parked."""
    simulated, parked = site.driver("c").camera, [True]
    picture = simulated.picture

    async def behind_it():
        simulated.spoil(Fault.COVERED, mend=not (parked and abs(simulated.head.pose.pan - bearing) < 40))
        return await picture()

    simulated.picture = behind_it
    return parked


async def test_a_lorry_blocks_one_stop_and_another_camera_takes_its_target():
    async with bench(ring(spare=True)).running(40) as site:
        assert "a" in [name for stop in site.patrol.plan.cameras["c"].stops for name in stop.targets]
        parked = park_a_lorry(site, 0)
        await asyncio.sleep(80)
        assert [event["targets"] for event in site.told("view_blocked")] == [["a"]]
        watchers = {name: set() for name in "abd"}
        for _ in range(60):
            await asyncio.sleep(0.5)
            for name, cameras in watchers.items():
                cameras.update(site.target(name)["watched_by"])
        assert watchers == {"a": {"spare"}, "b": {"c"}, "d": {"c"}}
        parked.clear()
        await asyncio.sleep(20)
        assert "a" in [name for stop in site.patrol.plan.cameras["c"].stops for name in stop.targets]


async def test_one_odd_frame_raises_nothing():
    async with bench(ring()).running(40) as site:
        taken = count_pictures(site)
        site.driver("c").camera.spoil(Fault.COVERED)
        await until(lambda: taken, 40)
        site.driver("c").camera.spoil(Fault.COVERED, mend=True)
        await site.assert_promises_hold(60)
        assert alarms(site) == []
        assert evidence(site) == {"picture"}


@pytest.mark.parametrize("density", [25, 300])
@pytest.mark.parametrize("stops", [1, 3])
async def test_a_knock_is_corrected_and_stays_so_after_a_restart(tmp_path, density, stops):
    data = ring(density)
    data["targets"] = dict(list(data["targets"].items())[:stops])
    async with bench_from_file(tmp_path, data).running(50) as site:
        simulated, taken = site.driver("c").camera, count_pictures(site)
        simulated.spoil(Fault.KNOCKED)
        await until(lambda: taken, 40)
        await asyncio.sleep(3 * max(6, site.patrol.plan.cameras["c"].cycle))
        assert site.camera("c")["correction"] == pytest.approx({"pan": 3, "tilt": -1}, abs=0.14)
        await asyncio.sleep(30)
        assert set(alarms(site)) == {"aim_corrected"}
        assert evidence(site) == {"picture"}
        assert not site.told("camera_moved")
    site = bench_from_file(tmp_path, data)
    site.driver("c").camera.spoil(Fault.KNOCKED)
    async with site.running(25):
        assert alarms(site) == []
        assert evidence(site) == {"picture"}
        data["cameras"]["c"]["heading"] = 3
        await site.reload(data)
        assert site.camera("c")["correction"] == {"pan": 0, "tilt": 0}


async def test_a_large_knock_is_an_alarm_and_withholds_pictures_near_a_privacy_zone():
    zone = {"garden": {"polygon": [[-9, -20], [9, -20], [9, -10], [-9, -10]]}}
    async with bench(ring() | {"privacy": zone}).running(40) as site:
        site.driver("c").camera.knock = (12, 0)
        site.driver("c").camera.spoil(Fault.KNOCKED)
        await asyncio.sleep(70)
        assert alarms(site) == ["view_wrong"] * 3
        assert "mount" in site.told("view_wrong")[0]["reason"]
        await until(lambda: not site.camera("c")["moving"], 9)
        assert "privacy zone" in (await site.ask("snapshot", camera="c"))["error"]


async def test_a_counting_head_is_zeroed_instead():
    async with bench(ring(url="sim://stepper", zoom=1, pan=[-170, 170], zero_every=0, density=20)).running(
        70
    ) as site:
        site.driver("c").camera.turn(3, 0)
        await asyncio.sleep(80)
        assert [event["zeroed"] for event in site.told("aim_corrected")] == [True]
        assert site.camera("c")["correction"]["pan"] == 0
        assert evidence(site) == {"picture"}


async def test_a_preset_that_has_drifted_is_an_alarm_until_it_is_accepted():
    data = site_data(
        {"c": {"url": "sim://", "presets": {"1": "a", "2": "b"}} | SMALL}, {"a": {}, "b": {}}, **CHECKED
    )
    async with bench(data).running(40) as site:
        presets = site.driver("c").camera.presets
        presets["2"] = presets["2"]._replace(pan=presets["2"].pan + 10)
        await asyncio.sleep(70)
        assert "accept_views" in site.told("view_wrong")[0]["reason"]
        await site.do("accept_views")
        await asyncio.sleep(40)
        assert alarms(site) == ["view_wrong", "view_restored"]
        assert evidence(site) == {"picture"}


@pytest.mark.parametrize(
    ("fault", "event"), [(None, None), ("blurred", "view_blurred"), ("knocked", "aim_corrected")]
)
async def test_references_carry_over_to_a_new_plan_so_that_a_fault_is_not_learnt(tmp_path, fault, event):
    data = ring()
    async with bench_from_file(tmp_path, data).running(40):
        pass
    data["targets"] = {
        name: target(bearing + 8, 21, density=29) for name, bearing in (("a", 0), ("b", 100), ("d", -100))
    }
    (tmp_path / "plan.json").unlink()
    site = bench_from_file(tmp_path, data)
    if fault:
        site.driver("c").camera.spoil(Fault(fault))
    async with site.running(50):
        assert set(alarms(site)) == {event} - {None}
        assert site.camera("c")["sight"] == ("faulty" if fault == "blurred" else "seeing")
        assert fault == "blurred" or evidence(site) == {"picture"}


@pytest.mark.slow
async def test_a_new_privacy_zone_and_a_removed_camera_take_their_references_with_them(tmp_path):
    data = ring(spare=True)
    async with bench_from_file(tmp_path, data).running(40) as site:
        before = len(list(tmp_path.glob("references/*/*.jpg")))
        assert before >= 5
        del data["cameras"]["spare"]
        await site.reload(
            data | {"privacy": {"all": {"polygon": [[-25, -9], [25, -9], [25, 25], [-25, 25]], "density": 1}}}
        )
        await asyncio.sleep(30)
        assert list(tmp_path.glob("references/*/*.jpg")) == []


async def test_a_camera_without_pictures_carries_on_by_its_position():
    site = bench(ring())
    asked = []

    async def none():
        asked.append(now())
        raise Unsupported("no snapshots")

    site.driver("c").snapshot = none
    async with site.running(3600):
        assert evidence(site) == {"position"}
        assert alarms(site) == []
        assert len(asked) < 20
        assert "not checked" in site.camera("c")["warnings"][0]


async def test_many_views_stretch_the_interval_and_say_so():
    async with bench(ring()).running(5) as site:
        site.patrol.checks._views = 2000
        await asyncio.sleep(20)
        assert site.patrol.checks.interval > 100
        assert len(site.told("checks_stretched")) >= 1


@pytest.mark.slow
async def test_no_view_stays_confirmed_once_no_check_can_be_made():
    targets = {f"t{bearing}": target(bearing, 20, density=80) for bearing in range(0, 360, 45)}
    async with bench(ring() | {"targets": targets}).running(100) as site:
        assert {site.target(name)["evidence"] for name in targets} == {"picture"}
        site.driver("c").camera.picture_seconds = 5
        await asyncio.sleep(90)
        assert {site.target(name)["evidence"] for name in targets} == {"position"}
