"""Poses, and how long a head takes between them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Span = tuple[float, float]


class Pose(NamedTuple):
    """Where a head points: degrees right, degrees up, and magnification."""

    pan: float
    tilt: float
    zoom: float = 1.0

    def angle_to(self, other: "Pose") -> float:
        """Return the degrees between the two optical axes."""
        tilt, other_tilt = math.radians(self.tilt), math.radians(other.tilt)
        across = math.cos(tilt) * math.cos(other_tilt) * math.sin(math.radians(self.pan - other.pan) / 2) ** 2
        haversine = math.sin((tilt - other_tilt) / 2) ** 2 + across
        return math.degrees(2 * math.asin(math.sqrt(clamp(haversine, (0, 1)))))

    def is_near(self, other: "Pose", degrees: float, zoom_share: float) -> bool:
        """Return whether the axes are within `degrees`, and the logs of the zooms within `zoom_share`."""
        return self.angle_to(other) <= degrees and abs(math.log(self.zoom / other.zoom)) <= zoom_share


Goal = Pose | str
"""Where to send a camera: a pose, or the token of a preset."""


def clamp(value: float, span: Span) -> float:
    """Return the value, or the nearer end of the span if it lies outside."""
    return min(max(value, span[0]), span[1])


def wrap(degrees: float, about: float = 0.0) -> float:
    """Return the same bearing, within half a turn of `about`."""
    return degrees if abs(degrees - about) <= 180 else (degrees - about + 180) % 360 - 180 + about


def upright(pose: Pose) -> Pose:
    """Return a pose that looks the same way without tilting past the vertical."""
    if abs(pose.tilt) <= 90.5:
        return pose
    return Pose(pose.pan + 180, math.copysign(180, pose.tilt) - pose.tilt, pose.zoom)


@dataclass(frozen=True, kw_only=True)
class Head:
    """The mechanics of a pan-tilt-zoom head."""

    pan: Span | None = None
    """The end stops; None if the head turns endlessly."""
    tilt: Span = (-90.0, 0.0)
    zoom: float = 1.0
    pan_speed: float = 60.0
    tilt_speed: float = 60.0
    zoom_time: float = 3.0
    settle: float = 0.5
    preset_time: float = 3.0
    max_step: float = math.inf
    """The longest turn that one command can ask for. A longer move settles once per step."""

    def move_times(self, start: ArrayLike, goal: ArrayLike) -> NDArray[np.float64]:
        """Return the seconds from command to steady picture, for arrays of poses.

        The last axis of both arrays is pan, tilt, zoom.
        """
        a, b = np.asarray(start, float), np.asarray(goal, float)
        pan, tilt = np.abs(a[..., 0] - b[..., 0]), np.abs(a[..., 1] - b[..., 1])
        if self.pan is None:
            pan = np.minimum(pan % 360, -pan % 360)
        zooming = np.abs(np.log(a[..., 2] / b[..., 2])) * self.seconds_per_log_zoom
        longest = np.maximum(np.maximum(pan / self.pan_speed, tilt / self.tilt_speed), zooming)
        steps = np.maximum(1, np.ceil(np.maximum(pan, tilt) / self.max_step))
        return np.where(longest > 1e-9, longest + steps * self.settle, 0.0)

    def move_time(self, start: Goal | None, goal: Goal) -> float:
        """Return the seconds for one move. From an unknown start, return the longest that it can take."""
        if isinstance(goal, str):
            return 0.0 if start == goal else self.preset_time
        if isinstance(start, Pose):  # `move_times` for one pair, which numpy makes twenty times slower
            pan, tilt = abs(goal.pan - start.pan), abs(goal.tilt - start.tilt)
            pan = pan if self.pan else abs(wrap(pan))
            zooming = abs(math.log(goal.zoom / start.zoom)) * self.seconds_per_log_zoom
            longest = max(pan / self.pan_speed, tilt / self.tilt_speed, zooming)
            steps = max(1, math.ceil(max(pan, tilt) / self.max_step))
            return longest + steps * self.settle if longest > 1e-9 else 0.0
        pans = self.pan or (goal.pan + 180,)
        corners = [(pan, tilt, zoom) for pan in pans for tilt in self.tilt for zoom in (1, self.zoom)]
        return float(self.move_times(corners, goal).max())

    @property
    def seconds_per_log_zoom(self) -> float:
        """The seconds that it takes to zoom by a factor of e, or 0 for a fixed lens."""
        return self.zoom_time / math.log(self.zoom) if self.zoom > 1 else 0.0

    @property
    def middle(self) -> float:
        """The middle of the pan range in degrees, or 0 for an endless head."""
        return sum(self.pan or (0, 0)) / 2

    @property
    def zero_corner(self) -> Pose:
        """The pose at the low end stops of pan and tilt, where zeroing leaves the head."""
        return Pose((self.pan or (0, 0))[0], self.tilt[0])

    @property
    def zero_overshoot(self) -> tuple[float, float]:
        """The degrees that zeroing drives on past where the end stops should be, to take up lost steps."""
        pan, tilt = (2 + 0.05 * (high - low) for low, high in (self.pan or (0, 0), self.tilt))
        return pan, tilt

    def zeroing_time(self, start: Pose, goal: Pose) -> float:
        """Return the seconds to go from `start`, into the end stops, and on to `goal`."""
        corner, (pan, tilt) = self.zero_corner, self.zero_overshoot
        beyond = Pose(
            corner.pan - pan - 1, corner.tilt - tilt - 1
        )  # a degree more for rounding to whole steps
        return self.move_time(start, beyond) + self.move_time(corner, goal)

    def nearest(self, pose: Pose) -> Pose:
        """Return the pose within the end stops that is closest to `pose`."""
        pan = clamp(wrap(pose.pan, self.middle), self.pan) if self.pan else wrap(pose.pan)
        if self.pan and self.pan[0] <= pose.pan <= self.pan[1]:
            pan = pose.pan  # a head with more than a turn of travel keeps the turn that was asked for
        return Pose(pan, clamp(pose.tilt, self.tilt), clamp(pose.zoom, (1, self.zoom)))

    def reaches(self, pose: Pose) -> bool:
        """Return whether a pose is within the head's travel and zoom, and not past the vertical."""
        return self.nearest(pose).is_near(pose, 1e-3, 1e-4) and abs(pose.tilt) <= 90
