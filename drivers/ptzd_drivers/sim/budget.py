"""The motors of a cheap head: it takes only timed or relative moves, and neither is exact."""

import math
import random
from dataclasses import dataclass, field
from typing import Any

from ptzd_drivers.errors import Rejected
from ptzd_drivers.head import Pose
from ptzd_drivers.sim.head import SimHead

_UNITS = (170, 90)
"""Degrees of pan and tilt for a relative move of 1."""


@dataclass
class BudgetMotors:
    """The inexact motors and the preset slots of a cheap simulated head."""

    head: SimHead
    slots: int = 64
    coast: float = 0.3
    slowest: float = 1.5
    """Degrees a second."""
    slowing: float = 0.5
    signs: tuple[int, int, int] = (1, 1, 1)
    has_diagonals: bool = True
    names: dict[str, str] = field(default_factory=dict)
    """Of the presets that were stored, by token."""
    writes: int = 0
    _random: random.Random = field(default_factory=lambda: random.Random(0))

    def run(self, pan: float, tilt: float, zoom: float) -> None:
        """Start turning at velocities from -1 to 1, or halt if they are all 0."""
        if not (pan or tilt or zoom):
            self.halt()
            return
        spec, slower = self.head.spec, self.head.pose.zoom**self.slowing
        tilt = tilt if self.has_diagonals or not pan else 0.0
        across, up = (
            math.copysign(max(self.slowest, abs(velocity) * speed / slower), sign * velocity)
            if velocity
            else 0.0
            for velocity, speed, sign in zip(
                (pan, tilt), (spec.pan_speed, spec.tilt_speed), self.signs, strict=False
            )
        )
        closer = (
            math.copysign(1 / spec.seconds_per_log_zoom, self.signs[2] * zoom)
            if zoom and spec.zoom > 1
            else 0.0
        )
        self.head.run((across, up, closer))

    def halt(self) -> None:
        """Stop the head after it has coasted for a slightly random time."""
        self.head.coast(self.coast * self._random.uniform(0.7, 1.3))

    def shift(self, pan: float, tilt: float, zoom: float) -> None:
        """Make a relative move, where 1 is the whole of the zoom."""
        start, spec = self.head.pose, self.head.spec
        ways = (
            sign * amount * scale * self._random.uniform(0.96, 1.04)
            for sign, amount, scale in zip(
                self.signs, (pan, tilt, zoom), (*_UNITS, spec.zoom - 1), strict=True
            )
        )
        self.head.move_to(Pose(*(here + way for here, way in zip(start, ways, strict=True))))

    def store(self, presets: dict[str, Pose], name: str, token: str | None) -> str:
        """Store the head's pose under a token or in a free slot, and return the token.

        Raise Rejected if there is no such slot.
        """
        slots = [str(number) for number in range(1, self.slots + 1)]
        token = token or next((slot for slot in slots if slot not in presets), None)
        if token not in slots:
            raise Rejected("no such slot is free")
        presets[token], self.names[token] = self.head.pose, name
        self.writes += 1
        return token

    def described(self, *, is_continuous: bool) -> dict[str, Any]:
        """Return the `motion` of a site file that fits these motors."""
        spec = self.head.spec
        zooms = [spec.zoom ** (step / 4) for step in range(5)] if spec.zoom > 1 else []
        if not is_continuous:
            zoom = [[0, 1], [1, spec.zoom]] if zooms else []
            return {"moves": "relative", "pan": [[1, _UNITS[0]]], "tilt": [[1, _UNITS[1]]], "zoom": zoom}
        pan, tilt = (
            [[min(0.5, self.slowest / speed), self.slowest], [1, max(speed, self.slowest)]]
            for speed in (spec.pan_speed, spec.tilt_speed)
        )
        zoom = [[math.log(zoom) * spec.seconds_per_log_zoom, zoom] for zoom in zooms]
        timed = {"moves": "continuous", "coast": self.coast, "slowing": self.slowing}
        return timed | {"pan": pan, "tilt": tilt, "zoom": zoom}
