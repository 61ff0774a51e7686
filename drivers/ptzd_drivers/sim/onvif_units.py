"""The coordinate spaces of the simulated ONVIF camera, worked out apart from the driver's."""

import math
from dataclasses import dataclass

import numpy as np

from ptzd_drivers.head import Head, Pose, Span
from ptzd_drivers.onvif import names
from ptzd_drivers.sim.faults import Fault

MAKERS = {
    Fault.HIKVISION_UNITS: "HIKVISION",
    Fault.COMMAND_PRESETS: "HIKVISION",
    Fault.DAHUA_UNITS: "Dahua",
    Fault.HANWHA_UNITS: "Hanwha Vision",
    Fault.SONY_UNITS: "Sony",
}
_TILTS = {Fault.HIKVISION_UNITS: (20, -90), Fault.DAHUA_UNITS: (-90, 15), Fault.HANWHA_UNITS: (-185, 5)}
"""Degrees at the two ends of the generic space. The head halts at its own end stops on the way."""
_DIGITAL_ZOOM = 4.0
_OPTICAL_END = 0.52


@dataclass(frozen=True)
class OnvifUnits:
    """The spaces that a simulated ONVIF camera offers, given its head and its faults."""

    spec: Head
    faults: set[Fault]

    @property
    def degrees(self) -> tuple[Span, Span]:
        """The degrees of pan and of tilt at the two ends of the generic space."""
        tilts = _TILTS | {Fault.FLIPPING_TILT: (-200, 20)}
        pans = None if Fault.ENDLESS_DEGREE_SPACE in self.faults else self.spec.pan
        return pans or (-180, 180), next(
            (tilts[fault] for fault in tilts if fault in self.faults), self.spec.tilt
        )

    @property
    def generic(self) -> tuple[Span, Span]:
        """The x and y ranges of the generic space."""
        return ((0, 360), (0, 180)) if Fault.WIDE_GENERIC_SPACE in self.faults else ((-1, 1), (-1, 1))

    @property
    def spaces(self) -> dict[str, tuple[Span, Span]]:
        """The x and y ranges of each absolute space, by URI. Empty if there are no absolute moves."""
        if self.faults & {Fault.NO_ABSOLUTE_MOVE, Fault.CONTINUOUS_ONLY, Fault.RELATIVE_ONLY}:
            return {}
        spaces = {names.GENERIC_POSITION: self.generic}
        if Fault.DEGREE_SPACE in self.faults:
            spaces[names.DEGREE_POSITIONS[0]] = self.degrees
        if self.faults & {Fault.SHORT_DEGREE_SPACE, Fault.FLIPPING_TILT}:
            spaces[names.DEGREE_POSITIONS[1]] = self.degrees
        if Fault.ENDLESS_DEGREE_SPACE in self.faults:
            spaces[names.DEGREE_POSITIONS[0]] = ((-math.inf, math.inf), self.degrees[1])
        return spaces

    @property
    def are_plain(self) -> bool:
        """Whether there is only the generic space, and it runs from end stop to end stop."""
        plain = OnvifUnits(self.spec, set())
        same = (self.spaces, self.degrees) == (plain.spaces, plain.degrees)
        return same and Fault.REVERSED_AXES not in self.faults

    @property
    def has_zoom(self) -> bool:
        """Whether the camera takes a zoom value."""
        return self.spec.zoom > 1 and not self.faults & {Fault.ZOOM_ELEMENT_FAULTS, Fault.NO_ZOOM}

    @property
    def tele(self) -> float:
        """The highest zoom value that the camera takes."""
        return 0.499 if Fault.ZOOM_LIMIT in self.faults else 1.0

    @property
    def optical_zoom(self) -> float:
        """The magnification beyond which the zoom is digital."""
        return max(1.0, self.spec.zoom / _DIGITAL_ZOOM) if Fault.SONY_UNITS in self.faults else self.spec.zoom

    @property
    def _lens(self) -> tuple[list[float], list[float]]:
        """Zoom values, and the magnification at each of them."""
        top = self.spec.zoom
        if Fault.DAHUA_UNITS in self.faults:
            return [1 / top, 1], [1, top]
        if Fault.HANWHA_UNITS in self.faults:
            values = [step / 64 for step in range(65)]
            return values, [top ** (value ** (4 / 3)) for value in values]
        if Fault.SONY_UNITS in self.faults:
            return [0, _OPTICAL_END, 1], [1, self.optical_zoom, top]
        return [0, self.tele], [1, top]

    def direction(self, space: str, x: float, y: float) -> tuple[float, float]:
        """Return the pan and tilt, in degrees, of a point in a space. Raise ValueError if it is outside."""
        xs, ys = self.spaces[space]
        if not (xs[0] <= x <= xs[1] and ys[0] <= y <= ys[1]):
            raise ValueError("out of range")
        if math.isinf(xs[0]):
            return x, y
        return self._map(x, xs, self.degrees[0]), self._map(y, ys, self.degrees[1])

    def magnification(self, value: float) -> float:
        """Return the magnification for a zoom value. Raise ValueError if the camera does not take it."""
        if not (self.has_zoom and 0 <= value <= self.tele):
            raise ValueError("out of range")
        return float(np.interp(value, *self._lens))

    def report(self, pose: Pose) -> tuple[float, float, float]:
        """Return the x, y and zoom that the camera reports at a pose, faults included."""
        if Fault.POSITION_CONSTANT in self.faults:
            return 0, 0, 0
        if Fault.POSITION_OUT_OF_RANGE in self.faults:
            return 32768, 32768, 12644
        pan, tilt = pose.pan, pose.tilt
        if Fault.FLIPPING_TILT in self.faults and pan < 0:  # the other pose for the same direction
            pan = pan + 180
            tilt = -180 - tilt
        zoom = float(np.interp(pose.zoom, *self._lens[::-1])) if self.has_zoom else 1
        zoom = 65535 if Fault.ZOOM_OUT_OF_RANGE in self.faults else zoom
        (pans, tilts), (xs, ys) = self.degrees, self.generic
        return self._map(pan, pans, xs), self._map(tilt, tilts, ys), zoom

    def _map(self, value: float, source: Span, target: Span) -> float:
        share = (value - source[0]) / (source[1] - source[0]) if source[1] != source[0] else 0.5
        share = 1 - share if Fault.REVERSED_AXES in self.faults else share
        return target[0] + share * (target[1] - target[0])
