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
            if not (switch == "motion" and state == "OFF" and self.switches["detect"] == "ON"):
                await self.set(switch, state)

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
async def daemon(mosquitto, state_dir, **targets):
    targets = targets or {"a": target(0), "b": target(120)}
    data = site_data({"c": camera(**QUICK)}, targets, mqtt=mosquitto.settings, planning={"dwell": 1})
    site = bench(data, state_dir=state_dir)
    broker = Broker(site.patrol.site.mqtt, "yard")
    async with asyncio.TaskGroup() as tasks, on_mqtt(broker, site.patrol, None, tasks):
        patrol = tasks.create_task(site.patrol.run())
        yield site
        patrol.cancel()
        await asyncio.wait([patrol])


async def test_detection_that_the_user_switched_off_stays_off(mosquitto, frigate, tmp_path):
    await frigate.set("motion", "ON")
    await frigate.set("detect", "OFF")
    async with daemon(mosquitto, tmp_path):
        await until(lambda: len(frigate.commands) > 4)
    await frigate.until(motion="ON")
    assert {switch for switch, _ in frigate.commands} == {"motion"}


async def test_an_off_that_comes_during_a_move_stays_off(mosquitto, frigate, tmp_path):
    for switch in ("motion", "detect"):
        await frigate.set(switch, "ON")
    async with daemon(mosquitto, tmp_path):
        await frigate.until(motion="OFF", detect="OFF")
        await frigate.client.publish("frigate/drive/detect/set", "OFF")
        await until(lambda: frigate.commands.count(("motion", "ON")) > 2)
    assert ("detect", "ON") not in frigate.commands


@pytest.mark.parametrize(
    ("boot", "muted", "restored"), [("same", True, True), ("same", False, False), ("another", False, True)]
)
async def test_after_a_crash_only_what_ptzd_switched_off_comes_back(
    mosquitto, frigate, tmp_path, boot, muted, restored
):
    for switch in ("motion", "detect"):
        await frigate.set(switch, "ON")
    ledger = tmp_path / "frigate.json"
    async with daemon(mosquitto, tmp_path):
        await frigate.until(motion="OFF", detect="OFF")
        await until(lambda: bool((saved := json.loads(ledger.read_text()))["off"]) == muted and saved["used"])
        at_the_crash = json.loads(ledger.read_text())
    await frigate.until(motion="ON", detect="ON")
    ledger.write_text(json.dumps(at_the_crash | ({} if boot == "same" else {"boot": boot})))
    await frigate.set("detect", "OFF")
    frigate.commands.clear()
    async with daemon(mosquitto, tmp_path):
        await until(lambda: frigate.commands.count(("motion", "OFF")) > 1)
    assert (("detect", "ON") in frigate.commands) == restored


async def test_a_targets_zones_and_masks_apply_while_it_is_in_view(mosquitto, frigate, tmp_path):
    gate = target(0, frigate={"zones": ["gate"], "motion_masks": "tree"})
    async with daemon(mosquitto, tmp_path, gate=gate, dock=target(120, frigate={"zones": ["dock"]})) as site:
        for name, states in (("gate", ("ON", "ON", "OFF")), ("dock", ("OFF", "OFF", "ON"))) * 2:
            await frigate.until(
                **dict(zip(("zone/gate", "motion_mask/tree", "zone/dock"), states, strict=True))
            )
            assert site.camera("c")["targets"] == [name]
        await until(lambda: site.told("frigate_unheard"))
    assert not [own for own in frigate.commands if own[0] in ("motion", "detect")]
