import asyncio
import json
import socket
import zipfile

import cv2
import numpy as np
import pytest

from ptzd_drivers.sim.faults import Fault
from tests.support.bench import NOON, bench_from_file, restarted
from tests.support.outside.webhook import SECRET
from tests.support.program import eventually
from tests.support.sites import box, camera, site_data, target, two_masts, write_site

virtual = pytest.mark.usefixtures("virtual_clock")


def checked(webhook, **sections):
    targets = {f"t{number}": target(72 * number, 20, max_gap=40) for number in range(3)}
    return site_data(
        {"c": camera(z=12, resolution=[640, 360], range=25)},
        targets,
        operation={"check_pictures": 20},
        notify={"manager": {"url": webhook.url}},
        **sections,
    )


def detail(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_GRAYSCALE)[60:-60].std()


async def down_for(site, seconds, *names):
    for link in ("down", "up"):
        for name in names:
            site.driver(name).camera.link = link
            await asyncio.sleep(0.3)
        await asyncio.sleep(seconds if link == "down" else 0)


@virtual
async def test_a_covered_camera_gives_one_message_with_two_pictures_and_one_at_its_end(tmp_path, webhook):
    async with bench_from_file(tmp_path, checked(webhook)).running(100) as site:
        site.driver("c").camera.spoil(Fault.COVERED)
        await asyncio.sleep(300)
        assert webhook.titles == ["yard: Camera c was covered, dark or fogged"]
        site.driver("c").camera.spoil(Fault.COVERED, mend=True)
        await asyncio.sleep(300)
    assert webhook.titles[1:] == ["yard: Over: Camera c was covered, dark or fogged"]
    assert "t0, t1, t2" in webhook.messages[0]["message"]
    pictures = webhook.pictures(0)
    assert detail(pictures["reference.jpg"]) > 3 * detail(pictures["present.jpg"])


@virtual
async def test_a_turned_camera_that_can_see_a_zone_sends_only_its_reference(tmp_path, webhook):
    data = checked(webhook, privacy={"window": box("c", 230, -28)})
    async with bench_from_file(tmp_path, data).running(100) as site:
        site.driver("c").camera.knock = (230, 0)
        site.driver("c").camera.spoil(Fault.KNOCKED)
        await asyncio.sleep(300)
    assert webhook.titles == ["yard: Camera c pointed the wrong way"]
    assert list(webhook.pictures(0)) == ["reference.jpg"]


@virtual
async def test_a_short_incident_and_steering_give_none(tmp_path, webhook):
    async with bench_from_file(tmp_path, two_masts(notify={"m": {"url": webhook.url}})).running() as site:
        await down_for(site, 30, "west")
        await site.do("look", target="gate", seconds=200)
        await asyncio.sleep(400)
    assert webhook.messages == []


@virtual
async def test_an_outage_of_every_camera_is_one_message(tmp_path, webhook):
    cameras = {f"c{number}": camera(200 * number, range=50) for number in range(12)}
    targets = {f"t{number}": target(0, around=(200 * number, 0)) for number in range(12)}
    data = site_data(cameras, targets, notify={"m": {"url": webhook.url}})
    async with bench_from_file(tmp_path, data).running() as site:
        await down_for(site, 200, *cameras)
        await asyncio.sleep(300)
    assert webhook.titles == ["yard: 12 cameras did not answer", "yard: Over: 12 cameras did not answer"]


@virtual
@pytest.mark.parametrize(("well_for", "messages"), [(15, 2), (200, 4)])
async def test_a_flapping_camera_gives_no_storm(tmp_path, webhook, well_for, messages):
    data = two_masts(notify={"m": {"url": webhook.url, "after": 5}})
    async with bench_from_file(tmp_path, data).running() as site:
        for _ in range(10):
            await down_for(site, 20, "west")
            await asyncio.sleep(well_for)
        await asyncio.sleep(1000)
    assert len(webhook.messages) == messages, webhook.titles
    assert "Over" in webhook.titles[-1]


@virtual
async def test_messages_wait_through_an_outage_and_a_restart(tmp_path, webhook, capfd):
    webhook.status = 503
    data = two_masts(notify={"m": {"url": webhook.url, "kinds": "offline"}})
    async with bench_from_file(tmp_path, data).running() as site:
        await down_for(site, 100, "west")
        await asyncio.sleep(100)
        [failure] = site.told("message_failed")
    webhook.status = 200
    async with restarted(tmp_path, wall=NOON + 300).running(100):
        pass
    async with restarted(tmp_path, wall=NOON + 500).running(100):
        pass
    [message] = webhook.messages
    assert "Camera west did not answer. That is over." in message["message"]
    assert "503" in failure["reason"]
    assert SECRET not in capfd.readouterr().err + (tmp_path / "messages.json").read_text()


@virtual
async def test_the_time_for_which_ptzd_was_down_is_told_when_it_is_back(tmp_path, webhook):
    async with bench_from_file(tmp_path, two_masts(notify={"m": {"url": webhook.url}})).running():
        pass
    async with restarted(tmp_path, wall=NOON + 3620).running(100):
        pass
    assert webhook.titles == ["yard: ptzd was not running"]
    assert "(1 h)" in webhook.messages[0]["message"]


