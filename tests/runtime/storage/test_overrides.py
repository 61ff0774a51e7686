import asyncio
import json

import pytest

from tests.support.bench import NOON, bench, bench_from_file
from tests.support.sites import camera, site_data, target, two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock")


async def test_a_timed_change_goes_back_to_the_lasting_one_even_across_a_restart(tmp_path):
    async with bench(two_masts(), state_dir=tmp_path).running(1) as site:
        await site.do("set_target", name="skip", **target(9, max_gap=40))
        await site.do("remove_target", name="gate")
        for name in ("skip", "gate", "skip"):
            await site.do("set_target", name=name, max_gap=5, seconds=30)
        await site.do("set_target", name="skip", radius=2)
        assert (await site.do("export_targets"))["targets"]["skip"]["max_gap"] == 40
    async with bench(two_masts(), state_dir=tmp_path, wall=NOON + 5).running(1) as site:
        assert [site.target(name)["max_gap"] for name in ("skip", "gate")] == [5, 5]
        await asyncio.sleep(30)
        targets = site.patrol.present.targets
        assert targets["skip"].max_gap == 40
        assert targets["skip"].radius == 2
        assert "gate" not in targets


async def test_a_later_edit_wins_and_the_rest_are_listed(tmp_path, ptzd):
    data = two_masts()
    async with bench_from_file(tmp_path, data).running(1) as site:
        for name in ("gate", "dock"):
            await site.do("set_target", name=name, max_gap=9)
        for name in ("bins", "shed"):
            await site.do("remove_target", name=name)
        data["targets"]["gate"]["max_gap"] = 25
        reply = await site.reload(data)
        assert reply["overrides_dropped"] == ["gate"]
        assert site.target("gate")["max_gap"] == 25
        assert reply["overrides"]["dock"] == {"change": {"max_gap": 9}, "expires": None}
    data["targets"]["gate"].pop("max_gap")
    data["targets"]["bins"] = target(150, 30)
    site = bench_from_file(tmp_path, data)
    said = ptzd("check", site.path, "--state-dir", tmp_path).stdout
    assert all(
        words in said
        for words in ("dock is set by command (max_gap 9", "shed is removed", "bins was changed")
    )
    async with site.running(1):
        assert site.target("gate")["max_gap"] == 60
        assert site.told("overrides_dropped")[0]["targets"] == ["bins"]
        await site.do("reset_target", name="shed")
        assert set(site.patrol.present.targets) == set(data["targets"])
    assert list(json.loads((tmp_path / "edits.json").read_text())["targets"]) == ["dock"]


async def test_a_shift_of_the_default_origin_is_no_edit(tmp_path):
    rig = {key: value for key, value in camera().items() if key != "position"} | {
        "lat": 52,
        "lon": 13,
        "z": 6,
    }
    data = site_data({"c": rig}, {"gate": {"lat": 52.0003, "lon": 13, "z": 1}})
    async with bench_from_file(tmp_path, data).running(1) as site:
        await site.do("set_target", name="gate", max_gap=9)
        origin = site.patrol.site.origin
        data["targets"]["far"] = {"lat": 52.02, "lon": 13.02, "z": 1}
        assert (await site.reload(data))["overrides_dropped"] == []
        assert site.patrol.site.origin != origin


async def test_track_touches_nothing_that_lasts():
    async with bench(two_masts()).running(1) as site:
        await site.do("set_target", name="skip", **target(9))
        for name in ("gate", "skip"):
            assert "lasting target" in (await site.ask("track", name=name, **target(9)))["error"]
        await site.do("track", name="van", **target(9))
        await asyncio.sleep(11)
        assert "van" not in site.patrol.present.targets
