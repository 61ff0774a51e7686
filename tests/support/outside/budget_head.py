"""A consumer head that others wrote, from its address to a patrol, judged by where it truly points."""

import json
import os
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from unittest import mock

import cv2
import numpy as np
import yaml

from ptzd.control.address import Address
from ptzd.control.client import call
from ptzd_drivers import Pose
from tests.support.outside.panoramas import misses
from tests.support.outside.stand_in import LOGIN
from tests.support.program import eventually
from tests.support.shared import shared

BOXES = {
    "gate": {"pan": -75, "tilt": -12, "size": [8, 5], "zoom": 3},
    "yard": {"pan": 10, "tilt": -35, "size": [25, 15], "zoom": 1},
    "shed": {"pan": 95, "tilt": -8, "size": [12, 8], "zoom": 2},
}


@contextmanager
def budget_head(*quirks, **options):
    folder = str(shared("budget_head.py").parent)
    with (
        mock.patch.object(sys, "path", [folder, *sys.path]),
        mock.patch.object(sys, "dont_write_bytecode", True),
    ):
        module = import_module("budget_head")
    head = module.BudgetHead(*quirks, **options)
    try:
        with mock.patch.dict(os.environ, PTZD_PASSWORD=LOGIN[1], CAM_1_PASSWORD=LOGIN[1]):
            yield head
    finally:
        head.close()
        for server in head.servers:
            server.shutdown()
            server.server_close()


def set_up(ptzd, head, *options):
    """Return the seconds from the address to a panorama, and the degrees by which that is off at worst."""
    began = time.monotonic()
    ptzd("init", head.url, "--username", LOGIN[0], "--move", *options)
    panorama = ptzd.json("sweep", "site.yaml", "--state-dir", "state")["panorama"]
    return time.monotonic() - began, max(misses(cv2.imread(str(ptzd.folder / panorama))))


@dataclass
class Patrolled:
    legs: list[float] = field(default_factory=list)
    """Seconds from leaving one view to counting the next."""
    degrees: list[float] = field(default_factory=list)
    zooms: list[float] = field(default_factory=list)
    false_claims: int = 0
    gaps: dict[str, tuple[float, float]] = field(default_factory=dict)
    """By target: the longest true one, and the promised one."""
    problems: set[str] = field(default_factory=set)


def patrol(ptzd, head, visits, boxes=BOXES, **sections):
    """The first rounds, in which views are stored, are judged but not timed."""
    site = yaml.safe_load((ptzd.folder / "site.yaml").read_text()) | {"http": {"port": 0}} | sections
    [name] = site["cameras"]
    site["targets"] = {target: {"seen_from": {name: box}, "max_gap": 90} for target, box in boxes.items()}
    site["planning"]["pace"] = "fast"
    (ptzd.folder / "patrol.yaml").write_text(yaml.safe_dump(site))
    daemon = ptzd.start("run", "patrol.yaml", "--state-dir", "state")
    address, found = Address(daemon.await_log("started")["url"]), Patrolled()
    eventually(lambda: daemon.logged("plan"))
    left, counted, timed_from, deadline = None, False, None, time.monotonic() + 120 + 40 * visits
    planned_at = {}  # by stop, of earlier plans too, since the head finishes its round of the last one
    while len(found.legs) < visits:
        assert time.monotonic() < deadline, daemon.stderr
        truth, state = Pose(**head.truth()), call(address, "state")
        camera, is_still = state["cameras"][name], truth == Pose(**head.truth())
        found.problems |= {problem["kind"] for problem in camera["problems"]}
        for target in camera["targets"] if is_still else ():
            found.false_claims += not _shows(head, truth, boxes[target])
        tour = state["plan"]["cameras"][name]
        for stop in tour["stops"]:
            planned_at[Pose(*(stop[axis] for axis in Pose._fields)), frozenset(stop["targets"])] = (
                time.monotonic()
            )
        stops = [
            pose
            for (pose, targets), last in planned_at.items()
            if targets <= set(camera["targets"]) and time.monotonic() - last < 2 * tour["cycle"]
        ]
        if camera["moving"] and counted:
            left, counted = time.monotonic(), False
        elif stops and not counted and is_still:
            counted = True
            # Two plans' views of one box may differ only in direction, or only in zoom.
            goal = min(stops, key=lambda stop: truth.angle_to(stop) + 10 * abs(truth.zoom / stop.zoom - 1))
            found.degrees.append(truth.angle_to(goal))
            found.zooms.append(abs(truth.zoom / goal.zoom - 1))
            found.legs += [time.monotonic() - left] if timed_from else []
            timed_from = timed_from or (len(found.degrees) > 2 * len(boxes) + 1 and time.monotonic())
        time.sleep(0.1)
    for target, box in boxes.items():
        stays = np.array([stay[:2] for stay in head.rests(timed_from) if _shows(head, Pose(**stay[2]), box)])
        found.gaps[target] = float((stays[1:, 0] - stays[:-1, 1]).max()), state["targets"][target]["promised"]
    found.problems |= {
        json.dumps(line) for line in daemon.logged("camera_stuck") + daemon.logged("goal_missed")
    }
    daemon.stop()
    return found


def _shows(head, pose, box):
    across = np.degrees(
        np.arctan(np.tan(np.radians(head.brand.hfov / 2)) * np.array([1, 9 / 16]) / pose.zoom)
    )
    apart = np.abs([(box["pan"] - pose.pan) * np.cos(np.radians(box["tilt"])), box["tilt"] - pose.tilt])
    return bool((apart + np.divide(box["size"], 2) <= across).all() and pose.zoom >= 0.9 * box["zoom"])
