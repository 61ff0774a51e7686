"""Translation between device units and degrees or magnification."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ptzd_drivers.errors import Rejected
from ptzd_drivers.head import Span, clamp, wrap

_GRACE_DEGREES = 0.5


@dataclass(frozen=True)
class Scale:
    """A straight line from device values to angles: degrees = offset + factor * value."""

    factor: float = 1.0
    offset: float = 0.0

    @classmethod
    def between(cls, device: Span, degrees: Span) -> "Scale":
        """Return the line that takes the ends of one range to the ends of the other."""
        travel = device[1] - device[0]
        factor = ((degrees[1] - degrees[0]) / travel if travel else 0.0) or 1.0
        return cls(factor, (sum(degrees) - factor * sum(device)) / 2)

    def to_degrees(self, value: float) -> float:
        """Convert a device value to an angle."""
        return self.offset + self.factor * value

    def to_device(self, degrees: float) -> float:
        """Convert an angle to a device value, with no rounding or limits."""
        return (degrees - self.offset) / self.factor

    def reach(self, device: Span) -> Span:
        """Return a range of device values in degrees, low end first."""
        low, high = sorted(self.to_degrees(end) for end in device)
        return low, high


@dataclass(frozen=True)
class Axis:
    """Pan or tilt, as a device takes it."""

    name: str
    scale: Scale
    limits: Span
    """In device units."""

    @property
    def reach(self) -> Span:
        """The device's limits in degrees, low end first."""
        return self.scale.reach(self.limits)

    def encode(self, degrees: float) -> float:
        """Return the device value for an angle. Raise Rejected if it is over half a degree past a limit."""
        low, high = self.reach
        if not low - _GRACE_DEGREES <= degrees <= high + _GRACE_DEGREES:
            raise Rejected(
                f"{self.name} {degrees:.1f} is beyond the camera's own limits, {low:.1f} to {high:.1f}"
            )
        return clamp(round(self.scale.to_device(degrees), 6), self.limits)

    def encode_bearing(self, degrees: float) -> float:
        """Return the device value for a pan, on whichever turn the device has it."""
        return self.encode(
            wrap(degrees, sum(self.reach) / 2) if clamp(degrees, self.reach) != degrees else degrees
        )


@dataclass(frozen=True)
class AxisUnits:
    """What the user says about one axis. What they leave out comes from the driver."""

    scale: float | None = None
    offset: float | None = None
    invert: bool = False

    def over(self, default: Scale, pivot: float = 0.0) -> Scale:
        """Return the default scale with the user's values laid over it.

        Without an offset, the device value `pivot` keeps its angle.
        """
        factor = (self.scale or default.factor) * (-1 if self.invert else 1)
        offset = default.to_degrees(pivot) - factor * pivot if self.offset is None else self.offset
        return Scale(factor, offset)

    @classmethod
    def of(cls, scale: Scale) -> "AxisUnits":
        """Describe a scale as a user would, with nothing left out."""
        return cls(abs(scale.factor), scale.offset, scale.factor < 0)


@dataclass(frozen=True)
class ZoomTable:
    """Rising (magnification, device value) pairs, joined by straight lines."""

    points: tuple[tuple[float, float], ...]

    def to_device(self, zoom: float) -> float:
        """Return the device value for a magnification, clamped to the table."""
        zooms, values = zip(*self.points, strict=True)
        return float(np.interp(zoom, zooms, values)) if zoom > zooms[0] else values[0]

    def to_zoom(self, value: float) -> float:
        """Return the magnification for a device value, clamped to the table."""
        zooms, values = zip(*self.points, strict=True)
        return float(np.interp(value, values, zooms))


@dataclass(frozen=True)
class Units:
    """What a camera's values mean, as far as the user has said."""

    pan: AxisUnits = field(default_factory=AxisUnits)
    tilt: AxisUnits = field(default_factory=AxisUnits)
    zoom: ZoomTable | None = None
    space: Literal["generic", "degrees"] | None = None
    """Which ONVIF space `pan` and `tilt` are in. By default degrees, unless a scale is given."""

    @property
    def has_angles(self) -> bool:
        """Whether anything is said about pan or tilt."""
        return (self.pan, self.tilt) != (AxisUnits(), AxisUnits())
