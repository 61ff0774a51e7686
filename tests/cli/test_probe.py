import asyncio
import json
import shutil
import socket
import subprocess
import sys
import threading
from dataclasses import replace

import pytest
import yaml

from ptzd.cli.cameras import probe_report
from ptzd.cli.cameras.examine import examine
from ptzd.site import load_site
from ptzd_drivers import Endpoint, Head, Pose
from ptzd_drivers.probe import inspect, put_back_afterwards, try_a_picture, try_moving
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.driver import SimDriver
from ptzd_drivers.sim.faults import Fault
from tests.support.cameras import QUICK, served
from tests.support.clock import hurry
from tests.support.program import PTZD, eventually
from tests.support.shared import ROOT
from tests.support.sites import two_masts, write_site

MATCH = b"""<e:Envelope xmlns:e="http://www.w3.org/2003/05/soap-envelope" xmlns:d="urn:d"><e:Body><d:ProbeMatches>
<d:ProbeMatch><d:Scopes>onvif://www.onvif.org/name/Front%20gate onvif://www.onvif.org/hardware/X1</d:Scopes>
<d:XAddrs>http://camera.invalid:8000/onvif/device_service</d:XAddrs></d:ProbeMatch></d:ProbeMatches></e:Body>
</e:Envelope>"""


def answer_one_probe(udp):
    probe, sender = udp.recvfrom(4096)
    if b"NetworkVideoTransmitter" in probe:
        udp.sendto(b"noise", sender)
        udp.sendto(MATCH, sender)


@pytest.mark.usefixtures("virtual_clock")
async def test_each_axis_is_timed_and_the_camera_put_back():
    head = Head(pan=(-170, 170), tilt=(-90, 0), zoom=20, pan_speed=47, tilt_speed=23, zoom_time=4, settle=0.8)
    driver = SimDriver(SimCamera(head))
    driver.camera.head.move_to(home := Pose(30, -20, 2))
    await asyncio.sleep(9)
    found = await inspect(driver, Head())
    await try_a_picture(driver.snapshot, found)
    async with put_back_afterwards(driver, found) as start:
        await try_moving(driver, found, start, driver.snapshot)
    timing = found.timing
    assert (timing.pan_speed, timing.tilt_speed, timing.zoom_time) == pytest.approx((47, 23, 4), rel=0.05)
    assert 0.4 < timing.settle < 0.9
    assert driver.camera.head.record[-1].end == pytest.approx(home)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "words", "key"),
    [("move-ignored", "nothing moves", "presets"), ("position-constant", "is false", "feedback")],
)
async def test_moving_exposes_false_claims(fault, words, key):
    hurry(asyncio.get_running_loop())
    async with served(Fault(fault), Fault.NO_LOGIN, head=replace(QUICK, zoom=1)) as (server, _):
        probed = await examine(Endpoint(server.url), move=True)
    assert words in probed.found.warnings[0]
    assert key in probe_report.as_json(probed)["camera"]


@pytest.mark.parametrize("protocol", ["onvif", "axis", "ptdc"])
def test_the_printed_block_is_a_site_file_and_holds_no_secret(ptzd, protocol):
    site = ptzd.simulate(
        write_site(ptzd.folder, two_masts()), "--protocol", protocol, "--fault", "park-timer"
    )
    url = yaml.safe_load(site.read_text())["cameras"]["east"]["url"]
    printed = ptzd("probe", url.replace("//", "//ptzd:simulated@"), "--record", "replies").stdout
    assert ("park timer" in printed) == (protocol == "axis")
    (ptzd.folder / "new.yaml").write_text("version: 1\nname: new\n" + printed)
    [camera] = load_site(ptzd.folder / "new.yaml").cameras.values()
    assert camera.url == url
    assert camera.password.get_secret_value() == "${CAM_1_PASSWORD}"
    recorded = b"".join(path.read_bytes() for path in (ptzd.folder / "replies").iterdir())
    assert recorded
    assert not any(secret in recorded for secret in (b"simulated", b"127.0.0.1", b"B0:C5"))
    assert "refused the login" in ptzd("probe", url, "-u", "ptzd", "--password", "wrong", status=1).stderr