@virtual
@pytest.mark.parametrize(
    ("choice", "is_told"),
    [
        ({"kinds": ["covered"]}, False),
        ({"targets": ["near"]}, True),
        ({"targets": ["far"]}, False),
        ({"profiles": ["night"]}, False),
        ({"profiles": ["default"]}, True),
    ],
)
async def test_a_recipient_chooses(tmp_path, webhook, choice, is_told):
    data = site_data(
        {"a": camera(range=50), "b": camera(500, range=50)},
        {"near": target(0), "far": target(0, around=(500, 0))},
        profiles={"night": {"max_gap": 30}},
        notify={"m": {"url": webhook.url} | choice},
    )
    async with bench_from_file(tmp_path, data).running() as site:
        await down_for(site, 100, "a")
    assert bool(webhook.messages) == is_told


@virtual
async def test_the_daily_summary(tmp_path, webhook):
    notify = {"m": {"url": webhook.url, "kinds": [], "summary": "12:05"}}
    async with bench_from_file(tmp_path, two_masts(notify=notify, timezone="UTC")).running() as site:
        await down_for(site, 100, "west", "east")
        await asyncio.sleep(600)
    [message] = webhook.messages
    assert message["title"] == "yard: daily summary, 2 cameras did not answer"
    assert "0 of 5 places were always seen" in message["message"]


def test_a_silent_service_holds_up_nothing_and_the_heartbeat_goes_on(ptzd, webhook, monkeypatch):
    monkeypatch.setenv("PTZD_CALLER", "ada")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        data = two_masts(
            notify={
                "slow": {
                    "url": f"json://127.0.0.1:{silent.getsockname()[1]}/?rto=50",
                    "after": 0,
                    "kinds": "paused",
                },
                "quick": {"url": webhook.url, "after": 0, "kinds": "paused"},
            },
            heartbeat={"url": webhook.url.replace("json", "http"), "every": 1},
        )
        daemon = ptzd.start("run", write_site(ptzd.folder, data), "--state-dir", "state")
        daemon.await_log("plan")
        ptzd("ctl", "pause", "--state-dir", "state")
        eventually(lambda: webhook.messages and webhook.pings > 3)
        ptzd("ctl", "send_test", "recipient=quick", "--state-dir", "state")
        assert daemon.stop() == 0
    paused = "yard: The patrol was paused on purpose, by ada on the machine"
    assert webhook.titles == [paused, "yard: test message"]
    assert SECRET not in daemon.stderr


def test_the_command_sends_a_test_and_keeps_the_url_secret(ptzd, webhook):
    site = write_site(
        ptzd.folder, two_masts(notify={"<b>&": {"url": webhook.url}, "odd": {"url": f"no://{SECRET}"}})
    )
    ptzd("notify", site, "<b>&")
    assert "for <b>& will" in webhook.messages[0]["message"]
    refusal = ptzd("notify", site, "odd", status=2).stderr
    assert "notify.odd.url" in refusal
    ptzd("backup", site, "--output", "b.zip")
    with zipfile.ZipFile(ptzd.folder / "b.zip") as backup:
        assert SECRET not in refusal + json.dumps([str(backup.read(name)) for name in backup.namelist()])


def test_commands_know_the_recipients_and_the_time_zone_that_were_set_by_command(ptzd, webhook):
    site = write_site(ptzd.folder, two_masts() | {"http": {"port": 0}})
    daemon = ptzd.start("run", site, "--state-dir", "state")
    daemon.await_log("started")
    for setting in (
        {"section": "notify", "name": "ada", "value": {"url": webhook.url}},
        {"section": "timezone", "value": "Asia/Kathmandu"},
    ):
        ptzd("ctl", "set_setting", json.dumps(setting), "--state-dir", "state")
    assert daemon.stop() == 0
    assert ptzd("notify", site, "--state-dir", "state").stdout == "Sent to ada.\n"
    ptzd("activity", site, "--state-dir", "state", "--csv", "acts.csv")
    assert "+05:45" in (ptzd.folder / "acts.csv").read_text()


@virtual
async def test_each_cause_is_told_once_as_what_it_is(tmp_path, webhook):
    data = checked(webhook)
    data["notify"]["manager"] |= {"after": 5, "kinds": ["covered", "view_failed", "turned", "knocked"]}
    async with bench_from_file(tmp_path, data).running(100) as site:
        simulated = site.driver("c").camera
        for fault, simulated.knock in ((Fault.COVERED, (0, 0)), (Fault.KNOCKED, (50, 0))):
            for mend in (False, True):
                simulated.spoil(fault, mend=mend)
                await asyncio.sleep(150)
        simulated.knock = (2, 0)
        simulated.spoil(Fault.KNOCKED)
        await asyncio.sleep(150)
    causes = ["was covered, dark or fogged", "pointed the wrong way"]
    told = [f"yard: {over}Camera c {cause}" for cause in causes for over in ("", "Over: ")]
    assert webhook.titles == [*told, "yard: Camera c was knocked, and ptzd corrected its aim"]
    assert "It began between" in webhook.messages[0]["message"]
    assert "coming and going" not in str(webhook.messages)
    assert "Tighten its mount" in webhook.messages[-1]["message"]
