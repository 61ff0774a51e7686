"""Detections and lasting cues from the broker, and from ONVIF events."""

import asyncio
import json
import time
import urllib.request
from contextlib import aclosing, asynccontextmanager
from datetime import UTC, datetime

import numpy as np
import pytest

from ptzd.control.daemon import on_mqtt, running
from ptzd.control.integrations.onvif_cues import OnvifCues
from ptzd.control.mqtt.broker import Message
from ptzd.control.state import people
from ptzd_drivers import Endpoint
from ptzd_drivers.onvif.events import Event, events_of
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.bench import bench
from tests.support.cameras import served
from tests.support.outside.schemas import assert_valid
from tests.support.program import eventually
from tests.support.shared import shared
from tests.support.sites import camera, write_site
from tests.support.soak.broker import FlakyBroker
from tests.support.walkers import yard

virtual = pytest.mark.usefixtures("virtual_clock")
SPOTTER = {"position": [7.5, -10, 10], "tilt": -45, "hfov": 80, "resolution": [1920, 1080]}
PEOPLE = "RuleEngine/MyRuleDetector/PeopleDetect"


@asynccontextmanager
async def listening(data):
    """Yield the bench, and a function that delivers a message as the broker would."""
    site = bench(data | {"mqtt": {"home_assistant": False}})
    broker = FlakyBroker(site.patrol.site.mqtt, "yard")

    def deliver(topic, content):
        broker._handlers[topic].emit(Message(topic, json.dumps(content).encode(), retained=False))

    async with asyncio.TaskGroup() as tasks, on_mqtt(broker, site.patrol, None, tasks):
        await asyncio.sleep(1)  # for the broker's own tasks to start
        async with site.running(40):
            yield site, deliver


def frigate_event(site, kind="update", **keys):
    seen_at = site.patrol.signals.wall_clock() - 0.2
    after = {
        "id": "1-a",
        "camera": "yard_cam",
        "label": "person",
        "frame_time": seen_at,
        "box": [300, 100, 340, 180],
    }
    return {"type": kind, "after": after | {"path_data": [[[0.5, 0.5], seen_at]], "score": 0.8} | keys}


@virtual
async def test_frigates_boxes_are_scaled_by_the_size_that_its_path_gives_away():
    async with listening(yard(detectors={"pole": SPOTTER | {"frigate": "yard_cam"}})) as (site, deliver):
        deliver("frigate/events", frigate_event(site, "new"))
        deliver("frigate/events", frigate_event(site, id="2-b", box=[620, 100, 660, 180], path_data=[]))
        deliver("frigate/events", frigate_event(site, id="3-c", camera="another"))
        first, second = people(site.patrol)
        assert first["position"] == pytest.approx([7.5, 0], abs=0.1)
        assert second["position"] == pytest.approx([7.5 + 14.14 * np.tan(np.radians(40)), 0], abs=0.1)
        deliver("frigate/events", {"type": "new", "after": {"camera": "yard_cam", "box": "x"}})
        assert "not an event as Frigate writes them" in site.told("detector_problem")[0]["reason"]


@virtual
async def test_a_box_beyond_the_stated_resolution_is_not_placed_but_told_of():
    async with listening(yard(detectors={"pole": SPOTTER | {"frigate": "yard_cam"}})) as (site, deliver):
        deliver("frigate/events", frigate_event(site, box=[2500, 700, 2560, 1000], path_data=[]))
        assert not people(site.patrol)
        assert "a box lies outside" in site.told("detector_problem")[0]["reason"]


@virtual
@pytest.mark.parametrize("form", ["recorded", "v1"])
async def test_a_real_axis_cameras_messages_give_one_visitor_though_its_clock_is_wrong(form):
    lines = shared("walkers/axis-scene-mqtt/messages.jsonl").read_text().splitlines()
    async with listening(yard(detectors={"pole": SPOTTER | {"axis": "analytics", "tilt": -15}})) as (
        site,
        deliver,
    ):
        numbers = set()
        for frame in (json.loads(line)["payload"]["frame"] for line in lines):
            detections = [
                seen | {"object_track_id": seen["track_id"], "track_id": None}
                for seen in frame["observations"]
            ]
            v1 = {"channel_id": 1, "timestamp": frame["timestamp"], "detections": detections}
            deliver("analytics", {"frame": frame} if form == "recorded" else v1)
            await asyncio.sleep(0.1)
            numbers |= {person["id"] for person in people(site.patrol)}
    assert len(numbers) == 1
    [problem] = site.told("detector_problem")
    assert "set it by NTP" in problem["reason"]


