"""Cues, Frigate, Home Assistant and Prometheus, with the installed program and a real broker."""

import json
import re
import urllib.request

from tests.support.alerts import metrics_missing
from tests.support.program import eventually
from tests.support.sites import two_masts, write_site

CUES = {
    "door": {
        "topic": "sensors/+/door",
        "match": {"state.contact": "false"},
        "target": "gate",
        "cooldown": "10m",
    },
    "walker": {"frigate": {"label": "person", "zone": "drive"}, "target": "dock", "cooldown": 0},
}


def frigate_event(kind, number, *zones):
    return {
        "type": kind,
        "after": {"id": number, "label": "person", "entered_zones": zones, "false_positive": False},
    }


def test_cues_muting_and_snapshots(ptzd, mosquitto):
    data = two_masts(mqtt=mosquitto.settings | {"snapshots": True, "frigate": {"detect": True}}, cues=CUES)
    for rig in data["cameras"].values():
        rig["resolution"] = [320, 180]
    data["cameras"]["west"]["frigate"] = "drive_cam"
    for switch in ("motion", "detect"):
        mosquitto.publish(f"frigate/drive_cam/{switch}/state", "ON", "-r")
    heard = mosquitto.listen()
    daemon = ptzd.start("run", write_site(ptzd.folder, data))
    info = json.loads(eventually(lambda: heard("ptzd/yard/camera/west/snapshot_info"))[0])
    assert info["targets"]
    assert "JFIF" in heard("ptzd/yard/camera/west/snapshot")[0]
    for contact in (True, False, False):
        mosquitto.publish("sensors/front/door", {"state": {"contact": contact}})
    for event in (
        ("new", 1),
        ("update", 1, "drive"),
        ("update", 1, "drive"),
        ("end", 2, "drive"),
        ("new", 3, "drive"),
    ):
        mosquitto.publish("frigate/events", frigate_event(*event))
    mosquitto.publish("frigate/events", "not JSON")
    assert mosquitto.request("nudge", {"camera": "west", "pan": 90})["status"] == "ok"
    assert daemon.stop() == 0
    assert [line["cue"] for line in daemon.logged("cue")] == ["door", "walker", "walker"]
    eventually(lambda: heard("ptzd/yard/status")[-1] == "offline")
    switched = [(topic.split("/")[2], state) for topic, state in heard() if topic.endswith("/set")]
    assert set(switched) == {("detect", "OFF"), ("detect", "ON")}
    assert switched[-1] == ("detect", "ON")


def test_home_assistant_and_prometheus(ptzd, mosquitto):
    data = two_masts(mqtt=mosquitto.settings, profiles={"alarm": {"max_gap": 9}})
    heard = mosquitto.listen()
    daemon = ptzd.start("run", write_site(ptzd.folder, data))

    def configs():
        return [
            json.loads(text)
            for topic, text in heard()
            if re.fullmatch(r"homeassistant/device/\w+/config", topic)
        ]

    components = {component["name"]: component for component in eventually(configs)[0]["components"].values()}
    assert len({component["unique_id"] for component in components.values()}) == 2 + 5 * 2 + 2 * 5
    assert components["Profile"]["options"] == ["auto", "default", "alarm"]
    eventually(
        lambda: all(
            heard(component["state_topic"]) for component in components.values() if "state_topic" in component
        )
    )
    mosquitto.publish(components["Patrol"]["command_topic"], components["Patrol"]["payload_off"])
    eventually(lambda: json.loads(heard("ptzd/yard/mode")[-1])["paused"])
    mosquitto.publish(
        components["Look at gate"]["command_topic"], components["Look at gate"]["payload_press"]
    )
    assert json.loads(eventually(lambda: heard("ptzd/yard/response/look"))[0])["status"] == "ok"
    count = len(configs())
    mosquitto.publish("homeassistant/status", "online")
    eventually(lambda: len(configs()) > count)
    del data["targets"]["gate"]
    write_site(ptzd.folder, data)
    mosquitto.request("reload", {})
    eventually(lambda: {"platform": "button"} in configs()[-1]["components"].values())

    daemon.await_log("plan")
    with urllib.request.urlopen(daemon.await_log("started")["url"] + "/metrics") as reply:
        metrics = reply.read().decode()
    assert not metrics_missing("ptzd", metrics)
    assert 'ptzd_camera_up{camera="west"} 1.0' in metrics
