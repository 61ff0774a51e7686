"""Real daemons, etcd and broker on loopback."""

import json
import shutil
import signal

import pytest

from tests.support.alerts import metrics_missing
from tests.support.cluster.nodes import Node
from tests.support.program import eventually, free_port
from tests.support.shared import ROOT
from tests.support.sites import two_masts, write_site

RELEASED = ROOT / "tests/compatibility/releases/0.1.0"


@pytest.mark.slow
def test_a_successor_has_all_that_was_acknowledged_and_clients_see_one_site(etcd, mosquitto, ptzd):
    data = two_masts(cluster={"etcd": etcd.endpoints, "prefer": "a"}, mqtt=mosquitto.settings)
    data["profiles"] = {"alarm": {"max_gap": 20}}
    data["cameras"]["west"] |= {"username": "ptzd", "password": "hunter2"}
    site = write_site(ptzd.folder, data)
    heard = mosquitto.listen("ptzd/#")
    a = Node(ptzd, site, "a").start()
    a.becomes("active")
    b = Node(ptzd, write_site(ptzd.folder, data | {"ground": -1}, "other.yaml"), "b").start()
    assert b.becomes("standby")["active"] == {"node": "a", "url": a.url}
    assert a.url in b.get("/")
    assert "ptzd_cluster_active 0.0" in b.get("/metrics")
    assert not any(metrics_missing("ptzd-cluster", node.get("/metrics")) for node in (a, b))

    assert "a and b differ in ground" in a.daemon.await_log("site_differs")["reason"]
    assert "its site file differs in ground" in ptzd("cluster", site).stdout
    shutil.copy(site, b.site)
    ptzd("ctl", "reload", "--state-dir", b.state_dir)
    eventually(lambda: a.state()["site_differs"] == {})

    ptzd("ctl", "pause", "camera=east", "--url", b.url)
    b.do("set_profile", name="alarm")
    b.do("set_target", name="van", position=[9, 9, 1])
    hold = b.do("move", camera="west", pan=10, tilt=-5, seconds=600, priority=70)
    assert not b.daemon.logged("camera_online")
    assert {json.loads(mode)["node"] for mode in heard("ptzd/yard/mode")} == {"a"}
    a.daemon.stop(signal.SIGKILL)
    state = b.becomes("active")
    assert state["cameras"]["east"]["paused"] is True
    assert state["profile"] == "alarm"
    assert "van" in state["targets"]
    assert state["cameras"]["west"]["hold"]["until"] == pytest.approx(hold["until"], abs=0.1)
    assert min(watched["gap"] for watched in state["targets"].values() if watched["last_seen"]) > 3
    assert b"hunter2" not in etcd.ctl("get", "--prefix", "")
    eventually(lambda: heard("ptzd/yard/status") == ["online", "offline", "online"])

    a.start().becomes("standby")
    assert ptzd.json("cluster", site, "--hand-over")["sites"]["yard"]["active"] == "a"
    assert a.becomes("active")["cameras"]["west"]["hold"]["priority"] == 70
    a.do("release", hold=hold["hold"])
    b.becomes("standby")
    assert a.daemon.stop() == 0
    assert b.becomes("active")["cameras"]["west"]["hold"] is None
    assert "has no standby" in ptzd("cluster", site, "--hand-over", status=1).stderr
    b.do("resume")
    assert b.daemon.stop() == 0
    assert json.loads((b.state_dir / "state.json").read_text())["paused"] == []
    eventually(lambda: heard("ptzd/yard/status")[3:] == ["online", "online", "offline"])
    assert "no node is active" in ptzd("cluster", site).stdout
    printed = " ".join(ptzd("report", "--state-dir", b.state_dir).stdout.split())
    assert "only the time in which this one was active" in printed


@pytest.mark.parametrize("joins_as", ["active", "standby"])
def test_a_released_state_directory_is_taken_in(etcd, ptzd, joins_as):
    site = ptzd.folder / "site.yaml"
    site.write_text(f"{(RELEASED / 'site.yaml').read_text()}cluster: {{etcd: {etcd.endpoints}}}\n")
    old, new = Node(ptzd, site, "old"), Node(ptzd, site, "new")
    shutil.copytree(RELEASED / "state", old.state_dir)
    first, second = (old, new) if joins_as == "active" else (new, old)
    first.start().becomes("active")
    second.start().becomes("standby")
    eventually(lambda: (new.state_dir / "calibrations/west.json").exists())
    old.daemon.stop()
    new.becomes("active")
    saved = json.loads((RELEASED / "state/state.json").read_text())
    eventually(lambda: new.state()["overrides"].keys() == saved["targets"].keys())
    assert [name for name, camera in new.state()["cameras"].items() if camera["paused"]] == saved["paused"]
    assert (new.state_dir / "calibrations/west.json").read_bytes() == (
        RELEASED / "state/calibrations/west.json"
    ).read_bytes()
    assert not new.daemon.logged("state_problem") + old.daemon.logged("state_problem")


@pytest.mark.slow
def test_without_etcd_it_waits_and_says_why(ptzd):
    site = write_site(ptzd.folder, two_masts(cluster={"etcd": f"http://127.0.0.1:{free_port()}"}))
    node = Node(ptzd, site, "a").start()
    assert "cannot be reached" in node.daemon.await_log("cluster_lost")["reason"]
    assert (
        "a is a standby, and knows of no active node"
        in ptzd("ctl", "pause", "--url", node.url, status=1).stderr
    )
    assert ptzd.json("ctl", "state", "--here", "--url", node.url)["role"] == "standby"
    assert "cannot be reached" in ptzd("cluster", site, status=1).stderr
    assert node.daemon.stop() == 0
    assert node.daemon.logged("camera_online") == []
    assert (
        "no cluster section"
        in ptzd("run", write_site(ptzd.folder, two_masts()), "--node", "a", status=2).stderr
    )


@pytest.mark.slow
def test_a_user_who_is_added_on_a_standby_reaches_every_node_and_commands_still_do(etcd, ptzd):
    site = write_site(ptzd.folder, two_masts(cluster={"etcd": etcd.endpoints}))
    active = Node(ptzd, site, "a").start()
    active.becomes("active")
    standby = Node(ptzd, site, "b").start()
    standby.becomes("standby")
    added = ptzd.json("user", "add", "alarm", "--role", "admin", "--token", "--state-dir", standby.state_dir)
    eventually(lambda: not active.state())
    active.token = standby.token = added["token"]
    assert active.state()["role"] == "active"
    ptzd("ctl", "pause", "--state-dir", standby.state_dir)
    active.daemon.stop()
    assert standby.becomes("active")["paused"]