def test_it_lists_channels_takes_a_timeout_and_keeps_a_secret_address_out_of_the_block(ptzd):
    site = ptzd.simulate(write_site(ptzd.folder, two_masts()), "--fault", "two-channels")
    login = yaml.safe_load(site.read_text())["cameras"]["east"]["url"].replace("//", "//ptzd:simulated@")
    printed = ptzd(
        "probe", login, "--channel", 2, "--timeout", 9, "--snapshot", "/snapshot?pwd=simulated"
    ).stdout
    assert "1 ('main'), 2 ('main-2')" in printed
    block = yaml.safe_load(printed)["cameras"]["cam-1-ch2"]
    assert block["channel"] == 2
    assert block["timeout"] == 9
    assert block["snapshot"] == "${CAM_1_CH2_SNAPSHOT}"
    assert "of its picture" in printed


@pytest.mark.slow
def test_the_daemon_drives_every_protocol(ptzd):
    data = two_masts()
    stepper = data["cameras"]["east"] | {"zoom": 1, "url": "dlink://cam", "pan_speed": 400, "settle": 0.1}
    data["cameras"] = {"axis": data["cameras"]["west"] | {"url": "axis://cam"}}
    data["cameras"] |= {name: stepper | {"dialect": name} for name in ("nipca", "ptdc", "pantiltcontrol")}
    ptzd.start("run", ptzd.simulate(write_site(ptzd.folder, data))).await_log("plan")
    eventually(lambda: all(target["last_seen"] for target in ptzd.json("ctl", "state")["targets"].values()))
    assert not any(camera["error"] for camera in ptzd.json("ctl", "state")["cameras"].values())


@pytest.mark.slow
def test_the_contract_suite_runs_on_a_named_camera(ptzd):
    site = ptzd.simulate(write_site(ptzd.folder, two_masts()))
    command = [
        sys.executable,
        "-m",
        "pytest",
        "tests/drivers/test_contract.py",
        "-k",
        "jpeg",
        f"--camera={site}:west",
    ]
    assert "1 passed" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout


def test_discover_by_address(ptzd):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(20)
        threading.Thread(target=answer_one_probe, args=[udp]).start()
        found = ptzd.json("discover", "--seconds", 1, "--address", f"127.0.0.1:{udp.getsockname()[1]}")
    assert found == {"cameras": [{"url": "onvif://127.0.0.1:8000", "name": "Front gate", "hardware": "X1"}]}


def test_discover_by_multicast_in_a_network_of_its_own():
    isolated = ["unshare", "--map-root-user", "--net"]
    if (
        not shutil.which("ip")
        or subprocess.run([*isolated, "true"], capture_output=True, check=False).returncode
    ):
        pytest.skip("needs ip, and the right to make a network namespace")
    script = f"""
import socket, subprocess, threading
from tests.cli.test_probe import answer_one_probe
for setting in ("link set lo up multicast on", "route add 224.0.0.0/4 dev lo src 127.0.0.1"):
    subprocess.run(["ip", *setting.split()], check=True)
udp = socket.socket(type=socket.SOCK_DGRAM)
udp.bind(("", 3702))
udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, bytes([239, 255, 255, 250, 127, 0, 0, 1]))
threading.Thread(target=answer_one_probe, args=[udp], daemon=True).start()
subprocess.run([{str(PTZD)!r}, "discover", "--seconds", "1", "--json"])
"""
    done = subprocess.run(
        [*isolated, sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True
    )
    assert [camera["name"] for camera in json.loads(done.stdout)["cameras"]] == ["Front gate"]


def test_discover_finds_a_device_that_is_only_a_device(ptzd):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(20)

        def pass_over_the_other_probe():
            while b">tds:Device<" not in (asked := udp.recvfrom(4096))[0]:
                pass
            udp.sendto(MATCH, asked[1])

        threading.Thread(target=pass_over_the_other_probe).start()
        found = ptzd.json("discover", "--seconds", 1, "--address", f"127.0.0.1:{udp.getsockname()[1]}")
    assert [device["name"] for device in found["cameras"]] == ["Front gate"]
