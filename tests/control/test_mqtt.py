"""The installed program against a real broker."""

import asyncio
import json
import signal
import subprocess

import aiomqtt
import pytest

from ptzd.control.daemon import on_mqtt
from ptzd.control.mqtt.broker import Message
from ptzd.control.mqtt.client import client_for
from ptzd.site.model.connections import Mqtt
from tests.support.bench import bench
from tests.support.outside.mosquitto import self_signed
from tests.support.program import eventually, free_port
from tests.support.sites import target, two_masts, write_site
from tests.support.soak.broker import FlakyBroker

STATE = {
    "ptzd/yard/status",
    "ptzd/yard/plan",
    "ptzd/yard/mode",
    *(f"ptzd/yard/camera/{name}/{leaf}" for name in ("west", "east") for leaf in ("state", "moving")),
    *(f"ptzd/yard/target/{name}/state" for name in two_masts()["targets"]),
}


@pytest.mark.slow
def test_state_is_whole_again_after_a_broker_restart(ptzd, mosquitto):
    mosquitto.publish("ptzd/yard/target/long gone/state", "{}", "-r")
    mosquitto.publish("ptzd/yard/request/pause", "{}", "-r")
    daemon = ptzd.start("run", write_site(ptzd.folder, two_masts(mqtt=mosquitto.settings)))
    eventually(lambda: set(mosquitto.retained("ptzd/#")) == STATE | {"ptzd/yard/request/pause"})
    mosquitto.stop()
    daemon.await_log("broker_unavailable")
    assert ptzd.json("ctl", "state")["cameras"]["west"]["state"] == "patrolling"
    mosquitto.start()
    eventually(lambda: set(mosquitto.retained("ptzd/#")) == STATE)
    assert "larger than" in mosquitto.request("look", "x" * 1_000_000)["error"]
    assert "not JSON" in mosquitto.request("look", "gate")["error"]
    daemon.stop(signal.SIGKILL)
    eventually(lambda: mosquitto.retained("ptzd/#")["ptzd/yard/status"] == "offline")


async def test_a_message_sent_as_the_broker_goes_leaves_no_traceback(mosquitto):
    unhandled = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: unhandled.append(context["message"]))
    async with client_for(Mqtt(**mosquitto.settings)) as client:
        mosquitto.stop()
        await asyncio.sleep(0)  # the loop now has the hang-up in hand, behind this task
        with pytest.raises(aiomqtt.MqttError):
            await client.publish("last", "words", timeout=0.1)
    assert not unhandled


@pytest.mark.usefixtures("virtual_clock")
async def test_a_flood_of_plans_is_thinned_and_ends_with_the_one_in_force(monkeypatch):
    monkeypatch.setattr("ptzd.control.mqtt.api._PLAN_BYTES_A_SECOND", 1000)
    plans = []

    class Listener(FlakyBroker):
        async def publish(self, topic, payload, **_):
            plans.extend([payload] if topic == "ptzd/yard/plan" else [])

    site, broker = bench(two_masts(mqtt={})), Listener(Mqtt(), "yard")
    async with site.running(), asyncio.TaskGroup() as tasks, on_mqtt(broker, site.patrol, None, tasks):
        for step in range(20):
            await site.do("set_target", name="van", **target(10 * step, 25))
            await asyncio.sleep(0.2)
        assert 0 < sum(map(len, plans[:-1])) <= 4000
        await asyncio.sleep(5)
        assert json.loads(plans[-1]) == site.patrol.plan.as_json()


def test_login_and_tls(ptzd, mosquitto, monkeypatch):
    certificate, key = self_signed(ptzd.folder)
    passwords, port = ptzd.folder / "passwords", free_port()
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "ptzd", "hunter2"], check=True)
    mosquitto.stop()
    mosquitto.start(
        f"listener {port} 127.0.0.1",
        f"certfile {certificate}",
        f"keyfile {key}",
        f"password_file {passwords}",
    )
    settings = {"host": "127.0.0.1", "port": port, "username": "ptzd", "password": "${BROKER}"}

    def start(password, tls):
        monkeypatch.setenv("BROKER", password)
        return ptzd.start("run", write_site(ptzd.folder, two_masts(mqtt=settings | {"tls": tls})))

    for password, tls, words in (
        ("hunter2", True, "certificate"),
        ("hunter3", {"ca": certificate.name}, "authori"),
    ):
        daemon = start(password, tls)
        assert words in daemon.await_log("broker_unavailable")["reason"]
        assert daemon.stop() == 0
        assert "hunter" not in daemon.stderr
    start("hunter2", {"ca": certificate.name})
    plan = eventually(lambda: mosquitto.retained("ptzd/#").get("ptzd/yard/plan"))
    assert json.loads(plan)["version"] == 1


