"""People who walk through a simulated site, a detector that reports them, and a judge of what the heads showed."""

import asyncio
import csv
import math
from collections import defaultdict

import numpy as np
import yaml

from ptzd.runtime.clock import now
from tests.support.bench import bench
from tests.support.shared import shared
from tests.support.sites import camera, site_data, target
from tests.support.truth.geometry import rests_of

_BODY = np.array([(x, y, z) for x, y in ((0.25, 0), (-0.25, 0), (0, 0.25), (0, -0.25)) for z in (0, 1.75)])
_STEP = 0.1


def read_walkers(path):
    """Return each one's rows of time, x and y."""
    rows = defaultdict(list)
    for row in _rows(path):
        rows[row["id"]].append([float(row[key]) for key in ("time", "x", "y")])
    return {name: np.array(walk) for name, walk in rows.items()}


def straight(start, end, speed=1.3, at=0.0):
    return np.array([[at, *start], [at + math.dist(start, end) / speed, *end]])


def place(walk, time):
    return np.column_stack([np.interp(np.atleast_1d(time), walk[:, 0], walk[:, axis]) for axis in (1, 2)])


async def report(site, walks, late=0.3, every=0.1, noise=0.3, seed=0, ids=lambda name, time: name):
    """Send `detect` until all have gone, and return when the walks began."""
    began, rng, wall = now(), np.random.default_rng(seed), site.patrol.signals.wall_clock
    for time in np.arange(0, max(walk[-1, 0] for walk in walks.values()) + every, every).tolist():
        await asyncio.sleep(began + time + late - now())
        objects = [
            {
                "id": ids(name, time),
                "label": "person",
                "position": (place(walk, time)[0] + rng.normal(0, noise, 2)).tolist(),
            }
            for name, walk in walks.items()
            if walk[0, 0] <= time <= walk[-1, 0]
        ]
        await site.do("detect", source="radar", time=wall() - late, objects=objects)
    return began


def shows(rig, pose, places, density):
    """Whether a level camera shows all of a person at each place. This has its own projection."""
    pan, tilt = math.radians(rig.heading + pose[0]), math.radians(pose[1])
    forward = np.array([math.sin(pan) * math.cos(tilt), math.cos(pan) * math.cos(tilt), math.sin(tilt)])
    right = np.array([math.cos(pan), -math.sin(pan), 0])
    width, height = rig.resolution
    focal = pose[2] * width / 2 / math.tan(math.radians(rig.hfov / 2))
    offsets = np.pad(places, ((0, 0), (0, 1)))[:, None] + _BODY - rig.position
    depth = offsets @ forward
    is_inside = (np.abs(offsets @ right) * focal <= depth * width / 2) & (
        np.abs(offsets @ np.cross(right, forward)) * focal <= depth * height / 2
    )
    return is_inside.all(axis=1) & (focal / np.linalg.norm(offsets.mean(axis=1), axis=1) >= density)


def rests(site, name):
    return rests_of(
        [(motion.end, motion.started, motion.settled) for motion in site.head(name).record], now()
    )


def shown_times(site, walk, began, density):
    """Return the times of a walk, and for each rest of each camera, at which of them it showed the person."""
    times = np.arange(walk[0, 0], walk[-1, 0] + 1e-6, _STEP)
    places, found = place(walk, times), []
    for name in site.drivers:
        for pose, start, end in rests(site, name):
            if (during := (began + times >= start) & (began + times <= end)).any():
                found.append(during & shows(site.patrol.site.cameras[name], pose, places, density))
    return times, found


def has_a_close_up(site, walk, began, density=250):
    """A second in which one settled camera shows all of the person at that density."""
    window = np.ones(round(1 / _STEP))
    return any(
        np.convolve(shown, window, "valid").max() >= len(window)
        for shown in shown_times(site, walk, began, density)[1]
        if shown.sum() >= len(window)
    )


def share_in_view(site, walk, began, density=125, *, in_motion=False):
    """The share of a walk for which some settled camera showed the person.

    `in_motion` adds the moves that show them at both ends.
    """
    times, found = shown_times(site, walk, began, density)
    for name in site.drivers if in_motion else ():
        rig, places = site.patrol.site.cameras[name], place(walk, times)
        for motion in site.head(name).record:
            if (during := (began + times >= motion.started) & (began + times <= motion.settled)).any():
                found.append(
                    during
                    & shows(rig, motion.start, places, density)
                    & shows(rig, motion.end, places, density)
                )
    return float(np.any([np.zeros(len(times), bool), *found], axis=0).mean())


async def walked(data, walks, **reports):
    """Patrol a site while the walks are reported. Return the bench, when they began, and the worst lateness."""
    async with bench(data).running(40) as site:
        began = await report(site, walks, **reports)
        await asyncio.sleep(30)
        gaps = site.true_gaps(began)
        return site, began, max(gap / site.patrol.site.targets[name].max_gap for name, gap in gaps.items())


