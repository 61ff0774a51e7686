"""Seeded random sites."""

import math
import random
from typing import Any

import shapely

from ptzd.site import Site

DOME = {"hfov": 62, "zoom": 25, "resolution": [1920, 1080], "pan": "endless", "tilt": [-90, 10], "range": 140}
DOME |= {"pan_speed": 90, "tilt_speed": 60, "zoom_time": 3, "settle": 0.6}
BUDGET = {
    "hfov": 85,
    "zoom": 4,
    "resolution": [2560, 1440],
    "pan": [-170, 170],
    "tilt": [-80, 5],
    "range": 70,
}
BUDGET |= {"pan_speed": 40, "tilt_speed": 25, "zoom_time": 2, "settle": 1}


def assemble(cameras: list[Any], targets: list[Any], **sections: Any) -> Site:
    return Site.model_validate(
        {
            "version": 1,
            "name": "benchmark",
            "cameras": {f"c{index}": {"url": "sim://"} | camera for index, camera in enumerate(cameras)},
            "targets": {f"t{index}": target for index, target in enumerate(targets)},
            **sections,
        }
    )


def yard(seed: int, cameras: int, targets: int, *, urgent: float = 0.0, **sections: Any) -> Site:
    """Two kinds of camera on leaning poles among buildings, with about half a hectare for each."""
    rng, side = random.Random(seed), 70 * math.sqrt(cameras)
    blocks = [
        shapely.box(x, y, x + rng.uniform(15, 40), y + rng.uniform(15, 40))
        for x, y in ((rng.uniform(0, side), rng.uniform(0, side)) for _ in range(int(0.7 * cameras)))
    ]
    tree = shapely.STRtree(blocks)

    def outdoors(low: float, high: float) -> list[float]:
        while len(tree.query(shapely.Point(x := rng.uniform(0, side), y := rng.uniform(0, side)))):
            pass
        return [x, y, rng.uniform(low, high)]

    rigs = [
        (BUDGET if index % 3 == 2 else DOME)
        | {
            "position": outdoors(5, 15),
            "heading": rng.uniform(0, 360),
            "pitch": rng.gauss(0, 2),
            "roll": rng.gauss(0, 2),
        }
        for index in range(cameras)
    ]
    places = [
        {"position": outdoors(0.5, 2), "radius": 1, "density": rng.choice([25, 25, 62.5, 125])}
        | {"max_gap": 10 if rng.random() < urgent else 60}
        for _ in range(targets)
    ]
    obstacles = {
        f"b{index}": {"footprint": list(block.exterior.coords), "height": rng.uniform(4, 12)}
        for index, block in enumerate(blocks)
    }
    return assemble(rigs, places, obstacles=obstacles, **sections)


def plane(
    seed: int,
    cameras: int,
    targets: int,
    side: float,
    hfov: float,
    reach: float,
    speed: float = 90,
    **planning: Any,
) -> Site:
    """The papers' flat world: heads that only pan, and points scattered over a square."""
    rng = random.Random(seed)
    head = {"hfov": hfov, "resolution": [1920, 1080], "pan": "endless", "tilt": [0, 0], "range": reach}
    head |= {"pan_speed": speed, "tilt_speed": speed, "settle": 0}

    def spot() -> dict[str, Any]:
        return {"position": [rng.uniform(0, side), rng.uniform(0, side), 0]}

    def demands(index: int) -> dict[str, Any]:
        graded = planning.get("objective") == "grade"
        return (
            {"priority": (1, 5, 10)[index % 3], "min_watch": round(rng.uniform(0.3, 1.2), 1)}
            if graded
            else {}
        )

    places = [spot() | {"density": 1} | demands(index) for index in range(targets)]
    return assemble([head | spot() for _ in range(cameras)], places, planning={"margin": 0} | planning)


def cube(seed: int, cameras: int, targets: int) -> Site:
    """The MaxFoV paper's set-up: Axis 213 cameras and points in a 100 m cube."""
    rng = random.Random(seed)
    head = {"hfov": 45, "zoom": 26, "resolution": [704, 576], "pan": "endless", "tilt": [-90, 90]}
    head |= {"pan_speed": 90, "tilt_speed": 70}

    def spot() -> dict[str, Any]:
        return {"position": [rng.uniform(0, 100) for _ in range(3)]}

    places = [spot() | {"density": 40} for _ in range(targets)]
    return assemble(
        [head | spot() for _ in range(cameras)], places, planning={"objective": "cover", "margin": 0}
    )


def perimeter(seed: int, cameras: int = 12, density: float = 25) -> Site:
    """2 km of fence, and a yard of 5 hectares with buildings on it and a wall."""
    rng = random.Random(seed)
    fence = [[0, 0], [600, 0], [600, 400], [0, 400], [0, 0]]
    ring = shapely.box(60, 60, 540, 340).exterior
    spots = [
        ring.interpolate(number / (cameras - 3), normalized=True).coords[0] for number in range(cameras - 3)
    ]
    spots += [(rng.uniform(150, 450), y) for y in (95, 305, 95)]
    rigs = [DOME | {"range": 250, "position": [x, y, rng.uniform(8, 14)]} for x, y in spots]
    corners = [(rng.uniform(20, 560), rng.uniform(110, 260)) for _ in range(10)]
    obstacles: dict[str, Any] = {
        f"b{index}": {
            "footprint": list(
                shapely.box(x, y, x + rng.uniform(12, 35), y + rng.uniform(12, 35)).exterior.coords
            ),
            "height": rng.uniform(4, 12),
        }
        for index, (x, y) in enumerate(corners)
    }
    obstacles["wall"] = {"line": [[200, 20], [260, 30], [330, 15]], "height": 3}
    yard = [[175, 100], [425, 100], [435, 300], [185, 300]]
    return assemble(
        rigs,
        [{"line": fence, "density": density}, {"polygon": yard, "density": density}],
        obstacles=obstacles,
    )
