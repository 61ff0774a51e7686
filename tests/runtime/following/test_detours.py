"""Following in a running patrol, judged by where the simulated heads truly point."""

import asyncio
from types import SimpleNamespace

import numpy as np
import pytest

from ptzd.control.state import people
from ptzd.planning.geometry.privacy import guard_for
from ptzd.runtime.clock import now
from ptzd_drivers import Pose
from tests.support import walkers
from tests.support.bench import bench, bench_from_file
from tests.support.shared import shared
from tests.support.sites import box, camera, site_data, target
from tests.support.walkers import circling, has_a_close_up, passers_by, report, straight, walked, yard

pytestmark = pytest.mark.usefixtures("virtual_clock")
CROSSING = {"a": straight((0, 3), (15, 12))}
SQUARE = [[-1, -1], [16, -1], [16, 16], [-1, 16]]


def states(site):
    seen = set()
    site.patrol.signals.camera.connect(lambda name: seen.add((name, site.state(name))))
    return seen


@pytest.mark.usefixtures("either_source")
async def test_everybody_gets_a_close_up_and_no_target_is_late():
    walks = passers_by(20, 80)
    site, began, lateness = await walked(yard(), walks)
    assert all(has_a_close_up(site, walk, began) for walk in walks.values())
    assert lateness <= 1
    assert {site.target(name)["promised"] for name in site.patrol.site.targets} == {30}


@pytest.mark.slow
@pytest.mark.parametrize(("crowd", "least"), [("ucy-zara01", 0.97), ("ucy-students03", 0.8)])
async def test_real_crowds(crowd, least):
    walks = walkers.read_walkers(shared(f"walkers/{crowd}/walkers.csv"))
    site, began, lateness = await walked(walkers.shared_site(crowd), walks)
    assert np.mean([has_a_close_up(site, walk, began) for walk in walks.values()]) >= least
    assert lateness <= 1


@pytest.mark.slow
async def test_real_detections_with_a_signpost():
    site, began, walks, shots = await walkers.spotted({})
    assert sum(has_a_close_up(site, walk, began) for walk in walks.values()) >= 17
    assert walkers.shots_of_the_signpost(shots) <= 1


async def test_a_lone_walker_is_handed_from_camera_to_camera():
    site, began, lateness = await walked(yard({"mode": "follow"}), {"a": (walk := circling(70))})
    assert walkers.share_in_view(site, walk, began) > 0.85
    assert lateness <= 1


async def test_a_free_camera_has_its_order_at_once():
    async with bench(yard()).running(40) as site:
        await site.do("detect", source="radar", objects=[{"id": 1, "position": [7, 7]}])
        await asyncio.sleep(0.01)
        [person] = people(site.patrol)
        assert [site.state(name) for name in person["cameras"]] == ["following"]


async def test_a_patrol_with_no_time_to_spare_follows_nobody():
    async with bench(yard(max_gap=8)).running(40) as site:
        seen = states(site)
        await report(site, CROSSING)
        assert {state for _, state in seen} == {"patrolling"}


async def test_holds_pauses_and_a_camera_that_may_not_follow():
    cameras = {
        "held": camera(-5, -5, 8),
        "paused": camera(20, 20, 8),
        "busy": camera(20, -5, 8, follows=False),
    }
    async with bench(yard({"mode": "follow"}, cameras, max_gap=90)).running(40) as site:
        walking = asyncio.create_task(report(site, {"a": circling(30)}))
        await asyncio.sleep(5)
        await site.do("move", camera="held", pan=200, tilt=-10, seconds=40)
        await site.do("pause", camera="paused")
        seen = states(site)
        await walking
        assert site.head("held").pose.is_near(Pose(200, -10), 0.1, 0.01)
    assert "following" not in {state for _, state in seen}


@pytest.mark.slow
async def test_the_move_budget_binds_and_the_patrol_keeps_its_share():
    cameras = {"c": camera(-5, -5, 8, max_moves_per_hour=260)}
    data = yard({}, cameras, max_gap=150, planning={"pace": "gentle"})
    site, _, lateness = await walked(data, passers_by(300, 3600), every=1)
    starts = np.array([motion.started for motion in site.head("c").record])
    assert max(((starts >= start) & (starts < start + 3600)).sum() for start in starts[1:]) <= 260
    assert lateness <= 1


