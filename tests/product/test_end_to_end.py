"""The installed program, over real ONVIF and a real broker."""

import json
import time

import pytest

from ptzd.site import load_site
from ptzd_drivers import Pose
from tests.support.program import eventually
from tests.support.sites import two_masts, write_site
from tests.support.truth.geometry import longest_gaps, rests_of


def recorded_rests(path, end):
    motions = {}
    for entry in map(json.loads, path.read_text().splitlines()):
        pose = Pose(entry["pan"], entry["tilt"], entry["zoom"])
        motions.setdefault(entry["camera"], []).append((pose, entry["started"], entry["settled"]))
    return {camera: rests_of(moves, end) for camera, moves in motions.items()}


@pytest.mark.slow
def test_a_patrol_keeps_its_promises_and_mosquitto_pub_steers_it(ptzd, mosquitto):
    original = write_site(ptzd.folder, two_masts(mqtt=mosquitto.settings, planning={"dwell": 1}))
    record = ptzd.folder / "record.jsonl"
    simulated = ptzd.simulate(original, "--record", record, "--fault", "east=clock-skew")
    heard = mosquitto.listen("ptzd/#")
    daemon = ptzd.start("run", simulated)

    def latest(topic):
        return json.loads(eventually(lambda: heard(f"ptzd/yard/{topic}"))[-1])

    eventually(
        lambda: all(latest(f"camera/{name}/state")["state"] == "patrolling" for name in ("west", "east"))
    )

    def two_cycles_of_one_plan():
        """A loaded machine makes the heads seem slow, and the daemon then corrects its promises."""
        plan = eventually(lambda: latest("plan")["algorithm"] == "best" and latest("plan"))
        cycle = max(tour["cycle"] for tour in plan["cameras"].values())
        time.sleep(cycle)
        start = time.time()
        time.sleep(2.1 * cycle)
        assert latest("plan") == plan or daemon.logged("camera_pace"), daemon.stderr
        return latest("plan") == plan and (plan, start, time.time())

    plan, start, end = eventually(two_cycles_of_one_plan, 100)
    for name, gap in longest_gaps(load_site(simulated), recorded_rests(record, end), start, end).items():
        promised = plan["targets"][name]["gap"]
        assert abs(gap - promised) <= 0.1 * promised + 0.3, name
        assert latest(f"target/{name}/state")["promised"] == promised

    reply = mosquitto.request(
        "move", {"camera": "west", "pan": 12, "tilt": -34, "seconds": 3, "transaction": "t1"}
    )
    assert reply["status"] == "ok"
    assert reply["transaction"] == "t1"
    eventually(
        lambda: latest("camera/west/state")["tilt"] == -34 and latest("camera/west/state")["state"] == "held"
    )
    assert any(pose.is_near(Pose(12, -34), 0.01, 0.01) for pose, *_ in recorded_rests(record, end)["west"])
    eventually(lambda: latest("camera/west/state")["state"] == "patrolling")
    assert {"ON", "OFF"} == set(heard("ptzd/yard/camera/west/moving"))
    assert ptzd.json("ctl", "look", "target=gate", "--camera", "east")["camera"] == "east"

    assert daemon.stop() == 0
    assert eventually(lambda: heard("ptzd/yard/status")[1:]) == ["offline"]
    lines = map(json.loads, daemon.stderr.splitlines())
    assert {line["event"] for line in lines if line["level"] != "info"} <= {"camera_pace"}
