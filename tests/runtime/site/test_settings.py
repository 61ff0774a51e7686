"""Settings that commands give, where the site file does not."""

import asyncio
import itertools
import json
import math

import pytest
import yaml

from ptzd.runtime.clock import now
from tests.support.bench import bench_from_file, restarted
from tests.support.sites import DOME, box, site_data, two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock")
BELL = {"url": "onvif://192.0.2.1", "username": "ptzd", "password": "hunter2"}
ALWAYS = {"days": "daily"}


def one_camera():
    return site_data(
        {"c": DOME},
        {name: box("c", pan, -20) for name, pan in {"gate": 0, "dock": 100, "bins": -110}.items()},
    )


async def test_a_schedule_lasts_through_a_restart_and_an_export_hands_it_to_the_file(tmp_path):
    async with bench_from_file(tmp_path, data := two_masts()).running() as site:
        await site.do("set_setting", section="profiles", name="closed", value=ALWAYS | {"all_targets": False})
        await asyncio.sleep(20)
        assert not site.patrol.present.targets
    async with restarted(tmp_path).running() as site:
        await asyncio.sleep(100)
        assert [site.head(name).record[-1].started for name in ("west", "east")] == [-math.inf] * 2
        assert not site.told("target_overdue")
        exported = yaml.safe_load((await site.do("export_targets"))["yaml"])
        assert (await site.reload(data | exported))["warnings"] == []
        assert not site.patrol.keeper.in_force.draft.edits.settings
        assert "site file" in (await site.ask("remove_setting", section="profiles", name="closed"))["error"]


async def test_a_reload_says_when_the_file_replaces_a_setting(tmp_path):
    async with bench_from_file(tmp_path, data := two_masts()).running() as site:
        await site.do("set_setting", section="timezone", value="Europe/Berlin")
        assert "timezone" in str((await site.reload(data | {"timezone": "Asia/Tokyo"}))["warnings"])
        assert site.patrol.site.timezone == "Asia/Tokyo"


async def test_resting_at_one_target_costs_one_round_in_half_an_hour(tmp_path):
    rest = ALWAYS | {"pace": "gentle", "max_gap": 1800, "targets": {"gate": {"max_gap": 60}}}
    async with bench_from_file(tmp_path, one_camera()).running() as site:
        await site.do("set_setting", section="profiles", name="rest", value=rest)
        await asyncio.sleep(1800)
        began = now()
        await asyncio.sleep(7200)
        moves = [move for move in site.head("c").record if move.started > began]
        stays = [
            later.started - move.settled
            for move, later in itertools.pairwise(moves)
            if abs(move.end.pan) < 30
        ]
        assert 12 <= len(moves) <= 15
        assert min(stays) > 1600
        assert not site.told("target_overdue")


async def test_settings_follow_a_target_that_is_renamed_and_let_its_camera_go(tmp_path):
    async with bench_from_file(tmp_path, one_camera()).running() as site:
        await site.do(
            "set_setting", section="profiles", name="night", value={"targets": {"gate": {"max_gap": 9}}}
        )
        await site.do("set_setting", section="cues", name="bell", value={"onvif": BELL, "target": "gate"})
        await site.do("rename_target", name="gate", to="main gate")
        assert site.patrol.site.profiles["night"].targets["main gate"].max_gap == 9
        assert site.patrol.site.cues["bell"].target == "main gate"
        assert "already" in (await site.ask("rename_target", name="dock", to="bins"))["error"]
        assert "cues.bell" in (await site.ask("remove_camera", name="c"))["error"]
        await site.do("remove_setting", section="cues", name="bell")
        assert "main gate" in (await site.do("remove_camera", name="c"))["targets_removed"]


async def test_a_secret_is_stored_apart_and_goes_only_to_its_address(tmp_path):
    def cue(**keys):
        return {"section": "cues", "name": "bell", "value": {"onvif": BELL | keys, "target": "gate"}}

    async with bench_from_file(tmp_path, two_masts()).running() as site:
        await site.do("set_setting", **cue())
        await site.do("set_setting", **cue(password=True, label="car"))
        assert (
            "give it again"
            in (await site.ask("set_setting", **cue(password=True, url="onvif://192.0.2.2")))["error"]
        )
        assert "hunter2" not in json.dumps([await site.do("export_targets"), site.events])
    holding = [
        path.name for path in tmp_path.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()
    ]
    assert holding == ["passwords.json"]
    async with restarted(tmp_path).running() as site:
        assert site.patrol.site.cues["bell"].onvif.password.get_secret_value() == "hunter2"
        await site.do("remove_setting", section="cues", name="bell")
    assert "hunter2" not in (tmp_path / "passwords.json").read_text()


@pytest.mark.parametrize(
    ("section", "name", "value", "words"),
    [
        ("notify", "ada", {"url": "json://192.0.2.1/${HOME}"}, "cannot use ${NAME}"),
        ("notify", "ada", {"url": "slack://a/b/c?template=/etc/passwd"}, "names a file"),
        ("notify", None, {"url": "json://192.0.2.1/"}, "needs one"),
        ("cues", "bell", {"onvif": BELL, "target": "gaet"}, "did you mean 'gate'"),
        ("cues", "bell", {"onvif": {"url": "onvif://a:b@192.0.2.1"}, "target": "gate"}, "with no login"),
        ("profiles", "night", {"start": "sunset", "end": "sunrise"}, "location"),
        ("http", None, {"token": "x"}, "no section"),
        ("timezone", None, "Europe/Berlim", "Europe/Berlin"),
    ],
)
async def test_a_bad_setting_is_refused_and_changes_nothing(tmp_path, section, name, value, words):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        assert words in (await site.ask("set_setting", section=section, name=name, value=value))["error"]
        assert not site.patrol.keeper.in_force.draft.edits.settings