def shared_site(name, **following):
    data = yaml.safe_load(shared(f"walkers/{name}/site.yaml").read_text())
    data["cameras"] = {name: data["models"]["dome"] | keys for name, keys in data["cameras"].items()}
    del data["models"]
    return data | {
        "following": following,
        "operation": {"check_pictures": False},
        "planning": {"time_limit": 1},
    }


async def spotted(following, least_score=0.5):
    """Replay a real detector's boxes, with its camera as the spotter of two domes. They have no ids."""
    folder = shared("walkers/pets09-s2l1")
    [lens] = ({key: float(value) for key, value in row.items()} for row in _rows(folder / "camera.csv"))
    size = lens["width"], lens["height"]
    data = shared_site("ucy-students03", **following)
    data["detectors"] = {
        "pole": {"position": [lens[axis] for axis in "xyz"], "resolution": size, "min_score": least_score}
        | {key: lens[key] for key in ("heading", "tilt", "roll", "hfov")}
    }
    walks = read_walkers(folder / "walkers.csv")
    # The site is moved so that its domes stand outside two corners of this scene, as they do of its own.
    everywhere = np.concatenate(list(walks.values()))[:, 1:]
    low, high = everywhere.min(axis=0) - 5, everywhere.max(axis=0) + 5
    for rig, corner in zip(data["cameras"].values(), (low, high), strict=True):
        rig["position"] = [*corner.tolist(), 8]
    for spot in data["targets"].values():
        spot["position"] = [
            *(np.array(spot["position"][:2]) - (7.6, 6.85) + (low + high) / 2).tolist(),
            1,
        ]
    frames = defaultdict(list)
    for row in _rows(folder / "detections.csv"):
        left, top, width, height = (float(row[key]) for key in ("left", "top", "width", "height"))
        box = np.array([left, top, left + width, top + height]) / (*size, *size)
        frames[float(row["time"])].append({"box": box.tolist(), "score": float(row["score"])})
    async with bench(data).running(40) as site:
        began, shots = now(), []
        site.patrol.signals.moving.connect(lambda name: shots.extend(_shot_of(site, name)))
        for time, objects in frames.items():
            await asyncio.sleep(began + time + 0.3 - now())
            await site.do(
                "detect", source="pole", time=site.patrol.signals.wall_clock() - 0.3, objects=objects
            )
        await asyncio.sleep(30)
        return site, began, walks, shots


def _shot_of(site, name):
    """Return where those are for whom a camera sets off."""
    outing = site.patrol.following.detours.outings.get(name)
    return (
        [[(track.x, track.y) for track in outing.shot.tracks]]
        if outing and site.camera(name)["moving"]
        else []
    )


def _rows(path):
    return csv.DictReader(path.read_text().splitlines())


def yard(following=None, cameras=None, max_gap=30, **sections):
    """Two domes outside the corners of a square of 15 m, each with three targets beyond it."""
    cameras = cameras or {"west": camera(-5, -5, 8), "east": camera(20, 20, 8)}
    targets = {
        f"t{bearing}": target(bearing, 35, around=(7.5, 7.5), radius=2, density=62.5, max_gap=max_gap)
        for bearing in range(15, 360, 60)
    }
    return site_data(cameras, targets, following={} if following is None else following, **sections)


def circling(seconds, at=0.0, phase=0.0):
    times = np.arange(0, seconds, 0.2)
    turns = phase + times * 1.3 / 7
    return np.column_stack([at + times, 7.5 + 7 * np.cos(turns), 7.5 + 7 * np.sin(turns)])


def passers_by(count, seconds, seed=0):
    """Each crosses the square of `yard` in a straight line."""
    rng = np.random.default_rng(seed)
    ends = [[(0, rng.uniform(0, 15)), (15, rng.uniform(0, 15))][:: rng.choice([-1, 1])] for _ in range(count)]
    return {
        f"p{number}": straight(*pair, rng.uniform(0.9, 1.5), rng.uniform(0, seconds))
        for number, pair in enumerate(ends)
    }


def unplaced(**keys):
    return {key: value for key, value in camera(**keys).items() if key != "position"}


def paired(name):
    """Return a spotter that is paired with a camera at (-5, -5, 8), and where it sees places on the ground."""

    def in_its_picture(places):
        right, ahead = (np.asarray(places, float) - (7.5, -12)).T
        depth, up = ahead * 0.9 + 6 * 0.436, ahead * 0.436 - 6 * 0.9
        return np.column_stack([0.5 + 0.7 * right / depth, 0.5 - 1.2 * up / depth])

    corners = np.array([(0, 0), (15, 0), (15, 15), (0, 15)])
    points = [
        {
            "at": at,
            "pan": math.degrees(math.atan2(x, y)),
            "tilt": -math.degrees(math.atan2(8, math.hypot(x, y))),
        }
        for at, (x, y) in zip(in_its_picture(corners).tolist(), (corners + 5).tolist(), strict=True)
    ]
    return {"camera": name, "camera_height": 8, "points": points}, in_its_picture


def shots_of_the_signpost(shots):
    return sum(any(math.dist(where, (1, 14.4)) < 1.5 for where in shot) for shot in shots)
