"""Privacy fails closed."""

import asyncio
import json

import pytest

from tests.support.bench import bench_from_file, restarted
from tests.support.sites import box, camera, site_data, target, write_site

pytestmark = pytest.mark.usefixtures("virtual_clock")
WINDOW = box("mast", 180, -10, size=(10, 10))


def yard(mast="mast"):
    cameras = {
        mast: camera(),
        "other": camera(500, range=50),
        "porch": {"url": "sim://", "presets": {"1": "door"}},
    }
    return site_data(
        cameras, {"gate": target(0), "dock": target(60), "far": target(0, around=(500, 0)), "door": {}}
    )


async def draw_a_zone(folder):
    async with bench_from_file(folder, yard()).running() as site:
        await site.do("set_privacy", name="window", **WINDOW)


async def assert_closed(site, name, kind):
    moves = len(site.head(name).record)
    assert [problem["kind"] for problem in site.camera(name)["problems"]] == [kind]
    for command, arguments in [
        ("snapshot", {}),
        ("move", {"pan": 0, "tilt": 0}),
        ("look", {"target": "gate"}),
    ]:
        assert "does not move" in (await site.ask(command, camera=name, **arguments))["error"]
    await asyncio.sleep(100)
    assert len(site.head(name).record) == moves == 1
    assert site.camera(name)["targets"] == []
    assert site.target("gate")["overdue"]


async def test_a_reload_that_would_orphan_a_zone_is_refused_and_names_it(tmp_path, ptzd):
    await draw_a_zone(tmp_path)
    async with restarted(tmp_path).running() as site:
        write_site(tmp_path, yard("pole"))
        assert "privacy.window" in (await site.ask("reload"))["error"]
        assert "privacy zone window" in (await site.ask("move", camera="mast", pan=180, tilt=-10))["error"]
        assert "rename_camera" in ptzd("check", site.path, "--state-dir", tmp_path, status=2).stderr
        await site.do("rename_camera", name="mast", to="pole")
        assert (await site.do("reload"))["warnings"] == []
        assert "privacy zone window" in (await site.ask("move", camera="pole", pan=180, tilt=-10))["error"]


async def test_a_camera_renamed_while_the_daemon_was_down_keeps_still_until_it_has_its_zone(tmp_path):
    await draw_a_zone(tmp_path)
    write_site(tmp_path, yard("pole"))
    for _ in range(2):
        async with restarted(tmp_path).running() as site:
            await assert_closed(site, "pole", "privacy_orphaned")
            assert site.state("other") == "patrolling"
    async with restarted(tmp_path).running() as site:
        await site.do("rename_camera", name="mast", to="pole")
        await asyncio.sleep(30)
        assert site.state("pole") == "patrolling"
        assert site.camera("pole")["problems"] == []
        assert "privacy zone window" in (await site.ask("move", camera="pole", pan=180, tilt=-10))["error"]


@pytest.mark.parametrize("damage", [b"", b"{}", b'{"version": 1, "privacy": 3}', None])
@pytest.mark.parametrize("name", ["edits.json", "edits-copy.json", "state.json"])
async def test_one_damaged_file_loses_no_zone(tmp_path, name, damage):
    await draw_a_zone(tmp_path)
    (tmp_path / name).unlink() if damage is None else (tmp_path / name).write_bytes(damage)
    async with restarted(tmp_path).running() as site:
        assert list(site.patrol.site.privacy) == ["window"]
        assert site.state("mast") == "patrolling"
    assert (tmp_path / "edits.json").read_bytes() == (tmp_path / "edits-copy.json").read_bytes()


@pytest.mark.parametrize("released", [False, True])
async def test_with_no_good_copy_aimed_cameras_keep_still_until_an_admin_confirms(tmp_path, ptzd, released):
    await draw_a_zone(tmp_path)
    for name in ("edits.json", "edits-copy.json"):
        (tmp_path / name).unlink() if released else (tmp_path / name).write_text("torn")
    if released:
        (tmp_path / "state.json").write_text(json.dumps({"version": 2, "privacy": {"window": WINDOW}})[:20])
    for _ in range(2):
        async with restarted(tmp_path).running() as site:
            await assert_closed(site, "mast", "privacy_lost")
            assert site.state("porch") == "patrolling"
    assert (
        "confirm_privacy"
        in ptzd("sweep", site.path, "--camera", "mast", "--state-dir", tmp_path, status=1).stderr
    )
    async with restarted(tmp_path).running() as site:
        await site.do("set_privacy", name="window", **WINDOW)
        assert await site.do("confirm_privacy") == {"privacy": ["window"]}
        await asyncio.sleep(30)
        await site.assert_promises_hold()
        await site.do("snapshot", camera="other")