@pytest.mark.usefixtures("virtual_clock")
async def test_a_flood_of_requests_costs_no_event():
    sent = []

    class Slow(FlakyBroker):
        async def publish(self, topic, payload, **_):
            await asyncio.sleep(0.01)
            sent.append(payload)

    site, broker = bench(two_masts(mqtt={})), Slow(Mqtt(), "yard")
    async with site.running(), asyncio.TaskGroup() as tasks, on_mqtt(broker, site.patrol, None, tasks):
        for number in range(5000):
            broker._handlers["ptzd/yard/request/+"].emit(Message("ptzd/yard/request/release", b"{}", False))
            if number == 10:
                site.patrol.signals.announce("target_overdue", target="gate")
        await asyncio.sleep(2)
        assert any("target_overdue" in payload for payload in sent)


def pictures_on(mosquitto):
    return {topic.split("/")[3] for topic in mosquitto.retained("ptzd/yard/camera/+/snapshot_info")}


@pytest.mark.slow
@pytest.mark.parametrize("restart", [False, True])
def test_retained_pictures_go_with_their_camera_and_before_a_new_privacy_zone(ptzd, mosquitto, restart):
    data = two_masts(mqtt=mosquitto.settings)
    data["cameras"]["far"] = data["cameras"]["west"] | {"position": [9000, 0, 6]}
    for rig in data["cameras"].values():
        rig["resolution"] = [320, 180]
    daemon = ptzd.start("run", write_site(ptzd.folder, data))
    daemon.await_log("plan")
    for name in data["cameras"]:
        assert mosquitto.request("snapshot", {"camera": name})["status"] == "ok"
    eventually(lambda: pictures_on(mosquitto) == {"west", "east", "far"})
    del data["cameras"]["east"]
    everywhere = {"polygon": [[-50, -50], [50, -50], [50, 50], [-50, 50]], "height": 9, "density": 1}
    write_site(ptzd.folder, data | {"privacy": {"all": everywhere}})
    if restart:
        daemon.stop()
        ptzd.start("run", "site.yaml")
    else:
        mosquitto.request("reload", {})
    eventually(lambda: pictures_on(mosquitto) == {"far"})
    heard = mosquitto.listen("ptzd/yard/camera/+/snapshot")
    assert [topic for topic, _ in heard() if topic.startswith("ptzd")] == ["ptzd/yard/camera/far/snapshot"]


@pytest.mark.slow
@pytest.mark.parametrize("state_dir", [[], ["--state-dir", "state"]])
def test_a_renamed_site_leaves_nothing_under_its_old_name(ptzd, mosquitto, state_dir):
    mosquitto.publish("ptzd/neighbour/status", "online", "-r")
    for name in ("yard", "depot"):
        daemon = ptzd.start(
            "run", write_site(ptzd.folder, two_masts(mqtt=mosquitto.settings, name=name)), *state_dir
        )

        def names_in_use():
            return {
                name
                for topic in mosquitto.retained()
                for name in ("yard", "depot", "neighbour")
                if name in topic
            }

        daemon.await_log("plan")
        eventually(lambda current=name: names_in_use() == {current, "neighbour"})
        daemon.stop()


def test_two_daemons_on_one_site_say_why_they_lose_the_broker(ptzd, mosquitto):
    path = write_site(ptzd.folder, two_masts(mqtt=mosquitto.settings))
    daemons = [ptzd.start("run", path, "--state-dir", name) for name in ("one", "two")]
    for daemon, other in zip(daemons, daemons[::-1], strict=True):
        assert f"pid {other.process.pid}," in daemon.await_log("duplicate_daemon")["reason"]


@pytest.mark.slow
def test_each_targets_picture_is_retained_until_a_zone_shows_in_it(ptzd, mosquitto):
    def pictured():
        return {topic.split("/")[3] for topic in mosquitto.retained("ptzd/yard/target/+/picture_info")}

    data = two_masts(mqtt=mosquitto.settings, history={"pictures": {"every": 5}})
    for rig in data["cameras"].values():
        rig["resolution"] = [640, 360]
    daemon = ptzd.start("run", write_site(ptzd.folder, data))
    eventually(lambda: pictured() == data["targets"].keys(), 60)
    daemon.stop()
    garden = {"polygon": [[-1, 39], [1, 39], [1, 41], [-1, 41]], "density": 1}
    ptzd.start("run", write_site(ptzd.folder, data | {"privacy": {"garden": garden}}))
    eventually(lambda: pictured() == data["targets"].keys() - {"gate"})