async def test_nobody_in_a_privacy_zone_is_tracked_and_no_shot_shows_it():
    zones = {"garden": {"polygon": [[6, 6], [9, 6], [9, 9], [6, 9]]}}
    async with bench(yard(privacy=zones)).running(40) as site:
        reply = await site.do("detect", source="radar", objects=[{"position": [7, 7]}])
        assert reply == {"taken": 0, "left_out": {"it is in a privacy zone": 1}}
        seen = states(site)
        await report(site, passers_by(12, 40))
        assert ("west", "following") in seen
        problem = site.patrol.visibility.problem
        for name, rig in site.patrol.site.cameras.items():
            guard = guard_for(name, rig, problem.site.privacy, problem.obstacles)
            assert not any(
                guard.zones_shown(pose) for pose, start, end in walkers.rests(site, name)[1:] if end > start
            )


async def test_labels_zones_and_profiles_choose_who_is_followed():
    zones = {"north": {"polygon": [[0, 10], [15, 10], [15, 15], [0, 15]]}}
    async with bench(yard({"zones": zones, "profiles": "night"}, profiles={"night": {}})).running(40) as site:
        seen = states(site)
        assert site.target("t15")["promised"] < 15
        await report(site, {"a": straight((0, 12), (15, 12))})
        await site.do("set_profile", name="night")
        assert site.target("t15")["promised"] == 30
        await report(site, {"a": straight((0, 2), (15, 2))})
        assert (await site.do("detect", source="radar", objects=[{"label": "cat", "position": [7, 12]}]))[
            "taken"
        ] == 0
        assert "following" not in {state for _, state in seen}
        began = await report(site, {"b": (walk := straight((0, 12), (15, 12)))})
        assert has_a_close_up(site, walk, began)


async def test_a_zone_that_outranks_the_patrol_is_blamed_for_what_it_costs(tmp_path):
    following = {"mode": "follow", "zones": {"vault": {"polygon": SQUARE, "outranks_patrol": 40}}}
    async with bench_from_file(tmp_path, yard(following, {"c": camera(-5, -5, 8)}, max_gap=40)).running(
        40
    ) as site:
        assert site.target("t15")["promised"] == 80
        began = await report(site, {"a": circling(90)})
        await asyncio.sleep(40)
        assert 40 < max(site.true_gaps(began).values()) <= 80
        [incident] = site.patrol.recorder.incidents.recent.values()
    assert incident.cause == "Camera c stayed with a visitor in vault, which outranks the patrol."
    assert set(incident.targets) == {event["target"] for event in site.told("target_overdue")}


async def test_a_box_is_placed_by_the_pose_that_the_head_had_then():
    async with bench(yard(detectors={"ai": {"delay": 1, "camera": "west"}})).running(40) as site:
        await site.do("move", camera="west", pan=45, tilt=-30)
        await asyncio.sleep(6)
        await site.do("move", camera="west", pan=-120, tilt=-5)
        await asyncio.sleep(0.8)
        boxes = [{"box": [0.45, 0.3, 0.55, 0.5]}]
        await site.do("detect", source="ai", objects=boxes)
        assert people(site.patrol)[0]["position"] == pytest.approx([4.8, 4.8], abs=0.1)
        await asyncio.sleep(1)
        reply = await site.do("detect", source="ai", objects=boxes)
        assert reply["left_out"] == {"the camera was not at rest at that time": 1}


