import asyncio
import json

import pytest

from ptzd.control.state import whole_state
from tests.support.bench import bench
from tests.support.record import daily_rows
from tests.support.sites import camera, site_data

pytestmark = pytest.mark.usefixtures("virtual_clock", "either_source")
FENCE = {"line": [[-60, 40], [60, 40]], "density": 62.5, "max_gap": 30}
SHED = {"shed": {"footprint": [[-34, 18], [-26, 18], [-26, 20], [-34, 20]], "height": 8}}


def two_poles(reach):
    cameras = {"west": camera(-30, 0, range=reach), "east": camera(30, 0, range=reach)}
    return site_data(cameras, {"fence": FENCE}, obstacles=SHED)


async def test_a_fence_is_one_target_whose_measured_gap_is_its_worst_parts(tmp_path):
    async with bench(two_poles(55), state_dir=tmp_path).running(200) as site:
        state = whole_state(site.patrol)
        [(name, fence)] = state["targets"].items()
        assert name == "fence"
        assert fence["overdue"] is False
        assert fence["evidence"] == "position"
        assert 0.7 < fence["share"] < 0.9  # the blind stretch raises no alarm
        assert fence["gap"] == pytest.approx(fence["promised"], abs=0.2)
        assert "#" not in json.dumps([state, site.events, await site.do("look", target="fence")])
    [row] = daily_rows(tmp_path, 1)["targets"]
    assert row["name"] == "fence"
    assert 20 < row["watched"] < 150


@pytest.mark.parametrize(("reach", "alarms"), [(55, 1), (140, 0)])
async def test_a_stretch_that_a_failure_blinds_raises_one_alarm(reach, alarms):
    data = two_poles(reach) | {"obstacles": {}}
    async with bench(data).running(60) as site:
        site.driver("east").camera.link = "down"
        await asyncio.sleep(120)
        assert [event["target"] for event in site.told("target_overdue")] == ["fence"] * alarms
        assert (site.patrol.plan.targets["fence"].share < 0.7) == bool(alarms)
        site.driver("east").camera.link = "up"
        await asyncio.sleep(150)
        assert len(site.told("target_recovered")) == alarms
        assert not site.patrol.meter.watches["fence"].overdue
        assert "#" not in json.dumps(site.events)


@pytest.mark.parametrize("either_source", ["in the file"], indirect=True)
async def test_a_drawn_area_lasts_is_exported_and_may_become_a_point(tmp_path):
    corners = [[0, -20], [20, -20], [20, -40]]
    async with bench(two_poles(140), state_dir=tmp_path).running() as site:
        await site.do("set_target", name="yard", polygon=corners, max_gap=40)
        assert (
            "crosses itself"
            in (await site.ask("set_target", name="x", polygon=[*corners, [30, -30]]))["error"]
        )
    async with bench(two_poles(140), state_dir=tmp_path).running(90) as site:
        assert (await site.do("export_targets"))["targets"] == {"yard": {"polygon": corners, "max_gap": 40}}
        assert whole_state(site.patrol)["targets"]["yard"]["share"] == 1
        await site.do("set_target", name="yard", position=[10, -30, 1])
        await asyncio.sleep(60)
        yard = whole_state(site.patrol)["targets"]["yard"]
        assert "share" not in yard
        assert yard["overdue"] is False
        assert yard["max_gap"] == 40
