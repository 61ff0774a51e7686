import asyncio

import pytest

from ptzd_drivers import LoginRefused
from ptzd_drivers.sim.faults import Fault
from tests.support.bench import NOON, bench, bench_from_file, restarted
from tests.support.record import report
from tests.support.sites import camera, site_data, target, two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock")
VIEWS = {f"t{number}": target(72 * number, 20, max_gap=40) for number in range(5)}


def checked(targets=VIEWS):
    return site_data({"c": camera(z=12, resolution=[640, 360])}, targets, operation={"check_pictures": 20})


@pytest.mark.usefixtures("either_source")
async def test_a_covered_camera_is_one_incident_and_one_breach_of_each_target(tmp_path):
    async with bench_from_file(tmp_path, checked()).running(120) as site:
        site.driver("c").camera.spoil(Fault.COVERED)
        await asyncio.sleep(200)
        site.driver("c").camera.spoil(Fault.COVERED, mend=True)
        await asyncio.sleep(100)
    made = report(tmp_path)
    [incident] = made.incidents
    assert incident.kind == "covered"
    assert incident.camera == "c"
    assert incident.targets == sorted(VIEWS)
    assert (
        0 <= NOON + 120 - incident.start < 20 + site.patrol.plan.cameras["c"].cycle
    )  # its last good picture
    assert NOON + 320 < incident.end < NOON + 380
    said = {event["target"]: event["gap"] for event in site.told("target_recovered")}
    for name in VIEWS:
        [breach] = made.breaches[name]
        assert breach.cause == "Camera c was covered, dark or fogged."
        assert breach.seconds == pytest.approx(said[name], abs=0.1)
    assert report(tmp_path, start=NOON + 121, end=NOON + 320).place("t0")["watched"] == 0
    assert made.total.cameras["c"].blind == pytest.approx(incident.end - incident.start, abs=40)


async def test_an_incident_lasts_through_a_restart(tmp_path):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        site.driver("west").camera.link = "down"
        await asyncio.sleep(30)
    again = restarted(tmp_path, wall=NOON + 150)
    again.driver("west").camera.link = "down"
    async with again.running(60):
        again.driver("west").camera.link = "up"
        await asyncio.sleep(60)
    offline, outage = report(tmp_path).incidents
    assert offline.kind == "offline"
    assert offline.times == 1
    assert offline.targets == sorted(two_masts()["targets"].keys() & offline.usual_targets)
    assert offline.end > NOON + 210
    assert outage.kind == "not_running"
    assert outage.start == pytest.approx(NOON + 50)
    assert outage.end == NOON + 150
    assert outage.targets == sorted(two_masts()["targets"])
    assert report(tmp_path).not_running == pytest.approx(100, abs=1)


async def test_a_camera_whose_targets_are_taken_over_makes_none_suffer(tmp_path):
    async with bench(two_masts(), state_dir=tmp_path).running() as site:
        for link in ("down", "up") * 3:
            site.driver("west").camera.link = link
            await asyncio.sleep(30)
    [incident] = report(tmp_path).incidents
    assert incident.times == 3
    assert incident.targets == []


async def test_steering_is_no_fault_and_is_given_as_the_cause(tmp_path):
    data = site_data({"c": camera()}, {"gate": target(0, max_gap=20), "dock": target(180, max_gap=20)})
    async with bench(data, state_dir=tmp_path).running() as site:
        await site.do("look", target="gate", seconds=40)
        await asyncio.sleep(60)
        await site.do("pause")
        await asyncio.sleep(10)
    made = report(tmp_path)
    steered, paused = made.incidents
    assert steered.is_fault is False
    assert steered.by == "test"
    assert steered.targets == ["dock"]
    assert paused.is_fault is False
    assert paused.camera is None
    assert paused.end is None
    assert [breach.cause for breach in made.total.breaches] == ["Camera c was steered on purpose, by test."]


async def test_what_no_camera_can_see_is_said_so(tmp_path):
    yard = {"polygon": [[-10, 10], [10, 10], [10, 110], [-10, 110]]}
    targets = {"far": target(0, 500, max_gap=20), "yard": yard}
    async with bench(site_data({"c": camera(range=30)}, targets), state_dir=tmp_path).running(100) as site:
        share = site.target("yard")["share"]
    made = report(tmp_path)
    assert [breach.cause for breach in made.total.breaches] == ["No camera could see far."]
    assert made.place("far")["blind"] == 1
    assert made.place("yard")["blind"] == pytest.approx(1 - share, abs=0.01)
    assert "range" in made.place("yard")["why"]


async def test_a_removed_target_is_marked_and_its_gap_ends_with_it(tmp_path):
    async with bench_from_file(tmp_path, two_masts()).running(50) as site:
        await site.do("remove_target", name="gate")
        await asyncio.sleep(100)
    made = report(tmp_path)
    assert made.removed == {"gate": pytest.approx(NOON + 50, abs=1)}
    assert made.place("gate")["switched_off"] == pytest.approx(100, abs=1)
    assert made.total.breaches == []


async def test_a_gap_that_shows_only_once_visits_are_withdrawn_is_a_breach(tmp_path):
    async with bench(two_masts(), state_dir=tmp_path).running(200) as site:
        site.patrol.meter.revoke("west", None, 20)
        site.patrol.meter.revoke("east", None, 20)
        await asyncio.sleep(30)
        said = {event["target"]: event["gap"] for event in site.told("target_recovered")}
    made = report(tmp_path)
    assert {breach.name: round(breach.seconds) for breach in made.total.breaches} == pytest.approx(
        said, abs=1
    )


async def test_only_the_part_of_a_gap_that_lies_in_the_period_counts(tmp_path):
    async with bench(two_masts(), state_dir=tmp_path).running(50) as site:
        await site.do("pause")
        await asyncio.sleep(200)
        await site.do("resume")
        await asyncio.sleep(100)
    for start, end in ((240, 300), (20, 80)):
        made = report(tmp_path, start=NOON + start, end=NOON + end)
        for place in map(made.place, made.total.targets):
            assert place["worst_gap"] <= place["unwatched"] + 0.01


async def test_a_refused_login_is_not_told_as_a_dead_camera_and_a_new_name_is_no_break(tmp_path):
    async def refuse():
        raise LoginRefused("the login was refused")

    site = bench_from_file(tmp_path, two_masts())
    site.driver("west").connect = site.drivers.setdefault("pole", site.driver("west")).connect = refuse
    async with site.running():
        await site.do("rename_camera", name="west", to="pole")
        await asyncio.sleep(60)
    [incident] = report(tmp_path).incidents
    assert incident.cause == "Camera pole refused ptzd's login."
    assert incident.times == 1


async def test_a_restored_site_owns_up_to_the_time_since_its_backup(tmp_path, ptzd):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        pass
    ptzd("backup", site.path, "--state-dir", tmp_path, "--output", "b.zip")
    ptzd("restore", "b.zip", "new/site.yaml", "--state-dir", "new")
    async with restarted(tmp_path / "new", wall=NOON + 300).running():
        pass
    assert report(tmp_path / "new").breaches.keys() == two_masts()["targets"].keys()