@virtual
async def test_a_cue_lasts_as_long_as_its_object_and_makes_no_target_late():
    wanted = {"camera": "yard_cam", "label": ["person", "car"]}
    cue = {"frigate": wanted, "position": [7, 7, 1], "while_present": True, "profiles": "night"}
    async with listening(yard(cues={"drive": cue}, profiles={"night": {}}) | {"following": None}) as (
        site,
        deliver,
    ):

        async def share_watched(seconds):
            resting = []
            for _ in range(2 * seconds):
                await asyncio.sleep(0.5)
                resting.append(any(site.state(name) == "following" for name in ("west", "east")))
            return np.mean(resting)

        deliver("frigate/events", frigate_event(site, "new", label="car"))
        assert await share_watched(10) == 0
        await site.do("set_profile", name="night")
        assert site.target("t15")["promised"] == 30
        deliver("frigate/events", frigate_event(site, label="car"))
        assert await share_watched(120) > 0.9
        deliver("frigate/events", frigate_event(site, "end", label="car"))
        assert await share_watched(10) == 0
    assert len(site.told("cue")) == 1
    assert not site.told("target_overdue")


async def test_onvif_events_are_pulled_in_valid_soap_and_the_subscription_is_ended():
    async with served() as (server, _):
        async with aclosing(events_of(Endpoint(server.url, USERNAME, PASSWORD))) as stream:
            await anext(stream)
            for topic, data in (
                (PEOPLE, {"State": "true"}),
                ("RuleEngine/PeopleDetector/People", {"IsPeople": "false"}),
                ("RuleEngine/LineDetector/Crossed", {"ObjectId": "7"}),
            ):
                server.pull_point.publish(topic, datetime.now(UTC), **data)
            events = await anext(stream)
        names = {assert_valid(side) for _, request, reply in server.exchanges for side in (request, reply)}
    assert events == [Event("person", "000", True), Event("person", "000", False), Event("line", "000", None)]
    assert {
        "PullMessages",
        "PullMessagesResponse",
        "CreatePullPointSubscriptionResponse",
        "Unsubscribe",
    } <= names
    assert server.pull_point.subscriptions == {}


async def until(check):
    async with asyncio.timeout(30):
        while not check():
            await asyncio.sleep(0.05)


@pytest.mark.slow
async def test_a_fixed_cameras_event_is_a_cue_and_a_lost_subscription_is_made_again():
    async with served() as (server, _):
        onvif = {"url": server.url, "username": USERNAME, "password": PASSWORD}
        site = bench(yard(cues={"door": {"onvif": onvif, "target": "t15", "while_present": True}}))
        async with running(OnvifCues(site.patrol).run(), site.patrol.run()):
            await until(lambda: server.pull_point.subscriptions)
            server.pull_point.subscriptions.clear()
            await until(lambda: site.told("cues_restored"))
            for state in ("true", "false"):
                server.pull_point.publish(PEOPLE, datetime.now(UTC), State=state)
                await until(
                    lambda state=state: bool(site.patrol.following.detours.outings) == (state == "true")
                )
    assert [event["cues"] for event in site.told("cues_deaf")] == [["door"]]


@pytest.mark.slow
def test_the_program_takes_detections_over_mqtt_and_gives_a_visitor_back(ptzd, mosquitto):
    cameras = {"c": camera(-5, -5, 8, resolution=[640, 360])}
    data = yard({"density": 100}, cameras, 90, mqtt=mosquitto.settings, history={"pictures": True})
    heard = mosquitto.listen("ptzd/yard/#")
    daemon = ptzd.start("run", write_site(ptzd.folder, data))
    url, began = daemon.await_log("started")["url"], time.monotonic()
    while (walked := time.monotonic() - began) < 14:
        mosquitto.publish(
            "ptzd/yard/request/detect", {"source": "radar", "objects": [{"position": [walked, 7]}]}
        )
        time.sleep(0.2)
    visitor = json.loads(eventually(lambda: heard("ptzd/yard/visitor"))[0])
    assert heard("ptzd/yard/visitor/picture")
    with urllib.request.urlopen(f"{url}/api/visitors") as reply:
        assert json.load(reply)["visitors"] == [visitor]
    with urllib.request.urlopen(f"{url}/api/visitors/{visitor['id']}/picture") as reply:
        assert reply.read().startswith(b"\xff\xd8")
