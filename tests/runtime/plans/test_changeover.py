import asyncio
import random
from dataclasses import replace

import pytest

from ptzd.cli.options import DEMO_SITE
from ptzd.runtime.clock import now
from ptzd.runtime.plans import joining
from ptzd.site import load_site
from ptzd.site.model.site import Operation
from tests.support.bench import NOON, bench, bench_from_file
from tests.support.sites import two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock", "either_source")


def promises(site):
    """Of the targets that are points, which `true_gaps` can judge."""
    points = {name for name, placed in site.patrol.present.targets.items() if placed.position}
    return {
        name: promise.gap
        for name, promise in site.patrol.plan.targets.items()
        if name in points and promise.gap is not None
    }


async def overruns(site, rng, changes, **keys):
    """For each edit: the true gaps that were longer than its repair, and the plans before and after, promise."""
    found = []
    for _ in range(changes):
        await asyncio.sleep(rng.uniform(0, 10))
        before, since, told = promises(site), now() - 15, len(site.events)
        if "van" in before and rng.random() < 0.5:
            await site.do("reset_target" if keys else "remove_target", name="van")
        else:
            position = [rng.uniform(0, 160), rng.uniform(0, 55), 1]
            await site.do("set_target", name="van", position=position, density=62, **keys)
        await asyncio.sleep(0.5)
        repaired = promises(site)
        await asyncio.sleep(89.5)
        after, gaps = promises(site), site.true_gaps(since)
        stated = {
            name: gap for event in site.events[told:] for name, gap in event.get("longer_once", {}).items()
        }
        kept = before.keys() & after.keys() - {"van"}
        both = {name: max(before[name], repaired[name], after[name]) for name in kept}
        found.append(
            {
                name: (gaps[name], promise, stated.get(name))
                for name, promise in both.items()
                if gaps[name] > promise + 0.1
            }
        )
    return found


def quick_demo():
    demo = load_site(DEMO_SITE)
    planning = demo.planning.model_copy(update={"time_limit": 1})
    return demo.model_copy(update={"planning": planning, "operation": Operation(check_pictures=False)})


@pytest.mark.slow
async def test_no_gap_across_a_repair_is_longer_than_both_plans_promise():
    async with bench(quick_demo()).running(90) as site:
        changes = await overruns(site, random.Random(1), 20, seconds=3600)
    found = [gaps for change in changes for gaps in change.values()]
    # A camera that stands still under both plans cannot turn in no time. The plan's event says so.
    assert all(promised == 0 and true <= stated + 0.1 for true, promised, stated in found)
    assert len(found) <= 2


@pytest.mark.slow
async def test_a_search_after_a_lasting_edit_seldom_costs_a_longer_gap_and_says_when_it_does():
    async with bench(quick_demo()).running(90) as site:
        changes = await overruns(site, random.Random(1), 20)
    assert all(true <= stated + 0.1 for change in changes for true, _, stated in change.values())
    assert sum(map(bool, changes)) <= 2


async def test_when_its_time_is_up_cameras_change_at_once_and_the_event_says_what_that_costs(monkeypatch):
    monkeypatch.setattr(joining, "_MOST_SECONDS", 0)
    async with bench(two_masts()).running(60) as site:
        found = [
            overrun for change in await overruns(site, random.Random(1), 4) for overrun in change.values()
        ]
        assert {event["joined_in"] for event in site.told("plan")} == {0}
    assert found
    assert all(true <= stated + 0.1 for true, _, stated in found)


async def test_after_an_outage_the_event_lists_only_the_longest_gaps(tmp_path):
    data = two_masts()
    x, y, z = next(iter(data["targets"].values()))["position"]
    data["targets"] = {f"bay {index}": {"position": [x + index / 100, y, z]} for index in range(25)}
    async with bench_from_file(tmp_path, data).running(30):
        pass
    async with bench_from_file(tmp_path, data, wall=NOON + 100).running() as site:
        stated = site.told("plan")[0]["longer_once"]
    assert len(stated) == 20
    assert min(stated.values()) >= 70


async def test_a_search_that_gains_little_moves_no_camera():
    async with bench(two_masts(planning={"time_limit": 1})).running(60) as site:
        plan = site.patrol.plan
        site.patrol.plans._searcher.handler.answer = lambda request: _a_little_better(request.start)
        await site.do("replan")
        await asyncio.sleep(10)
        assert site.patrol.plan.cameras == plan.cameras


def _a_little_better(plan):
    tours = {name: replace(tour, stops=tour.stops[::-1]) for name, tour in plan.cameras.items()}
    return replace(
        plan,
        cameras=tours,
        targets={name: replace(promise, gap=0.99 * promise.gap) for name, promise in plan.targets.items()},
    )
