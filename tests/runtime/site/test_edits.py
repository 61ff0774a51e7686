"""What is drawn is part of the site."""

import asyncio
import json

import pytest
import yaml

from ptzd.runtime.storage.store import Directory
from tests.support.bench import NOON, bench, bench_from_file, restarted
from tests.support.sites import box, camera, site_data, target, two_masts, write_site

pytestmark = pytest.mark.usefixtures("virtual_clock")
SQUARE = [[10, 10], [18, 10], [18, 16], [10, 16]]


def pasted(data, export):
    """The site file after its user has done what the export says."""
    for section, entries in yaml.safe_load(export["yaml"]).items():
        data[section] = data.get(section, {}) | entries
    for section, names in export["removed"].items():
        data[section] = {name: entry for name, entry in data[section].items() if name not in names}
    return data


async def test_a_restart_goes_straight_to_drawn_targets_and_never_to_removed_ones(tmp_path):
    data = site_data({"c": camera()}, {"example": box("c", 0, -10)})
    async with bench_from_file(tmp_path, data).running() as site:
        await site.do("set_target", name="door", **box("c", 120, -20))
        await site.do("remove_target", name="example")
        await asyncio.sleep(10)
        assert list(site.patrol.plans.standing.targets) == ["door"]
    async with restarted(tmp_path).running(0.05) as site:
        assert list(site.patrol.plan.targets) == ["door"]
        await asyncio.sleep(30)
        assert [round(motion.end.pan) for motion in site.head("c").record][1:] == [120]


async def test_a_drawn_box_that_loses_its_last_camera_is_told_of():
    async with bench(two_masts()).running() as site:
        await site.do("set_target", name="door", **box("west", 120, -20))
        await asyncio.sleep(10)
        site.driver("west").camera.link = "down"
        await asyncio.sleep(30)
        assert site.told("targets_uncovered")[0]["targets"] == ["door"]


async def test_cues_profiles_and_every_command_know_a_drawn_target(tmp_path, ptzd):
    data = two_masts(mqtt={})
    async with bench_from_file(tmp_path, data).running() as site:
        await site.do("set_target", name="door", **box("west", 120, -20, max_gap=50))
        data["cues"] = {"bell": {"topic": "bell", "target": "door"}}
        data["profiles"] = {"night": {"targets": {"door": {"max_gap": 20}}}}
        assert (await site.reload(data))["warnings"] == []
        await site.do("set_profile", name="night")
        assert site.target("door")["max_gap"] == 20
        assert (
            "profile night sets its max_gap"
            in (await site.do("set_target", name="door", max_gap=40))["warnings"][0]
        )
        assert (
            "relies on that at profiles.night.targets.door"
            in (await site.ask("remove_target", name="door"))["error"]
        )
    assert "door" in ptzd.json("plan", site.path, "--state-dir", tmp_path, "--time-limit", 0)["targets"]
    assert "6 targets" in ptzd("check", site.path, "--state-dir", tmp_path).stdout
    assert "targets.door" in ptzd("check", site.path, status=2).stderr


@pytest.mark.parametrize("by_latitude", [False, True])
async def test_pasting_an_export_changes_nothing_and_the_file_then_decides(
    tmp_path, by_latitude, monkeypatch
):
    monkeypatch.setenv("WEST_PASSWORD", "x")
    data = two_masts(profiles={"night": {"max_gap": 30, "targets": {"bins": {"max_gap": 9}}}})
    data["cameras"]["west"]["password"] = "${WEST_PASSWORD}"
    data |= {"origin": {"lat": 52, "lon": 13}} if by_latitude else {}
    async with bench_from_file(tmp_path, data).running(1) as site:
        await site.do("set_target", name="door", **box("west", 120, -20))
        await site.do("set_target", name="lot", polygon=SQUARE, max_gap=80)
        await site.do("set_target", name="gate", position=[1.23456, 30, 1], max_gap=25)
        await site.do("remove_target", name="bins")
        await site.do("set_privacy", name="window", **box("west", -100, -5))
        await site.do(
            "set_camera", name="new", **camera(3000, 0, heading=20), username="me", password="hunter2"
        )
        await site.do("set_camera", name="east", hfov=55)
        await site.do("rename_camera", name="west", to="mast")
        before, export = site.patrol.site, await site.do("export_targets")
        assert "hunter2" not in json.dumps(export)
        reply = await site.reload(pasted(data, export))
        assert reply["warnings"] == []
        assert reply["overrides_dropped"] == []
        assert site.told("overrides_dropped") == []
        after = site.patrol.site
        assert after.targets.keys() == before.targets.keys()
        assert after.cameras["new"].password.get_secret_value() == "hunter2"
        assert after.cameras["mast"].password.get_secret_value() == "${WEST_PASSWORD}"
        assert after.cameras["new"].heading == pytest.approx(20, abs=0.001)
        assert await site.do("export_targets") == {"targets": {}, "removed": {}, "yaml": "targets: {}\n"}

        await site.do("set_target", name="door", max_gap=33)
        assert (await site.do("export_targets"))["targets"] == {"door": box("mast", 120, -20, max_gap=33)}
        del data["privacy"]
        await site.reload(data)
        assert site.patrol.site.privacy == {}


