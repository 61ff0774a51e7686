import asyncio

import pytest

from tests.support.bench import bench
from tests.support.sites import DOME, box, site_data

pytestmark = pytest.mark.usefixtures("virtual_clock")
GATE = {"seen_from": box("a", 10, -8, zoom=3)["seen_from"] | box("b", -70, -12)["seen_from"]}


def two_domes():
    return site_data({"a": DOME, "b": DOME}, {"gate": GATE, "door": box("b", 100, -20)})


async def test_a_target_in_two_panoramas_fails_over_and_can_be_looked_at():
    async with bench(two_domes()).running() as site:
        assert site.target("gate")["watched_by"] == ["a"]
        site.driver("a").camera.link = "down"
        await asyncio.sleep(60)
        assert 0 < site.target("gate")["promised"] < 10
        assert site.target("gate")["gap"] == pytest.approx(site.target("gate")["promised"], abs=0.2)
        looked = await site.do("look", target="gate")
        assert looked["camera"] == "b"
        assert looked["pan"] == -70
        assert looked["tilt"] == -12


async def test_boxes_and_zones_outlast_a_restart_and_are_exported(tmp_path):
    shed, house = box("a", 150, -5, zoom=2), box("b", 100, -20, (10, 10))
    async with bench(two_domes(), state_dir=tmp_path).running() as site:
        assert (
            "no camera is called 'z'" in (await site.ask("set_target", name="x", **box("z", 0, 0)))["error"]
        )
        await site.do("set_target", name="shed", **shed)
        await site.do("set_privacy", name="house", **house)
    async with bench(two_domes(), state_dir=tmp_path).running() as site:
        exported = await site.do("export_targets")
        assert exported["targets"] == {"shed": shed}
        assert exported["privacy"] == {"house": house}
        assert "privacy zone house" in site.patrol.plan.targets["door"].why
        assert "privacy zone house" in (await site.ask("move", camera="b", pan=100, tilt=-20))["error"]
        await site.do("remove_privacy", name="house")
        await asyncio.sleep(20)
        assert site.target("door")["last_seen"]
