import asyncio

import numpy as np
import pytest

from ptzd.cli.options import DEMO_SITE
from ptzd.planning.algorithms import make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import guard_for
from ptzd.planning.problem import Problem
from ptzd.site import load_site
from ptzd.site.model.site import PrivacyZone, Target
from tests.support.bench import InlinePlanner, bench
from tests.support.sites import camera, make_site, random_site, target
from tests.support.truth.geometry import TrueCamera

GARDEN = {"garden": {"polygon": [[5, 15], [25, 15], [25, 35], [5, 35]]}}


def people_in_the_garden(site):
    grid = [(x, y, z) for x in np.linspace(5, 25, 9) for y in np.linspace(15, 35, 9) for z in (0, 2.5)]
    people = {str(place): Target(position=place, density=62.5) for place in grid}
    return site.model_copy(
        update={"targets": people, "planning": site.planning.model_copy(update={"margin": 0})}
    )


@pytest.mark.parametrize("objective", ["revisit", "grade", "cover"])
@pytest.mark.parametrize("seed", range(2))
def test_no_stop_shows_a_person_in_a_zone(seed, objective):
    site = random_site(seed, targets=14, planning={"objective": objective})
    site = site.model_copy(update={"privacy": {"garden": PrivacyZone(**GARDEN["garden"])}})
    plan = make_plan(Problem(site), "best", Budget(2))
    assert any(tour.stops for tour in plan.cameras.values())
    for name, tour in plan.cameras.items():
        truth = TrueCamera(people_in_the_garden(site), name)
        assert not any(truth.shows(stop.goal) for stop in tour.stops)


def test_testing_many_poses_at_once_refuses_just_those_that_show_a_zone():
    site = load_site(DEMO_SITE)
    guard = guard_for("north pole", site.cameras["north pole"], site.privacy, Obstacles(site))
    poses = np.random.default_rng(1).uniform([-180, -60, 1], [180, 10, 4], (1500, 3))
    allowed = guard.allows(poses).tolist()
    assert allowed == [not guard.zones_shown(pose) for pose in poses]
    assert 30 < sum(allowed) < 1470


def test_a_view_turns_aside_to_keep_its_target_and_a_wall_hides_a_zone():
    targets = {"beside": target(-3, 25, density=62.5), "inside": {"position": [15, 25, 1], "density": 125}}
    plan = make_plan(Problem(make_site({"c": camera()}, targets, privacy=GARDEN)), "sdmp-r")
    assert plan.targets["beside"].gap == 0
    assert "privacy zone garden" in plan.targets["inside"].why
    wall = {"wall": {"footprint": [[0, 12], [30, 12], [30, 13], [0, 13]], "height": 8}}
    assert Problem(make_site({"c": camera()}, {}, privacy=GARDEN, obstacles=wall)).guard("c") is None


@pytest.mark.usefixtures("virtual_clock")
async def test_commands_are_refused_with_the_reason():
    async with bench(make_site({"c": camera(0, -40)}, {"t": target(270)}, privacy=GARDEN)).running() as site:
        await site.do("move", camera="c", pan=13, tilt=-5)  # too wide to observe anyone
        for command, arguments in [("move", {"pan": 13, "tilt": -5, "zoom": 5}), ("nudge", {"zoom": 5})]:
            assert "privacy zone garden" in (await site.ask(command, camera="c", **arguments))["error"]
        await asyncio.sleep(0.2)
        assert "only at rest" in (await site.ask("snapshot", camera="c"))["error"]
        await site.do("set_target", name="x", position=[15, 25, 1], density=125)
        assert "privacy zone garden" in (await site.ask("look", target="x"))["error"]


@pytest.mark.usefixtures("virtual_clock")
async def test_a_new_zone_ends_a_hold_that_shows_it():
    parts = {"c": camera(0, -40)}, {"t": target(270)}
    async with bench(make_site(*parts)).running() as site:
        await site.do("move", camera="c", pan=13, tilt=-5, zoom=5, seconds=3600)
        await site.use(make_site(*parts, privacy=GARDEN))
        await asyncio.sleep(10)
        assert site.state("c") == "patrolling"
        assert site.patrol.meter.shown_by("c") == {"t"}


@pytest.mark.usefixtures("virtual_clock")
@pytest.mark.parametrize(
    ("keys", "sections"), [({}, {"privacy": GARDEN}), ({"limits": {"pan": [-170, -5]}}, {})]
)
async def test_a_stop_that_a_reload_forbids_is_left_out_while_the_new_plan_is_awaited(
    keys, sections, monkeypatch
):
    targets = {"t": target(270), "u": target(250, 60), "shed": {"position": [15, 25, 1], "density": 125}}
    async with bench(make_site({"c": camera(0, -40)}, targets)).running() as site:
        record = site.head("c").record
        assert any(motion.end.pan > 0 for motion in record)
        monkeypatch.setattr(InlinePlanner, "plan", lambda *_: asyncio.Event().wait())
        await site.use(make_site({"c": camera(0, -40, **keys)}, targets, **sections))
        await asyncio.sleep(1)
        before = len(record)
        await asyncio.sleep(60)
        assert all(motion.end.pan < 0 for motion in list(record)[before:])
        assert record[-1].end.pan < 0


@pytest.mark.usefixtures("virtual_clock")
async def test_one_slow_picture_does_not_withhold_all_later_ones():
    parts = {"c": camera(0, -40)}, {"t": target(270), "u": target(180, 60)}
    async with bench(make_site(*parts, privacy=GARDEN, planning={"dwell": 1})).running() as site:
        simulated = site.driver("c").camera
        simulated.picture_seconds = 1.5
        await site.do("move", camera="c", pan=-90, tilt=-5, seconds=10)
        await asyncio.sleep(5)
        await site.do("snapshot", camera="c")
        simulated.picture_seconds = 0
        await asyncio.sleep(20)
        refused = []
        for _ in range(60):
            refused.append("error" in await site.ask("snapshot", camera="c"))
            await asyncio.sleep(0.3)
        assert not all(refused)
