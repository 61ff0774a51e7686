import asyncio

import pytest

from ptzd.control.state import camera_state, target_state
from ptzd.runtime.clock import now
from ptzd_drivers import LoginRefused
from tests.support.bench import bench
from tests.support.sites import camera, site_data, target, two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock", "either_source")


def apart():
    """Two cameras with nothing in common."""
    cameras = {"a": camera(range=50), "b": camera(500, range=50)}
    targets = {f"{n}{b}": target(b, around=(x, 0)) for n, x in (("a", 0), ("b", 500)) for b in (0, 120, 240)}
    return site_data(cameras, targets)


async def test_promised_measured_and_true_gaps_agree():
    async with bench(two_masts()).running() as site:
        await site.assert_promises_hold(200)
        true = site.true_gaps(now() - 100)
        for name in site.patrol.site.targets:
            state = target_state(site.patrol, name)
            assert state["gap"] == pytest.approx(true[name], abs=0.3)
            assert not state["overdue"]


async def test_it_starts_on_the_first_plan_and_moves_to_the_better_one():
    async with bench(two_masts(planning={"time_limit": 3})).running() as site:
        first, better = site.told("plan")
        assert first["algorithm"] == "sdmp-r"
        assert better["algorithm"] == "best"
        assert better["worst_gap"] <= first["worst_gap"]
        await site.assert_promises_hold()


async def test_an_hour_of_patrol_does_not_drift():
    async with bench(apart()).running(3600) as site:
        for name, tour in site.patrol.plan.cameras.items():
            last = site.head(name).record[-1]
            leaves = [start + stop.dwell for start, stop in zip(tour.starts, tour.stops, strict=True)]
            assert min((last.started - site.patrol.epoch - leave) % tour.cycle for leave in leaves) < 0.02


async def test_a_camera_with_one_view_moves_once():
    async with bench(site_data({"c": camera()}, {"t": target(90)})).running(600) as site:
        assert len(site.head("c").record) == 2
        assert target_state(site.patrol, "t")["gap"] == 0
        assert camera_state(site.patrol, "c")["targets"] == ["t"]


@pytest.mark.parametrize("link", ["down", "hung"])
async def test_an_unreachable_camera_disturbs_no_other_and_comes_back(link):
    async with bench(apart()).running() as site:
        promised, since = site.patrol.plan.targets["a0"].gap, now()
        site.driver("b").camera.link = link
        await asyncio.sleep(200)
        assert site.state("a") == "patrolling"
        assert site.state("b") == "offline"
        assert site.true_gaps(since)["a0"] <= promised
        assert target_state(site.patrol, "b0")["overdue"]
        assert len(site.told("camera_offline")) == 1
        site.driver("b").camera.link = "up"
        await asyncio.sleep(90)
        await site.assert_promises_hold()
        assert not target_state(site.patrol, "b0")["overdue"]


@pytest.mark.parametrize(("error", "most"), [(LoginRefused("no"), 3), (ValueError("a bug"), 130)])
async def test_retries_back_off(error, most):
    site, tries = bench(apart()), []

    async def refuse():
        tries.append(now())
        raise error

    site.driver("b").connect = refuse
    async with site.running(3600):
        assert 2 <= len(tries) <= most
        assert site.state("a") == "patrolling"


async def test_gaps_are_measured_from_reports_not_from_orders():
    async with bench(apart()).running() as site:
        site.head("b").jammed = True
        await asyncio.sleep(100)
        assert sum(target_state(site.patrol, f"b{bearing}")["gap"] > 90 for bearing in (0, 120, 240)) == 2
