"""An ONVIF dome that others wrote, inside a real photo."""

import importlib.util
import json
import math
import time
from contextlib import contextmanager
from functools import cache

import numpy as np
import yaml

from ptzd.site.edits.cameras import camera_with
from ptzd_drivers import Pose, create_driver
from tests.support.program import eventually
from tests.support.shared import shared

LOGIN = ("operator", "open-sesame")


@cache
def outside():
    spec = importlib.util.spec_from_file_location("stand_in", shared("stand_in.py"))
    module = importlib.util.module_from_spec(spec)
    exec(
        compile(spec.loader.get_source("stand_in"), spec.origin, "exec"), vars(module)
    )  # leaves no bytecode there
    return module


@cache
def photo():
    return outside().Photo()


@contextmanager
def stand_in(brand="plain", *quirks, scene=None):
    dome = outside().Dome(brand, quirks, scene or photo())
    try:
        yield dome
    finally:
        for server in dome.servers:
            server.shutdown()
            server.server_close()


class TrueHead:
    def __init__(self, dome):
        self._dome = dome

    @property
    def pose(self):
        return Pose(**self._dome.truth())


async def worst_errors(block, password, true_goal):
    """In degrees and as a share of the zoom, over all the travel that a camera's block claims."""
    camera, shuffled = (
        camera_with(None, block | {"password": password}),
        np.random.default_rng(0).permutation,
    )
    pans, tilts = np.linspace(*camera.pan or (-179, 179), 30), shuffled(np.linspace(*camera.tilt, 30))
    errors = []
    async with create_driver(camera.endpoint(), camera.head) as driver:
        await driver.connect()
        for goal in map(Pose, pans.tolist(), tilts.tolist(), np.geomspace(1, camera.zoom, 30).tolist()):
            await driver.move_to(goal)
            errors.append((goal.angle_to(true_goal()), abs(true_goal().zoom / goal.zoom - 1)))
    return np.max(errors, axis=0).tolist()


def first_day(ptzd, dome, *options):
    """From `init` to a patrol, as an installer would. Returns the camera's block, and the seconds that `init` took."""
    began = time.monotonic()
    ptzd("init", dome.url, "-u", LOGIN[0], "--password", LOGIN[1], "--coordinates", "--move", *options)
    seconds, path = time.monotonic() - began, ptzd.folder / "site.yaml"
    site = yaml.safe_load(path.read_text())
    [block] = site["cameras"].values()
    block |= {"position": [0, 0, 8], "password": LOGIN[1]}
    places = {"gate": (-14, 12, 1), "dock": (20, -4, 1), "bins": (1, -9, 0)}
    density = 125 if block["zoom"] > 10 else 25  # within the reach of a short lens
    site["targets"] = {
        name: {"position": position, "density": density, "max_gap": 12} for name, position in places.items()
    }
    path.write_text(json.dumps(site | {"http": {"port": 0}, "planning": {"time_limit": 0}}))
    began = time.monotonic()
    ptzd.start("run", path, "--state-dir", "state").await_log("plan")
    for place in places.values():
        eventually(
            lambda spot=place: any(_shows(dome, pose, spot, density) for *_, pose in dome.rests(began + 1))
        )
    ptzd("ctl", "snapshot", f"camera={next(iter(site['cameras']))}", "--state-dir", "state")
    assert (ptzd.folder / "snapshot.jpg").read_bytes().startswith(b"\xff\xd8")
    return block, seconds


def _shows(dome, pose, place, density):
    east, north, up = np.subtract(place, (0, 0, 8))
    turn, rise = math.radians(pose["pan"]), math.radians(pose["tilt"])
    right, level = (
        east * math.cos(turn) - north * math.sin(turn),
        east * math.sin(turn) + north * math.cos(turn),
    )
    ahead, above = level * math.cos(rise) + up * math.sin(rise), up * math.cos(rise) - level * math.sin(rise)
    width, height = outside().SIZE
    focal = pose["zoom"] * width / 2 / math.tan(math.radians(dome.brand.hfov / 2))
    inside = focal * abs(right) < ahead * width / 2 and focal * abs(above) < ahead * height / 2
    return inside and focal / math.hypot(east, north, up) > 0.9 * density
