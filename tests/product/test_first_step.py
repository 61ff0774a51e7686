"""The first step of getting started, on real processes, and what may befall such a site."""

import json

import numpy as np
import pytest

from ptzd.control.address import Address
from ptzd.control.client import call
from tests.support.outside.stand_in import LOGIN, photo, stand_in
from tests.support.program import eventually

pytestmark = pytest.mark.slow


class Daemon:
    def __init__(self, ptzd, site="site.yaml", state="state"):
        self.process = ptzd.start("run", site, "--state-dir", state)
        self._address = Address(self.process.await_log("started")["url"])

    def do(self, command, **arguments):
        return call(self._address, command, arguments, seconds=300)

    def camera(self, name):
        return self.do("state")["cameras"][name]

    def confirms(self, *targets):
        def by_picture():
            states = [self.do("state")["targets"][name] for name in targets]
            return all(state["evidence"] == "picture" and not state["overdue"] for state in states)

        eventually(by_picture, 90)

    def sweep(self, camera):
        eventually(lambda: self.camera(camera)["state"] != "offline")
        self.do("sweep", camera=camera)
        eventually(lambda: self.process.logged("swept") or self.process.logged("sweep_failed"), 400)
        assert not self.process.logged("sweep_failed")


class Spoilt:
    """Stands between a dome and its photo."""

    def __init__(self, turned=0):
        self.is_covered, self.turned = False, turned

    def __call__(self, pan, *rest):
        picture = photo()(pan - self.turned, *rest)
        return np.zeros_like(picture) + 3 if self.is_covered else picture


def drawn_site(ptzd, dome, monkeypatch):
    monkeypatch.setenv("CAM_1_PASSWORD", LOGIN[1])
    ptzd("init", dome.url, "-u", LOGIN[0], "--password", LOGIN[1], "--no-move")
    with (ptzd.folder / "site.yaml").open("a") as file:
        file.write("http: {port: 0}\noperation: {check_pictures: 3}\n")
    daemon = Daemon(ptzd)
    daemon.sweep("cam-1")
    for name, pan in (("gate", -60), ("door", 30)):
        daemon.do(
            "set_target",
            name=name,
            seen_from={"cam-1": {"pan": pan, "tilt": -12, "size": [20, 12]}},
            max_gap=12,
        )
    daemon.do("set_privacy", name="window", seen_from={"cam-1": {"pan": 120, "tilt": -10, "size": [10, 10]}})
    daemon.do("remove_target", name="cam-1 ahead")
    daemon.confirms("gate", "door")
    return daemon


def test_it_survives_a_covered_camera_a_rename_a_restart_and_a_restore(ptzd, monkeypatch):
    with stand_in(scene=(spoilt := Spoilt())) as dome:
        daemon = drawn_site(ptzd, dome, monkeypatch)
        spoilt.is_covered = True
        eventually(lambda: daemon.camera("cam-1")["failed_views"] == 2, 90)
        daemon.do("rename_camera", name="cam-1", to="mast")
        recoveries = len(daemon.process.logged("target_recovered"))
        moves = len(dome.moves)
        eventually(lambda: len(dome.moves) > moves + 3, 90)
        assert daemon.camera("mast")["failed_views"] == 2
        assert len(daemon.process.logged("target_recovered")) == recoveries
        spoilt.is_covered = False
        daemon.confirms("gate", "door")

        daemon.process.stop()
        daemon = Daemon(ptzd)
        ptzd("backup", "site.yaml", "--state-dir", "state", "--output", "b.zip")
        daemon.process.stop()
        ptzd("restore", "b.zip", "new/site.yaml", "--state-dir", "new/state")
        daemon = Daemon(ptzd, "new/site.yaml", "new/state")
        daemon.confirms("gate", "door")
        assert list(daemon.do("state")["targets"]) == ["gate", "door"]
        assert (
            "privacy zone window"
            in ptzd(
                "ctl", "move", "camera=mast", "pan=120", "tilt=-10", "--state-dir", "new/state", status=1
            ).stderr
        )
        assert (ptzd.folder / "new/state/panoramas/mast.jpg").exists()
        assert not daemon.process.logged("state_problem")


def test_another_model_whose_zero_is_elsewhere_gets_the_boxes_by_a_sweep(ptzd, monkeypatch):
    with stand_in() as old, stand_in("hikvision", scene=Spoilt(turned=40)) as new:
        daemon = drawn_site(ptzd, old, monkeypatch)
        assert daemon.do("set_camera", name="cam-1", url=new.url, password=LOGIN[1])["measured"]
        eventually(lambda: daemon.camera("cam-1")["problems"])
        assert (
            "does not move"
            in ptzd("ctl", "snapshot", "camera=cam-1", "--state-dir", "state", status=1).stderr
        )
        daemon.process.stop()
        daemon = Daemon(ptzd)
        daemon.sweep("cam-1")
        assert daemon.camera("cam-1")["problems"] == []
        export = daemon.do("export_targets")
        boxes = [
            entry["seen_from"]["cam-1"]
            for entry in (*export["targets"].values(), *export["privacy"].values())
        ]
        assert [box["pan"] for box in boxes] == pytest.approx([-20, 70, 160], abs=1), json.dumps(boxes)
        assert [box["tilt"] for box in boxes] == pytest.approx([-12, -12, -10], abs=1)
        daemon.confirms("gate", "door")
