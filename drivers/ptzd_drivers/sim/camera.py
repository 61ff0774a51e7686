"""A simulated camera: a head, a picture and stored presets."""

import asyncio
import math
import random
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import Literal

from ptzd_drivers.head import Head, Pose, wrap
from ptzd_drivers.sim.budget import BudgetMotors
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.head import SimHead
from ptzd_drivers.sim.picture.scene import Ball, Exposure, Scene, Truth

_DRAWING = ThreadPoolExecutor(2)
"""Few, as each thread keeps the memory of the largest frame that it has drawn."""


class SimCamera:
    """A simulated camera, with a head, a scene to look at, presets and faults."""

    def __init__(
        self,
        spec: Head,
        presets: Mapping[str, Pose] | None = None,
        make_scene: Callable[[], Scene] = Scene,
        truth: Truth | None = None,
    ) -> None:
        self.head = SimHead(spec)
        self.motors = BudgetMotors(self.head)
        self.presets = dict(presets or {})
        self._make_scene = make_scene
        self.truth = truth or Truth(position=(0, 0, 6), resolution=(640, 360), hfov=60, max_zoom=spec.zoom)
        self.serial = ""
        self.latency = 0.01
        self.picture_seconds = 0.0
        self.link: Literal["up", "down", "hung"] = "up"
        """What the sim:// drivers meet."""
        self.slip = 0.0
        """The share of a relative move that may be lost to missed steps."""
        self._random = random.Random(0)
        self.spoilt: set[Fault] = set()
        """Those of the picture that it has now. Its readings show none of them."""
        self.knock = (3.0, -1.0)
        """Degrees of pan and tilt, while it is knocked."""
        self.passing: tuple[Ball, ...] = ()
        """What is in the scene only just now."""
        self._slipped_at: Pose | None = None
        self._frames = 0
        self._latest = b""

    def spoil(self, fault: Fault, *, mend: bool = False) -> None:
        """Give the picture a fault, or with `mend`, take it away."""
        if fault == Fault.SLIPPING:
            self._slipped_at = None if mend else self.head.pose
        (self.spoilt.discard if mend else self.spoilt.add)(fault)

    @cached_property
    def scene(self) -> Scene:
        """What the camera looks at. It is made on demand, as most are never asked for a picture."""
        return self._make_scene()

    @property
    def lens_pose(self) -> Pose:
        """Where the lens really points, with any knock or slip.

        The lens trails the motors by half the backlash, on each axis's last way.
        """
        pose = self._slipped_at or self.head.pose
        knock = self.knock if Fault.KNOCKED in self.spoilt else (0.0, 0.0)
        lag = [0.0, 0.0]
        for motion in reversed(self.head.record):
            turns = (wrap(motion.end.pan - motion.start.pan), motion.end.tilt - motion.start.tilt)
            lag = [
                trailing or (math.copysign(self.truth.backlash / 2, turn) if abs(turn) > 1e-3 else 0.0)
                for trailing, turn in zip(lag, turns, strict=True)
            ]
            if all(lag) or not self.truth.backlash:
                break
        return Pose(pose.pan - lag[0] + knock[0], pose.tilt - lag[1] + knock[1], pose.zoom)

    async def picture(self) -> bytes:
        """Render a JPEG of what the lens sees now. A frozen camera returns its last one again."""
        from ptzd_drivers.sim.picture.render import render

        if not (Fault.FROZEN in self.spoilt and self._latest):
            caption = time.strftime("%Y-%m-%d %a %H:%M:%S") if self.truth.clock else ""
            self._frames += 1
            exposure = Exposure(self.head.moving, frozenset(self.spoilt), self._frames, caption)
            scene = replace(self.scene, balls=self.scene.balls + self.passing) if self.passing else self.scene
            self._latest = await asyncio.get_running_loop().run_in_executor(
                _DRAWING, render, scene, self.truth, self.lens_pose, exposure
            )
        picture = self._latest
        if self.picture_seconds:
            await asyncio.sleep(self.picture_seconds)
        return picture

    def turn(self, pan: float, tilt: float) -> None:
        """Turn by so many degrees, as a stepper does. The motors slip more one way than the other."""
        kept = [1 - self.slip * self._random.random() * (1 if angle > 0 else 0.5) for angle in (pan, tilt)]
        start = self.head.record[-1].end
        self.head.move_to(Pose(start.pan + pan * kept[0], start.tilt + tilt * kept[1], start.zoom))