async def test_pasting_without_deleting_changes_nothing_either(tmp_path):
    data = two_masts()
    async with bench_from_file(tmp_path, data).running(1) as site:
        await site.do("remove_target", name="bins")
        await site.do("rename_camera", name="west", to="mast")
        before, export = site.patrol.site, await site.do("export_targets")
        assert (await site.reload(pasted(data, export | {"removed": {}})))["warnings"] == []
        assert site.patrol.site.cameras == before.cameras
        assert site.patrol.site.targets == before.targets


@pytest.mark.parametrize("timed", [{}, {"seconds": 60}])
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"line": [[0, 0], [400_000, 0]]}, "limit is 300 km"),
        ({"line": [[-200_000, 1], [0, 0], [0, 400_000]]}, "limit is 300 km"),
        ({"polygon": [[0, 0], [500, 0], [500, 500], [0, 500]], "density": "identify"}, "lower its density"),
        (box("north", 0, 0), "no camera is called 'north'"),
    ],
)
async def test_what_the_file_may_not_say_is_refused_whole(tmp_path, keys, words, timed):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        before = site.patrol.keeper.in_force
        assert words in (await site.ask("set_target", name="big", **keys, **timed))["error"]
        assert site.patrol.keeper.in_force is before
        assert not (tmp_path / "edits.json").exists()


async def test_a_target_too_large_to_plan_in_the_file_holds_up_no_other(tmp_path):
    data = two_masts()
    data["targets"]["big"] = {"polygon": [[0, 0], [500, 0], [500, 500], [0, 500]], "density": "identify"}
    async with bench(data).running() as site:
        assert "too large" in site.patrol.plan.targets["big"].why
        await site.assert_promises_hold()
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        write_site(tmp_path, data)
        assert "site.yaml:" in (await site.ask("reload"))["error"]


async def test_one_more_area_cuts_no_other_again():
    async with bench(two_masts()).running(1) as site:
        for number in range(110):
            corner = (20 + 3 * (number % 11), 20 + 3 * (number // 11))
            before = site.patrol.visibility.problem.site.targets
            await site.do(
                "set_target",
                name=f"bay {number}",
                polygon=[corner, (corner[0] + 2, corner[1]), (corner[0], corner[1] + 2)],
            )
            after = site.patrol.visibility.problem.site.targets
            assert all(after[name] is part for name, part in before.items())


class SlowToWrite(Directory):
    """Another program's save is taken in while a command's write is under way."""

    async def write(self, name, content, *, durable=True):
        await asyncio.sleep(1)
        await super().write(name, content)

    async def take_in(self):
        return ["state.json"]


@pytest.mark.parametrize("delay", [0.1, 1.1, 2.1])
async def test_an_acknowledged_command_outlasts_reading_the_state_again(tmp_path, delay):
    async with bench(two_masts(), store=SlowToWrite(tmp_path)).running() as site:
        await site.do("set_profile", name="default")
        commands = asyncio.gather(
            site.do("set_target", name="van", **target(9)), site.do("pause", camera="east")
        )
        await asyncio.sleep(delay)
        await site.patrol.take_in()
        await commands
        assert "van" in site.patrol.site.targets
        assert site.state("east") == "paused"
    async with bench(two_masts(), store=Directory(tmp_path), wall=NOON + 60).running(1) as site:
        assert "van" in site.patrol.site.targets
        assert site.state("east") == "paused"
