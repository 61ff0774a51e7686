"""A pan-tilt-zoom camera as it really is.

A *reading* is pan, tilt and zoom as an uncalibrated driver has them. A *true pose* is the direction of the middle
of the picture on the camera's base, and the real magnification. Pixel (0, 0) is the picture's top left corner.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ptzd_calibration.rotations import Floats, axes, bearings, rotation, turned, wrapped
from ptzd_calibration.zoom import ZoomCurve

Triple = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class CameraModel:
    """A camera's mount, axes and lens, which together map world points to pixels at any reading."""

    resolution: tuple[int, int]
    zoom_curve: ZoomCurve
    position: Triple = (0.0, 0.0, 0.0)
    heading: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0
    pan_scale: float = 1.0
    """Real degrees per degree read; negative for a reversed axis. So too `tilt_scale`."""
    tilt_scale: float = 1.0
    tilt_offset: float = 0.0
    sensor_roll: float = 0.0
    distortion: float = 0.0
    """A point r focal lengths from the axis is drawn at r (1 + distortion r²)."""
    principal: tuple[float, float] = (0.0, 0.0)
    """Pixels from the middle of the picture to the optical axis."""
    centre_offset: tuple[float, float] = (0.0, 0.0)
    """Metres forward and up from the head's pivot to the optical centre."""
    pan_middle: float = 0.0
    """Pan readings are taken within half a turn of this."""

    @property
    def wide_focal(self) -> float:
        """The focal length at zoom 1, in pixels."""
        return float(self.zoom_curve.focal(1.0))

    @property
    def hfov(self) -> float:
        """The horizontal field of view at zoom 1, in degrees, without distortion."""
        return 2 * math.degrees(math.atan(self.resolution[0] / 2 / self.wide_focal))

    def project(self, points: ArrayLike, readings: ArrayLike) -> Floats:
        """Return the pixels of world points. A point behind the camera lands far outside the picture."""
        readings = np.asarray(readings, float)
        local = (np.asarray(points, float) - self.position) @ rotation(self.heading, self.pitch, self.roll).T
        right, forward, up = turned(local, *self._angles(readings))
        forward, up = forward - self.centre_offset[0], up - self.centre_offset[1]
        forward = np.maximum(forward, 0.05 * np.hypot(right, up) + 1e-9)
        x, y = _rolled(right / forward, up / forward, self.sensor_roll)
        # Far outside the picture the polynomial would fold back into it.
        bend = 1 + self.distortion * np.minimum(x * x + y * y, 0.3 / max(-self.distortion, 0.1))
        scale = self.zoom_curve.focal(readings[..., 2]) * bend
        return np.stack([x * scale, -y * scale], axis=-1) + self._axis_pixel

    def rays(self, pixels: ArrayLike, readings: ArrayLike) -> tuple[Floats, Floats]:
        """Return the world origins and unit directions of the lines of sight through pixels."""
        readings = np.asarray(readings, float)
        x, y = self._ideal(np.asarray(pixels, float), readings[..., 2])
        base = rotation(self.heading, self.pitch, self.roll)
        right, forward, up = (np.moveaxis(axis, 0, -1) @ base for axis in axes(*self._angles(readings)))
        directions = forward + right * x[..., None] + up * y[..., None]
        origins = self.position + forward * self.centre_offset[0] + up * self.centre_offset[1]
        return np.broadcast_to(origins, directions.shape), directions / np.linalg.norm(directions, axis=-1)[
            ..., None
        ]

    def aim(self, point: ArrayLike, zoom: float = 1.0, pixel: ArrayLike | None = None) -> Triple:
        """Return the reading that puts a world point on a pixel, by default in the middle of the picture."""
        base = rotation(self.heading, self.pitch, self.roll)
        pixel = np.divide(self.resolution, 2) if pixel is None else pixel
        turn, rise = map(float, bearings(base @ np.subtract(point, self.position)))
        for _ in range(20):
            reading = self._reading(turn, rise, zoom)
            origin, direction = self.rays(pixel, reading)
            wanted = bearings(base @ np.subtract(point, origin))
            got = bearings(base @ direction)
            turn = turn + wrapped(float(wanted[0] - got[0]))
            rise = rise + float(wanted[1] - got[1])
        return self._reading(turn, rise, zoom)

    def true_pose(self, reading: Triple) -> Triple:
        """Return where the middle of the picture really points at a reading, and the real magnification."""
        turn, rise = map(float, self._angles(np.array(reading)))
        across, upward = self._middle_offset(rise, reading[2])
        return turn + across, rise + upward, float(self.zoom_curve.focal(reading[2])) / self.wide_focal

    def reading_for(self, pose: Triple) -> Triple:
        """Return the reading that gives a true pose. This undoes `true_pose`."""
        zoom = float(self.zoom_curve.zoom_for(pose[2] * self.wide_focal))
        rise = pose[1] - self._middle_offset(pose[1], zoom)[1]
        return self._reading(pose[0] - self._middle_offset(rise, zoom)[0], rise, zoom)

    def safe_share(self) -> float:
        """Return how much of an ideal picture's width and height is sure to be in the real one, at any zoom."""
        width, height = self.resolution
        along = np.linspace(0, 1, 9)
        border = np.concatenate(
            [np.column_stack([along, np.full(9, side)])[:, ::order] for side in (0, 1) for order in (1, -1)]
        )
        least = 1.0
        for zoom in (1.0, 100.0):
            x, y = self._ideal(border * self.resolution, np.array(zoom))
            middle = self._ideal(np.divide(self.resolution, 2), np.array(zoom))
            right, forward, up = turned(np.column_stack([x, 1 + 0 * x, y]), *np.degrees(np.arctan(middle)))
            reach = (
                2
                * self.zoom_curve.focal(zoom)
                / forward
                * np.maximum(np.abs(right) / width, np.abs(up) / height)
            )
            least = min(least, float(reach.min()))
        return least

    def as_json(self) -> dict[str, Any]:
        """Return every field as plain data, which `from_json` reads back."""
        return asdict(self)

    @classmethod
    def from_json(cls, data: Any) -> "CameraModel":
        """Rebuild a model from what `as_json` gave, without validating the values."""
        fields: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in data.items()
        }
        curve = fields.pop("zoom_curve")
        return cls(zoom_curve=ZoomCurve(tuple(curve["zooms"]), tuple(curve["focals"])), **fields)

    @property
    def _axis_pixel(self) -> Floats:
        return np.asarray(np.divide(self.resolution, 2) + self.principal)

    def _angles(self, readings: Floats) -> tuple[Floats, Floats]:
        pan = readings[..., 0]
        pan = np.where(
            np.abs(pan - self.pan_middle) > 180,
            wrapped(pan, self.pan_middle),
            pan,
        )
        return self.pan_scale * pan, self.tilt_scale * readings[..., 1] + self.tilt_offset

    def _reading(self, turn: float, rise: float, zoom: float) -> Triple:
        middle = self.pan_scale * self.pan_middle
        return (
            (middle + wrapped(turn - middle)) / self.pan_scale,
            (rise - self.tilt_offset) / self.tilt_scale,
            zoom,
        )

    def _ideal(self, pixels: Floats, zooms: Floats) -> tuple[Floats, Floats]:
        """Return pixels as right and up in focal lengths, as a perfect lens and sensor would have them."""
        offsets = pixels - self._axis_pixel
        focal = self.zoom_curve.focal(zooms)
        return undistorted(
            offsets[..., 0] / focal, -offsets[..., 1] / focal, self.distortion, self.sensor_roll
        )

    def _middle_offset(self, rise: float, zoom: float) -> tuple[float, float]:
        """Return the degrees of pan and tilt from the optical axis to the middle of the picture."""
        focal = self.zoom_curve.focal(zoom)
        x, y = _rolled(-self.principal[0] / focal, self.principal[1] / focal, -self.sensor_roll)
        level = math.cos(math.radians(rise)) - float(y) * math.sin(math.radians(rise))
        return math.degrees(math.atan2(x, max(level, 0.2))), math.degrees(math.atan(y))


def undistorted(x: Floats, y: Floats, distortion: float, sensor_roll: float) -> tuple[Floats, Floats]:
    """Take a point that is right and up of the axis, in focal lengths, to where a perfect camera would have it."""
    squared = x * x + y * y
    shrink = np.ones_like(x)
    for _ in range(5):  # Newton's method
        slope = np.maximum(1 + 3 * distortion * squared * shrink**2, 0.3)
        shrink = shrink - (shrink * (1 + distortion * squared * shrink**2) - 1) / slope
    return _rolled(x * shrink, y * shrink, -sensor_roll)


def _rolled(x: Floats, y: Floats, degrees: float) -> tuple[Floats, Floats]:
    sin = math.sin(math.radians(degrees))
    cos = math.cos(math.radians(degrees))
    return x * cos - y * sin, y * cos + x * sin
