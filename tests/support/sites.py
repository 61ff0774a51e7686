"""Sites for tests."""

import math
import random

from ptzd.site import Site
from ptzd.site.write import as_yaml

DOME = {
    "hfov": 60,
    "resolution": [1920, 1080],
    "zoom": 20,
    "pan": "endless",
    "tilt": [-90, 10],
    "pan_speed": 90,
    "tilt_speed": 60,
    "url": "sim://",
}


def camera(x=0, y=0, z=6, **keys):
    return DOME | {"position": [x, y, z]} | keys


def target(bearing, distance=30, z=1, around=(0, 0), **keys):
    angle = math.radians(bearing)
    x, y = around[0] + distance * math.sin(angle), around[1] + distance * math.cos(angle)
    return {"position": [round(x, 3), round(y, 3), z]} | keys


def box(seen_by, pan, tilt, size=(6, 4), zoom=1, **keys):
    return {"seen_from": {seen_by: {"pan": pan, "tilt": tilt, "size": list(size), "zoom": zoom}}} | keys


def site_data(cameras, targets, **sections):
    """With no time for a search, and no picture checks, unless a test asks for them."""
    sections["planning"] = {"time_limit": 0} | sections.get("planning", {})
    sections["operation"] = {"check_pictures": False} | sections.get("operation", {})
    return {
        "version": 1,
        "name": "yard",
        "cameras": cameras,
        "targets": targets,
        "http": {"port": 0},
    } | sections


def make_site(cameras, targets, **sections):
    return Site.model_validate(site_data(cameras, targets, **sections))


def write_site(folder, data, name="site.yaml"):
    path = folder / name
    path.write_text(as_yaml(data), encoding="utf-8")
    return path


def two_masts(**sections):
    """Both cameras can show every target, and each has to tour."""
    cameras = {"west": camera(-5, 0), "east": camera(5, 0, pan=[-170, 170])}
    bearings = {"gate": 0, "dock": 75, "bins": 145, "shed": 215, "tank": 290}
    return site_data(cameras, {name: target(bearing, 40) for name, bearing in bearings.items()}, **sections)


def random_site(seed, cameras=3, targets=25, **sections):
    """Leaning mounts, limited heads, sized targets and a building."""
    rng = random.Random(seed)

    def spot(low, high):
        return [round(rng.uniform(0, 80), 2), round(rng.uniform(0, 80), 2), round(rng.uniform(low, high), 2)]

    rigs = {
        f"c{index}": camera(
            *spot(4, 40),
            heading=rng.uniform(0, 360),
            pitch=rng.uniform(-8, 8),
            roll=rng.uniform(-8, 8),
            hfov=rng.choice([45, 62, 90]),
            zoom=rng.choice([1, 4, 25]),
            pan=rng.choice(["endless", [-170, 170], [0, 355], [-60, 60]]),
            tilt=rng.choice([[-90, 10], [-60, -5], [-90, 90]]),
        )
        for index in range(cameras)
    }
    places = {
        f"t{index}": {
            "position": spot(0, 3),
            "radius": rng.choice([0, 0.5, 2]),
            "density": rng.choice([10, 25, 62, 125]),
            "max_gap": rng.choice([15, 60]),
            "priority": rng.choice([1, 5]),
        }
        for index in range(targets)
    }
    hall = {"footprint": [[30, 30], [45, 30], [45, 38], [38, 38], [38, 48], [30, 48]], "height": 7}
    return make_site(rigs, places, obstacles={"hall": hall}, **sections)