async def test_a_spotter_steers_its_camera_on_a_site_with_no_coordinates_and_after_a_rename(tmp_path):
    spotter, in_its_picture = walkers.paired("c")
    targets = {"gate": box("c", -90, -10), "shed": box("c", 170, -10)}
    data = site_data({"c": walkers.unplaced()}, targets, following={}, detectors={"pole": spotter})
    async with bench_from_file(tmp_path, data).running(20) as site:
        await site.do("rename_camera", name="c", to="mast")
        assert (await site.do("export_targets"))["detectors"]["pole"]["camera"] == "mast"
        await asyncio.sleep(20)
        began, walk = now(), CROSSING["a"]
        for time in np.arange(0, walk[-1, 0], 0.2):
            [[right, down]] = in_its_picture(walkers.place(walk, time)).tolist()
            await site.do("detect", source="pole", objects=[{"box": [right, down - 0.1, right, down]}])
            await asyncio.sleep(0.2)
        truly = SimpleNamespace(heading=0, resolution=(1920, 1080), hfov=60, position=(-5, -5, 8))
        rests = [
            (pose, start, end)
            for pose, start, end in walkers.rests(site, "mast")
            if start > began and end > start + 1
        ]
    assert any(
        walkers.shows(truly, pose, walkers.place(walk, start - began + 0.5), 250) for pose, start, _ in rests
    )


@pytest.mark.parametrize("how", ["by a radar", "in its own picture"])
async def test_a_preset_camera_stays_at_the_view_that_shows_someone_while_it_can(how):
    targets = {
        "door": target(0, 10, max_gap=40),
        "drive": target(90, 30, max_gap=40),
        "bins": {"max_gap": 40},
    }
    porch = {"url": "sim://", "presets": {"1": ["door"], "2": ["drive"], "3": ["bins"]}}
    async with bench(site_data({"porch": porch}, targets, following={})).running(40) as site:
        at_the_door = []
        for step in range(240):
            at_the_door.append(site.camera("porch")["targets"] == ["door"])
            sway = np.sin(step / 6)
            if how == "by a radar":
                await site.do("detect", source="radar", objects=[{"id": 1, "position": [2 * sway, 10]}])
            elif at_the_door[-1]:
                seen = [{"id": 1, "box": [0.4 + sway / 8, 0.3, 0.5 + sway / 8, 0.8]}]
                await site.do("detect", source="ai", camera="porch", objects=seen)
            await asyncio.sleep(0.5)
    assert np.mean(at_the_door) > 0.5
    assert not site.told("target_overdue")


@pytest.mark.slow
async def test_a_slow_head_goes_to_the_stop_that_shows_someone():
    targets = {f"t{bearing}": target(bearing, 20, density=60, max_gap=70) for bearing in (-100, 0, 100)}
    stepper = camera(url="sim://stepper", zoom=1, pan=[-170, 170], zero_every=0)
    async with bench(site_data({"c": stepper}, targets, following={})).running(60) as site:
        walk = np.array([[time, 3 * np.sin(time / 3), 20] for time in range(150)])
        began = await report(site, {"a": walk}, every=0.5)
        assert walkers.share_in_view(site, walk, began, 25) > 0.65
    assert not site.told("target_overdue")


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"time": 5, "objects": []}, "set the sender's clock"),
        ({"objects": [{"box": [100, 50, 140, 170]}]}, "1.5"),
        ({"objects": [{"box": [0.5, 0.5, 0.1, 0.2]}]}, "not as a corner and a size"),
        ({"objects": [{"box": [0.1, 0.1, 0.2, 0.2]}]}, "give the camera"),
        ({"objects": [{"box": [0.1, 0.1, 0.2, 0.2]}], "camera": "wst"}, "did you mean"),
        ({"objects": [{"id": 1}]}, "either a position"),
        ({"objects": [{"position": [1, 1]}] * 201}, "200"),
    ],
)
async def test_a_bad_detection_is_refused_clearly(request_, message):
    async with bench(yard()).running(5) as site:
        assert message in (await site.ask("detect", source="radar", **request_))["error"]


async def test_a_flood_of_detections_leaves_commands_working_and_is_not_logged(capfd):
    async with bench(yard()).running(20) as site:
        capfd.readouterr()
        replies = [await site.ask("detect", source="radar", objects=[]) for _ in range(300)]
        assert "slow down" in replies[-1]["error"]
        await site.do("pause")
    assert "detect" not in capfd.readouterr().err
