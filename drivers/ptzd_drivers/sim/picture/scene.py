"""What a simulated camera looks at, and how it is really mounted."""

import math
import random
from dataclasses import dataclass, replace
from pathlib import Path

from ptzd_drivers.sim.faults import Fault

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Building:
    """A block with upright walls and a flat roof, in metres."""

    footprint: tuple[tuple[float, float], ...]
    height: float


@dataclass(frozen=True)
class Board:
    """A printed marker, turned roughly toward whichever camera looks at it."""

    position: Point
    size: float
    dictionary: str | None
    """OpenCV's name for it; None for a circle."""
    number: int = 0


@dataclass(frozen=True)
class Ball:
    """A sphere that stands for a target."""

    position: Point
    radius: float


@dataclass(frozen=True)
class Scene:
    """Everything that a simulated camera can see."""

    ground: float = 0.0
    buildings: tuple[Building, ...] = ()
    boards: tuple[Board, ...] = ()
    balls: tuple[Ball, ...] = ()
    is_the_depot: bool = False
    """The demo's, whose buildings and targets are drawn as what they are."""
    photo: Path | None = None
    """An equirectangular picture to stand in, in place of all the rest. Its middle is north."""


@dataclass(frozen=True)
class Exposure:
    """What differs from one picture to the next."""

    moving: bool = False
    faults: frozenset[Fault] = frozenset()
    number: int = 0
    caption: str = ""


@dataclass(frozen=True, kw_only=True)
class Truth:
    """The camera as no driver can see it."""

    position: Point
    resolution: tuple[int, int]
    hfov: float
    max_zoom: float = 1.0
    heading: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0
    pan_scale: float = 1.0
    tilt_scale: float = 1.0
    tilt_offset: float = 0.0
    sensor_roll: float = 0.0
    distortion: float = 0.0
    principal: tuple[float, float] = (0.0, 0.0)
    lens_forward: float = 0.0
    zoom_bend: float = 0.0
    """0 for a lens that magnifies as it is told, 1 for one that is exponential in its zoom value."""
    optical_zoom: float = math.inf
    """Beyond it, the picture is only enlarged."""
    clock: bool = False
    """The time is burnt into each picture."""
    backlash: float = 0.0
    noise: float = 2.0

    def focal(self, zoom: float) -> float:
        """Return the true focal length in pixels, for the zoom that the camera is given."""
        wide = self.resolution[0] / 2 / math.tan(math.radians(self.hfov) / 2)
        exponential = self.max_zoom ** ((zoom - 1) / (self.max_zoom - 1)) if self.max_zoom > 1 else 1.0
        return float(wide * zoom ** (1 - self.zoom_bend) * exponential**self.zoom_bend)

    def astray(self, seed: str, *, endless: bool) -> "Truth":
        """Return this camera 2 m from where it is said to be, on any heading, and imperfect in every way."""
        rng = random.Random(seed)
        bearing, (x, y, z) = rng.uniform(0, math.tau), self.position
        return replace(
            self,
            position=(
                x + 1.95 * math.sin(bearing),
                y + 1.95 * math.cos(bearing),
                z + rng.choice([-0.45, 0.45]),
            ),
            heading=rng.uniform(0, 360),
            pitch=self.pitch + rng.uniform(-2, 2),
            roll=self.roll + rng.uniform(-2, 2),
            hfov=self.hfov * rng.uniform(0.94, 1.06),
            pan_scale=1.0 if endless else rng.uniform(0.98, 1.02),
            tilt_scale=rng.uniform(0.97, 1.03),
            tilt_offset=rng.uniform(-2, 2),
            sensor_roll=rng.uniform(-1, 1),
            distortion=rng.uniform(-0.12, -0.02),
            principal=(
                rng.uniform(-0.008, 0.008) * self.resolution[0],
                rng.uniform(-0.008, 0.008) * self.resolution[1],
            ),
            lens_forward=rng.uniform(0.02, 0.08),
            zoom_bend=rng.uniform(0.2, 0.8),
            backlash=0.03,
        )
