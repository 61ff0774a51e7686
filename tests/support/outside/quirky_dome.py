"""A first day with one of the quirky domes that others wrote, judged by that dome's truth."""

import importlib
import os
import sys
import time
from dataclasses import dataclass, field
from functools import cache

import yaml

from ptzd.control.address import Address
from ptzd.control.client import call
from tests.support.outside.stand_in import LOGIN
from tests.support.program import Program, eventually
from tests.support.shared import shared

CHECK_EVERY = 5
BOXES = {"gate": (-70, -27, 3), "door": (0, -27, 1), "bins": (90, -27, 2)}
"""Pan, tilt and zoom."""


@cache
def quirks():
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(shared("quirks.py").parent))
    return importlib.import_module("quirks")


@dataclass
class Day:
    block: dict
    claims: int = 0
    """Readings of the state in which a target counted as watched."""
    false_claims: list = field(default_factory=list)
    """Seconds after the strike, or None if it was before."""
    said: dict = field(default_factory=dict)
    """The kinds of problem, and the seconds after the strike at which each was first listed."""
    evidence: dict = field(default_factory=dict)
    warnings: list = field(default_factory=list)
    events: list = field(default_factory=list)


def first_day(folder, switch, before=70, after=75):
    dome = quirks().Quirky(switch)
    os.environ["CAM_1_PASSWORD"] = dome.password
    try:
        with Program(folder) as ptzd:
            ptzd(
                "init",
                dome.url,
                "-u",
                LOGIN[0],
                "--password",
                dome.password,
                "--move",
                *["--presets"] * ("preset" in switch),
            )
            day = Day(yaml.safe_load((folder / "site.yaml").read_text())["cameras"]["cam-1"])
            with (folder / "site.yaml").open("a") as file:
                file.write(f"http: {{port: 0}}\noperation: {{check_pictures: {CHECK_EVERY}}}\n")
            daemon = ptzd.start("run", "site.yaml", "--state-dir", "state")
            address = Address(daemon.await_log("started")["url"])
            places = _places(dome, address, day.block)
            _watch(dome, address, places, day, before)
            if quirks().SWITCHES[switch].startswith("later"):
                dome.strike()
                _watch(dome, address, places, day, after)
            day.events = [
                kind
                for kind in ("view_wrong", "view_blocked", "view_blurred", "view_frozen")
                if daemon.logged(kind)
            ]
            assert "Traceback" not in daemon.stderr, daemon.stderr
            return day
    finally:
        dome.close()
        for server in dome.servers:
            server.shutdown()
            server.server_close()


def _places(dome, address, block):
    """Draw the boxes, unless it goes to presets. Returns where each target truly is."""
    eventually(lambda: call(address, "state")["cameras"]["cam-1"]["state"] != "offline")
    if "presets" in block:
        return {names[0]: dome.truth(quirks().PRESETS[token][1]) for token, names in block["presets"].items()}
    places = {
        name: {"pan": pan, "tilt": tilt, "zoom": min(zoom, block["zoom"])}
        for name, (pan, tilt, zoom) in BOXES.items()
    }
    for name, place in places.items():
        call(
            address,
            "set_target",
            {"name": name, "max_gap": 20, "seen_from": {"cam-1": place | {"size": [6, 4]}}},
        )
    call(address, "remove_target", {"name": "cam-1 ahead"})
    return places


def _watch(dome, address, places, day, seconds):
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        time.sleep(0.2)
        seen = {name for name, place in places.items() if dome.sees(**place)}
        state = call(address, "state")
        seen |= {name for name, place in places.items() if dome.sees(**place)}
        camera, since = state["cameras"]["cam-1"], dome.struck and round(time.monotonic() - dome.struck, 1)
        claimed = places.keys() & camera["targets"]
        day.claims += len(claimed)
        day.false_claims += [since] * len(claimed - seen)
        for problem in camera["problems"]:
            day.said.setdefault(problem["kind"], since)
        day.evidence = {name: state["targets"][name]["evidence"] for name in places}
        day.warnings = camera["warnings"]
