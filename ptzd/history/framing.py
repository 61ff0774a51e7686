"""Which piece of a camera's picture is kept for a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptzd.site.model.camera import Camera
from ptzd.site.model.site import Target
from ptzd_calibration.rotations import Floats, axes, bearings, rotation
from ptzd_drivers.head import Goal, Pose

_ROOM = 1.3
_AROUND_A_POINT = 2.5
"""Metres above and below it, unless the detail that it asks for leaves less in the picture."""
_LEAST_SHARE = 0.15
_SHAPES = (4 / 3, 3.0)
"""The least and the most width for the height."""


@dataclass(frozen=True)
class Cut:
    """The picture that the camera would take if it pointed straight at a target, and zoomed to fit it."""

    pan: float
    tilt: float
    hfov: float
    vfov: float

    @property
    def half_size(self) -> tuple[float, float]:
        """Half the width and half the height, at a focal length of 1."""
        return math.tan(math.radians(self.hfov / 2)), math.tan(math.radians(self.vfov / 2))

    def enclosing_pose(self, camera: Camera) -> Pose:
        """Return the pose at which the camera's whole picture would just hold this."""
        frustum, (across, up) = camera.widest_frustum, self.half_size
        return Pose(
            self.pan, self.tilt, min(frustum.width / across, frustum.height / up) / (2 * frustum.focal)
        )


@dataclass(frozen=True)
class Framing:
    """All that the pictures of one target from one pose have in common."""

    target: str
    camera: str
    mounting: str
    """Changes with whatever changes the meaning of the camera's poses."""
    place: Goal | None
    cut: Cut | None
    """None for the whole picture, where its geometry is not known."""
    azimuth: float | None = None
    """The compass bearing of the picture's middle. None until the camera's north is known."""
    elevation: float | None = None
    share: float = 1.0
    """Of a line or an area, how much is in it."""

    def is_like(self, other: "Framing") -> bool:
        """Return whether pictures with the two framings show the same scene in the same way."""
        if self.cut is None or other.cut is None:
            return (self.camera, self.place, self.cut) == (other.camera, other.place, other.cut)
        apart = math.dist(*(axes(cut.pan, cut.tilt)[1] for cut in (self.cut, other.cut)))
        is_same_size = abs(self.cut.hfov / other.cut.hfov - 1) < 0.02
        return self.camera == other.camera and is_same_size and math.degrees(apart) < 0.02 * self.cut.hfov


def framing_of(
    name: str, shown: Sequence[Target], camera_name: str, camera: Camera, mounting: str, place: Goal | None
) -> Framing:
    """Frame a target, or the parts of it that are `shown`. With none, the whole picture is kept."""
    if not isinstance(place, Pose):
        return Framing(name, camera_name, mounting, place, None)
    place = Pose(round(place.pan, 1), round(place.tilt, 1), round(place.zoom, 2))
    whole = Cut(
        place.pan, place.tilt, *np.degrees(2 * np.array(camera.widest_frustum.half_angles(place.zoom)))
    )
    cut = _cut_for(shown, camera_name, camera) if shown else None
    # Parts are cut to what one picture holds. A point's cut is the same from every pose.
    if cut is None or (len(shown) > 1 and (cut.hfov > whole.hfov or cut.vfov > whole.vfov)):
        cut = whole
    cut = Cut(*(round(float(angle), 3) for angle in vars(cut).values()))
    azimuth, elevation = camera.compass(cut.pan, cut.tilt)
    share = sum(getattr(part, "size", 1.0) for part in shown)
    return Framing(name, camera_name, mounting, place, cut, azimuth, elevation, round(share, 3))


def _cut_for(shown: Sequence[Target], name: str, camera: Camera) -> Cut | None:
    directions = np.concatenate([_outline(target, name, camera) for target in shown])
    if not len(directions):
        return None
    pan, tilt = map(float, bearings(directions.mean(axis=0)))
    for _ in range(2):  # the second time, from the middle of what the first found
        turned = directions @ rotation(pan, tilt).T
        if turned[:, 1].min() < 0.2:
            return None
        flat = turned[:, ::2] / turned[:, 1:2]
        middle, half = (flat.max(axis=0) + flat.min(axis=0)) / 2, np.ptp(flat, axis=0) / 2
        pan, tilt = map(float, bearings(np.array([middle[0], 1, middle[1]]) @ rotation(pan, tilt)))
    up = max(half[1], half[0] / _SHAPES[1])
    across = max(half[0], up * _SHAPES[0])
    return Cut(pan, tilt, 2 * math.degrees(math.atan(across)), 2 * math.degrees(math.atan(up)))


def _outline(target: Target, name: str, camera: Camera) -> Floats:
    """Return unit vectors around a target and its surroundings, in the frame in which the head pans."""
    frustum = camera.widest_frustum
    if box := (target.seen_from or {}).get(name):
        least = _LEAST_SHARE * 2 * math.degrees(frustum.half_angles(box.zoom)[1])
        size = tuple(max(_ROOM * side, least) for side in box.size)
        return box.model_copy(update={"size": size}).grid(2).reshape(-1, 3)
    if target.position is None:
        return np.zeros((0, 3))
    offset = camera.base @ np.subtract(target.position, camera.position)
    around = min(_AROUND_A_POINT, 0.35 * frustum.height / target.density)
    right, forward, up = axes(*bearings(offset))
    spread = max(_ROOM * target.radius, around) / max(float(np.linalg.norm(offset)), 0.1)
    points = forward + spread * np.array([right, -right, up, -up])
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))
