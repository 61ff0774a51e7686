"""Cameras come and go as single actions."""

import asyncio
import json
import stat

import pytest

from ptzd.control.commands.dispatch import Dispatcher
from ptzd.runtime.storage import panoramas
from ptzd.runtime.storage.panoramas import Turn
from ptzd.runtime.storage.state_dir import write_json
from ptzd_drivers.sim.faults import Fault
from tests.support.bench import bench, bench_from_file, restarted
from tests.support.record import daily_rows
from tests.support.sites import box, camera, site_data, target, two_masts, write_site

pytestmark = pytest.mark.usefixtures("virtual_clock")
UNPLACED = {key: value for key, value in camera(resolution=[640, 360]).items() if key != "position"}


def one_camera(**sections):
    return site_data({"c": UNPLACED}, {"door": box("c", 0, -30), "gate": box("c", 100, -30)}, **sections)


async def swap(site, serial):
    simulated = site.driver("c").camera
    simulated.link = "down"
    await asyncio.sleep(20)
    simulated.serial, simulated.link = serial, "up"
    await asyncio.sleep(40)


def with_serial(site, serial):
    site.driver("c").camera.serial = serial
    return site


async def test_a_rename_takes_boxes_zones_references_alarms_pauses_and_history_along(tmp_path):
    async with bench_from_file(tmp_path, one_camera(operation={"check_pictures": 10})).running(60) as site:
        await site.do("set_target", name="bins", **box("c", -100, -30))
        await site.do("set_privacy", name="window", **box("c", 180, -5))
        await asyncio.sleep(60)
        panoramas.path_of(tmp_path, "c").parent.mkdir()
        panoramas.path_of(tmp_path, "c").write_bytes(b"picture")
        site.driver("c").camera.knock = (50, 0)
        site.driver("c").camera.spoil(Fault.KNOCKED)
        await asyncio.sleep(120)
        site.drivers["mast"] = site.drivers["c"]
        await site.do("rename_camera", name="c", to="mast")
        await asyncio.sleep(120)
        assert site.camera("mast")["failed_views"] == 3
        assert site.told("target_recovered") == []
        site.driver("mast").camera.spoil(Fault.KNOCKED, mend=True)
        await asyncio.sleep(60)
        assert {site.target(name)["evidence"] for name in ("door", "gate", "bins")} == {"picture"}
        await site.do("pause", camera="mast")
        site.drivers["pole"] = site.drivers["c"]
        await site.do("rename_camera", name="mast", to="pole")
    assert [path.name for path in (tmp_path / "panoramas").iterdir()] == ["pole.jpg"]
    assert [(row["name"], round(row["running"], -1)) for row in daily_rows(tmp_path, 1)["cameras"]] == [
        ("pole", 420)
    ]
    async with restarted(tmp_path).running() as site:
        assert site.state("pole") == "paused"
        assert "privacy zone window" in (await site.ask("move", camera="pole", pan=180, tilt=-5))["error"]


async def test_a_camera_is_added_and_removed_with_what_only_it_had(tmp_path):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        await site.do("set_camera", name="far", **camera(500, range=50))
        await site.do("set_target", name="hut", **target(0, around=(500, 0), density=125))
        await site.do("set_target", name="door", **box("west", 9, -9))
        await site.do("set_privacy", name="window", **box("west", 180, 5))
        await asyncio.sleep(60)
        await site.assert_promises_hold()
        assert site.target("hut")["watched_by"] == ["far"]
        removed = await site.do("remove_camera", name="west")
        assert removed["targets_removed"] == ["door"]
        assert removed["privacy_removed"] == ["window"]
    async with restarted(tmp_path).running() as site:
        assert list(site.patrol.fleet.cameras) == ["east", "far"]
        await site.do("remove_camera", name="far")
        await site.do("remove_camera", name="east")
        await asyncio.sleep(10)
        assert not site.patrol.fleet.cameras
        await site.do("set_camera", name="west")
        assert list(site.patrol.fleet.cameras) == ["west"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"url": "sim://elsewhere"}, "needs the password again"),
        ({"snapshot": "http://elsewhere/a.jpg"}, "needs the password again"),
        ({"stream": "rtsp://elsewhere/"}, "needs the password again"),
        ({"password_text": True}, "needs the password again"),
        ({"url": "sim://elsewhere", "password": "${WEST}"}, "cannot use ${NAME}"),
        ({"url": "sim://${WEST}", "password": "x"}, "cannot use ${NAME}"),
        ({"url": "sim://elsewhere", "username": "${WEST}", "password": "x"}, "cannot use ${NAME}"),
        ({"snapshot": "/a.jpg?pwd=hunter2", "password": "hunter2"}, "holds a password"),
        ({"url": "onvif://me:hunter2@host", "password": "x"}, "url"),
        ({"model": "dome"}, "models are for the site file"),
        ({"hfof": 3}, "did you mean 'hfov'"),
        ({"presets": {"1": ["x"]}, "url": None}, "url: is missing"),
    ],
)
async def test_no_login_can_be_sent_elsewhere(keys, words, capfd, monkeypatch):
    monkeypatch.setenv("WEST", "hunter2")
    data = two_masts()
    data["cameras"]["west"] |= {"username": "me", "password": "${WEST}"}
    async with bench(data).running(1) as site:
        error = (await site.ask("set_camera", name="west", **keys))["error"]
        assert words in error
        assert site.patrol.keeper.in_force.draft.edits.cameras == {}
    assert "hunter2" not in error + capfd.readouterr().err


