"""Against a stand-in for Frigate that saves each switch and reports it, over a real broker."""

import asyncio
import json
from contextlib import asynccontextmanager

import aiomqtt
import pytest

from ptzd.control.daemon import on_mqtt
from ptzd.control.mqtt.broker import Broker
from tests.support.bench import bench
from tests.support.sites import camera, site_data, target

QUICK = {"pan_speed": 2000, "tilt_speed": 2000, "settle": 0.2, "frigate": "drive"}


class Frigate:
    def __init__(self, client):
        self.client, self.switches, self.commands = client, {}, []
        self.is_down = False

    async def set(self, switch, state):
        self.switches[switch] = state
        await self.client.publish(f"frigate/drive/{switch}/state", state, retain=True)

    async def run(self):
        async for message in self.client.messages:
            switch, state = (
                message.topic.value[len("frigate/drive/") : -len("/set")],
                message.payload.decode(),
            )
            self.commands.append((switch, state))
            if not (self.is_down or (switch, state) == ("zone/disabled", "ON")):
                await self.set(switch, state)

    async def start_again(self):
        """It reports what its config says, and only then what it had saved."""
        saved = self.switches["detect"]
        for switch in ("detect", "motion"):
            await self.set(switch, "ON")
        await asyncio.sleep(0.2)
        await self.set("detect", saved)
        self.is_down = False

    async def until(self, **wanted):
        await until(lambda: wanted.items() <= self.switches.items())


async def until(check):
    async with asyncio.timeout(30):
        while not check():
            await asyncio.sleep(0.01)


@pytest.fixture
async def frigate(mosquitto):
    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
        await client.subscribe([("frigate/drive/+/set", 0), ("frigate/drive/+/+/set", 0)])
        running = asyncio.create_task((stand_in := Frigate(client)).run())
        yield stand_in
        running.cancel()


@asynccontextmanager
async def daemon(mosquitto, state_dir, detect=True, **targets):
    targets = targets or {"a": target(0), "b": target(120)}
    data = site_data(
        {"c": camera(**QUICK)},
        targets,
        mqtt=mosquitto.settings | {"frigate": {"detect": True} if detect else {}},
        planning={"dwell": 1},
    )
    site = bench(data, state_dir=state_dir)
    broker = Broker(site.patrol.site.mqtt, "yard")
    async with asyncio.TaskGroup() as tasks, on_mqtt(broker, site.patrol, None, tasks):
        patrol = tasks.create_task(site.patrol.run())
        yield site
        patrol.cancel()
        await asyncio.wait([patrol])


async def after_moves(site, count):
    await until(lambda: site.drivers)
    moves = len(site.head("c").record)
    await until(lambda: len(site.head("c").record) >= moves + count)


@pytest.fixture
async def detecting(frigate):
    for switch in ("motion", "detect"):
        await frigate.set(switch, "ON")
    return frigate


async def test_naming_a_camera_switches_nothing_off_and_warns_of_short_stays(mosquitto, detecting, tmp_path):
    async with daemon(mosquitto, tmp_path, detect=False) as site:
        await after_moves(site, 3)
        assert "3 s that Frigate needs" in site.camera("c")["warnings"][0]
    assert detecting.commands == []


async def test_motion_that_an_earlier_release_left_off_comes_back(mosquitto, frigate, tmp_path):
    for switch in ("motion", "detect"):
        await frigate.set(switch, "OFF")
    (tmp_path / "frigate.json").write_text(
        json.dumps({"version": 1, "off": ["drive/motion", "drive/detect"]})
    )
    async with daemon(mosquitto, tmp_path, detect=False):
        await frigate.until(motion="ON", detect="ON")


async def test_detection_that_the_user_switched_off_stays_off(mosquitto, detecting, tmp_path):
    await detecting.set("detect", "OFF")
    async with daemon(mosquitto, tmp_path) as site:
        await after_moves(site, 3)
    assert detecting.commands == []


async def test_an_off_that_comes_during_a_move_stays_off(mosquitto, detecting, tmp_path):
    async with daemon(mosquitto, tmp_path) as site:
        await detecting.until(detect="OFF")
        await detecting.client.publish("frigate/drive/detect/set", "OFF")
        await after_moves(site, 3)
    assert set(detecting.commands) == {("detect", "OFF")}


async def test_a_restart_of_frigate_during_a_move_does_not_leave_detection_off(
    mosquitto, detecting, tmp_path
):
    async with daemon(mosquitto, tmp_path) as site:
        await detecting.until(detect="OFF")
        detecting.is_down = True
        await site.do("pause")
        await until(lambda: ("detect", "ON") in detecting.commands)
        await detecting.start_again()
        await detecting.until(detect="ON")


@pytest.mark.parametrize(
    ("boot", "muted", "restored"), [("same", True, True), ("same", False, False), ("another", False, True)]
)
async def test_after_a_crash_only_what_ptzd_switched_off_comes_back(
    mosquitto, detecting, tmp_path, boot, muted, restored
):
    ledger = tmp_path / "frigate.json"
    async with daemon(mosquitto, tmp_path):
        await detecting.until(detect="OFF")
        await until(lambda: bool((saved := json.loads(ledger.read_text()))["off"]) == muted and saved["used"])
        at_the_crash = json.loads(ledger.read_text())
    await detecting.until(detect="ON")
    ledger.write_text(json.dumps(at_the_crash | ({} if boot == "same" else {"boot": boot})))
    await detecting.set("detect", "OFF")
    detecting.commands.clear()
    async with daemon(mosquitto, tmp_path) as site:
        await after_moves(site, 3)
    assert (("detect", "ON") in detecting.commands) == restored


async def test_a_targets_zones_apply_while_it_is_in_view_and_a_refused_one_is_told(
    mosquitto, frigate, tmp_path, monkeypatch
):
    monkeypatch.setattr("ptzd.control.integrations.frigate_zones._TO_ANSWER", 4)
    gate = target(0, frigate={"zones": ["gate", "disabled"], "object_masks": "sign", "motion_masks": "tree"})
    async with daemon(
        mosquitto, tmp_path, detect=False, gate=gate, dock=target(120, frigate={"zones": ["dock"]})
    ) as site:
        for name, states in (("gate", ("ON", "ON", "OFF")), ("dock", ("OFF", "OFF", "ON"))) * 2:
            await frigate.until(
                **dict(zip(("zone/gate", "object_mask/sign", "zone/dock"), states, strict=True))
            )
            assert site.camera("c")["targets"] == [name]
        await until(lambda: site.told("frigate_unheard"))
    assert ["zone/disabled" in event["reason"] for event in site.told("frigate_unheard")] == [True]
    assert not [command for command in frigate.commands if command[0].startswith(("motion", "detect"))]
