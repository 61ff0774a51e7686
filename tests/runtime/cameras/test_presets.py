import asyncio

import pytest

from ptzd.control.state import camera_state, target_state
from ptzd.planning.algorithms import PUBLISHED, make_plan
from ptzd.planning.problem import Problem
from ptzd.site import load_site
from ptzd.site.diagnostics import SiteError
from ptzd_drivers import Rejected, Unreachable
from tests.support.bench import bench
from tests.support.sites import camera, make_site, target

SITE = """\
version: 1
name: shop
planning: {time_limit: 0}
cameras:
  porch:
    url: sim://
    preset_time: 2
    presets: {1: [door, path], 2: bins, 3: [door]}
  back:
    url: sim://
    presets: {yard: [bins, shed]}
"""


def load(tmp_path, text):
    (tmp_path / "site.yaml").write_text(text)
    return load_site(tmp_path / "site.yaml")


@pytest.mark.usefixtures("virtual_clock")
async def test_a_site_of_presets_needs_no_coordinates(tmp_path):
    async with bench(load(tmp_path, SITE.replace("bins, shed", "shed"))).running(60) as site:
        assert {stop.goal for stop in site.patrol.plan.cameras["porch"].stops} == {"1", "2"}
        door = target_state(site.patrol, "door")
        assert door["promised"] == 6
        assert door["gap"] == pytest.approx(6, abs=0.1)
        assert (await site.do("look", target="bins"))["preset"] == "2"
        await asyncio.sleep(3)
        assert camera_state(site.patrol, "porch")["targets"] == ["bins"]
        assert "1, 2, 3" in (await site.ask("move", camera="porch", preset="94"))["error"]
        assert "no preset" in (await site.ask("look", position=[1, 2, 3]))["error"]


@pytest.mark.parametrize(
    ("objective", "algorithm"), [(o, a) for o, algorithms in PUBLISHED.items() for a in [*algorithms, None]]
)
def test_presets_are_scheduled_beside_computed_views(objective, algorithm):
    cameras = {"dome": camera(), "old": {"url": "sim://", "presets": {"1": ["inside"], "2": ["gate"]}}}
    targets = {"gate": target(0, min_watch=5), "inside": {"min_watch": 5}}
    plan = make_plan(Problem(make_site(cameras, targets, planning={"objective": objective})), algorithm)
    assert all(promise.gap is not None for promise in plan.targets.values())
    assert "1" in [stop.get("preset") for stop in plan.as_json()["cameras"]["old"]["stops"]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SITE + "targets: {door: , paths: {max_gap: 9}, bins: , shed: }", "did you mean 'paths'"),
    ],
)
def test_faults_in_presets(tmp_path, text, words):
    with pytest.raises(SiteError, match=words):
        load(tmp_path, text)


@pytest.mark.usefixtures("virtual_clock")
@pytest.mark.parametrize("error", [Unreachable("the connection broke"), Rejected("no such preset")])
async def test_one_bad_preset_is_blamed_alone(tmp_path, error):
    site = bench(
        load(
            tmp_path, SITE.replace("bins, shed", "shed").replace("time_limit: 0", "time_limit: 0, dwell: 12")
        )
    )
    driver = site.driver("porch")
    go = driver.go_to_preset

    async def unless_bad(token):
        if token == "2":
            raise error
        await go(token)

    driver.go_to_preset = unless_bad
    async with site.running(200):
        assert not site.told("camera_offline") + site.told("camera_stuck")
        assert [event["goal"] for event in site.told("goal_missed")] == [{"preset": "2"}]
        assert [target_state(site.patrol, name)["overdue"] for name in ("door", "bins")] == [False, True]