async def test_a_password_is_stored_for_the_service_alone_and_for_one_address(tmp_path, capfd):
    async with bench_from_file(tmp_path, two_masts()).running(1) as site:
        await site.do("set_camera", name="west", username="me", password="hunter2")
        await site.do(
            "set_camera", name="copy", **camera(9), username="me", password="", stream="rtsp://elsewhere/"
        )
        assert site.patrol.site.cameras["copy"].password.get_secret_value() == ""
    holders = [path for path in tmp_path.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()]
    assert [(path.name, stat.S_IMODE(path.stat().st_mode)) for path in holders] == [("passwords.json", 0o600)]
    assert restarted(tmp_path).patrol.site.cameras["west"].password.get_secret_value() == "hunter2"
    assert "hunter2" not in capfd.readouterr().err


@pytest.mark.parametrize(
    "command", ["set_camera", "rename_camera", "remove_camera", "accept_camera", "confirm_privacy"]
)
async def test_mqtt_offers_none_of_this(command):
    async with bench(two_masts()).running(1) as site:
        reply = await Dispatcher(site.patrol, None, on_mqtt=True).handle(
            command, b'{"name": "west"}', site.who
        )
        assert "not offered over MQTT" in reply.body["error"]


async def test_a_new_device_is_not_counted_on_for_a_box_until_that_is_redrawn(tmp_path):
    data = one_camera(operation={"check_pictures": 10})
    async with with_serial(bench_from_file(tmp_path, data), "A1").running(60) as site:
        await swap(site, "B2")
        assert "serial number A1" in site.camera("c")["problems"][0]["text"]
        assert "see that camera's warnings" in (await site.ask("look", target="door"))["error"]
    async with with_serial(restarted(tmp_path), "B2").running(100) as site:
        assert [site.target(name)["overdue"] for name in ("door", "gate")] == [True, True]
        await site.do("set_target", name="door", **box("c", 40, -30))
        await asyncio.sleep(60)
        assert [site.target(name)["overdue"] for name in ("door", "gate")] == [False, True]
        await site.do("remove_target", name="gate")
        assert site.camera("c")["problems"] == []


@pytest.mark.parametrize("ending", ["the old one returns", "accept_camera", "a matched sweep"])
async def test_a_new_device_with_a_zone_keeps_still_until_it_is_known_where_that_is(tmp_path, ending):
    async with with_serial(bench_from_file(tmp_path, one_camera()), "A1").running(30) as site:
        await site.do("set_privacy", name="window", **box("c", 170, -5))
        await swap(site, "B2")
        moves = len(site.head("c").record)
        await asyncio.sleep(60)
        assert len(site.head("c").record) == moves
        assert "does not move" in (await site.ask("snapshot", camera="c"))["error"]
        turned = 40 if ending == "a matched sweep" else 0
        if turned:
            turn = Turn(
                doubt_since=site.patrol.replacements.devices.cameras["c"].doubt.since,
                attitude=(-40, 0, 0),
                zoom=1,
                error=0.1,
            )
            write_json(panoramas.turn_path(tmp_path, "c"), turn.model_dump())
            await site.do("reload")
            await site.do("reload")
        elif ending == "accept_camera":
            await site.do("accept_camera", name="c")
        else:
            await swap(site, "A1")
        await asyncio.sleep(60)
        assert site.state("c") == "patrolling"
        assert site.camera("c")["problems"] == []
        assert sorted(round(stop.goal.pan) for stop in site.patrol.plan.cameras["c"].stops) == [
            turned,
            100 + turned,
        ]
        assert site.patrol.site.privacy["window"].seen_from["c"].pan == (-150 if turned else 170)


def swept_with_a_turn_of_40(site, state_dir):
    since = site.patrol.replacements.devices.cameras["c"].doubt.since
    turn = Turn(doubt_since=since, attitude=(-40, 0, 0), zoom=1, error=0.1)
    write_json(panoramas.turn_path(state_dir, "c"), turn.model_dump())


