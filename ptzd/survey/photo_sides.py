"""The sides of a target that are still to be shown, as arcs of compass bearings from it."""

import numpy as np

from ptzd.site.model.site import Target
from ptzd_calibration.rotations import Floats

NOTHING = 1e-6
"""Degrees that are only rounding."""
Arc = tuple[float, float]


def arcs_of(start: float, width: float) -> list[Arc]:
    """Return an arc of bearings as one piece, or as two if it crosses north."""
    first = start % 360
    last = start % 360 + width
    return [(first, last)] if last <= 360 else [(first, 360.0), (0.0, last - 360)]


def wanted_of(target: Target) -> list[Arc]:
    """Return the arcs from which a target should be shown, by default all round."""
    first, last = target.sides or (0.0, 360.0)
    return sorted(arcs_of(first, (last - first) % 360 or 360.0))


class Sides:
    """The arcs of one target that no picture has shown yet."""

    def __init__(self, wanted: list[Arc], effective_angle: float) -> None:
        self.missing = wanted
        self._angle = effective_angle

    @property
    def degrees_missing(self) -> float:
        """The total width of the arcs that are still to be shown."""
        return sum(high - low for low, high in self.missing)

    def show(self, bearing: float) -> None:
        """Strike out what a picture from that bearing shows, which is the effective angle to either side."""
        for first, last in arcs_of(bearing - self._angle, 2 * self._angle):
            parts = (
                part
                for low, high in self.missing
                for part in ((low, min(high, first)), (max(low, last), high))
            )
            self.missing = [(low, high) for low, high in parts if high - low > NOTHING]

    def gains(self, bearings: Floats) -> Floats:
        """Return the degrees that a picture from each bearing would add."""
        if not self.missing:
            return np.zeros(len(bearings))
        ends = np.ravel(self.missing)
        so_far = np.cumsum(np.diff(ends, prepend=0) * (np.arange(len(ends)) % 2))
        turns, within = np.divmod([bearings - self._angle, bearings + self._angle], 360)
        before, after = turns * so_far[-1] + np.interp(within, ends, so_far)
        return np.asarray(after - before)