async def test_the_old_angles_in_the_file_never_come_back_after_a_carry_over(tmp_path):
    data = one_camera(privacy={"window": box("c", -60, -5)})
    async with with_serial(bench_from_file(tmp_path, data), "A1").running(30) as site:
        await swap(site, "B2")
        swept_with_a_turn_of_40(site, tmp_path)
        await site.do("reload")
        data["privacy"]["window"]["seen_from"]["c"] |= {"pan": -61, "size": [22, 16]}
        write_site(tmp_path, data)
        await site.do("reload")
        await site.do("reset_target", name="door")
        await asyncio.sleep(5)
        assert site.patrol.site.privacy["window"].seen_from["c"].pan == -21
        assert site.patrol.site.targets["door"].seen_from["c"].pan == 40
        assert site.camera("c")["problems"] == []
        exported = await site.do("export_targets")
        write_site(tmp_path, data | {section: exported[section] for section in ("targets", "privacy")})
        await site.do("reload")
        await site.do("set_target", name="door", **box("c", 0, -30))
        await asyncio.sleep(5)
        assert site.patrol.site.targets["door"].seen_from["c"].pan == 0
        assert site.patrol.replacements.devices.cameras["c"].covered is None


async def test_a_redrawn_box_is_in_doubt_again_when_the_files_old_one_returns(tmp_path):
    async with with_serial(bench_from_file(tmp_path, one_camera()), "A1").running(30) as site:
        await swap(site, "B2")
        await site.do("set_target", name="door", **box("c", 40, -30))
        await site.do("remove_target", name="gate")
        assert site.camera("c")["problems"] == []
        await site.do("reset_target", name="door")
        assert "not used for door" in site.camera("c")["problems"][0]["text"]


@pytest.mark.parametrize("way", ["removed and set again", "damaged record", "missing record"])
async def test_nothing_but_an_admins_word_frees_a_new_device_with_an_old_zone(tmp_path, way):
    data = one_camera(privacy={"window": box("c", 170, -5)})
    data["cameras"]["other"] = UNPLACED
    async with with_serial(bench_from_file(tmp_path, data), "A1").running(30) as site:
        await swap(site, "B2")
        if way == "removed and set again":
            await site.do("remove_camera", name="c")
            assert "from the site file" in (await site.do("set_camera", name="c"))["warnings"][0]
    if way == "damaged record":
        (tmp_path / "devices.json").write_text('{"ver')
    elif way == "missing record":
        (tmp_path / "devices.json").unlink()
    async with with_serial(restarted(tmp_path), "B2").running(30) as site:
        assert "does not move" in (await site.ask("snapshot", camera="c"))["error"]
    assert (tmp_path / "devices.json").read_text() == (tmp_path / "devices-copy.json").read_text()


async def test_one_head_cannot_be_given_a_second_name_that_has_none_of_its_zones():
    data = two_masts()
    data["cameras"]["west"]["url"] = "onvif://127.0.0.1:9"
    async with bench(data).running(1) as site:
        reply = await site.ask("set_camera", name="twin", **camera(9, url="onvif://127.0.0.1:9/"))
    assert "west has this address" in reply["error"]


async def test_what_a_removal_leaves_behind_is_told_and_its_export_loads(tmp_path):
    data = two_masts(mqtt={"host": "127.0.0.1"})
    name = next(iter(data["targets"]))
    data["cues"] = {"bell": {"topic": "bell", "target": name}}
    data["cameras"]["porch"] = {"url": "sim://presets", "presets": {"1": [name], "2": ["step"]}}
    data["targets"]["step"] = {}
    async with bench_from_file(tmp_path, data).running(1) as site:
        assert "cues.bell" in (await site.do("remove_target", name=name))["warnings"][0]
        exported = await site.do("export_targets")
        for section, names in exported["removed"].items():
            data[section] = {key: entry for key, entry in data[section].items() if key not in names}
        data["cameras"] |= exported["cameras"]
        write_site(tmp_path, data)
        await site.do("reload")
        assert site.patrol.keeper.in_force.draft.edits.targets == {}
        reply = await site.do("set_camera", name="porch", presets={"2": ["stpe"]})
        assert "stpe" in reply["warnings"][0]


async def test_a_placed_camera_that_is_replaced_leaves_its_targets_to_the_others_until_it_has_a_heading(
    tmp_path,
):
    data = two_masts()
    data["cameras"]["c"] = data["cameras"].pop("west")
    async with with_serial(bench_from_file(tmp_path, data), "A1").running(30) as site:
        await swap(site, "B2")
        assert site.patrol.plan.cameras["c"].stops == ()
        await site.assert_promises_hold()
        await site.do("set_camera", name="c", heading=1)
        assert site.camera("c")["problems"] == []
    assert json.loads((tmp_path / "devices.json").read_text())["cameras"]["c"]["device"]["serial"] == "B2"
