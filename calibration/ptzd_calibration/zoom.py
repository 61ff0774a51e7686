"""How the focal length follows the zoom that a driver is given."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ptzd_calibration.rotations import Floats

_TABLE_ROWS = 65
_SHAPES = np.geomspace(1e-3, 3, 60)


@dataclass(frozen=True)
class ZoomCurve:
    """A rising table of focal lengths in pixels. Beyond its ends the focal length is proportional to the zoom."""

    zooms: tuple[float, ...]
    focals: tuple[float, ...]

    @classmethod
    def proportional(cls, wide_focal: float) -> "ZoomCurve":
        """Return the curve of a lens that magnifies exactly as it is told."""
        return cls((1.0,), (wide_focal,))

    @classmethod
    def through(cls, zooms: ArrayLike, focals: ArrayLike) -> "ZoomCurve":
        """Return a smooth curve through a few rising samples.

        Some lenses are linear in their zoom value and some exponential. The samples are joined on the scale,
        between those two, on which they lie straightest.
        """
        from scipy.interpolate import PchipInterpolator

        known = np.asarray(zooms, float)
        logs = np.log(np.asarray(focals, float))
        if len(known) < 3:
            return cls(tuple(known.tolist()), tuple(np.exp(logs).tolist()))

        def scale(values: Floats, shape: float) -> Floats:
            return np.asarray(np.log1p(shape * (values - known[0]) / known[0]))

        shape = min(
            _SHAPES, key=lambda candidate: np.polyfit(scale(known, candidate), logs, 1, full=True)[1].sum()
        )
        table = np.union1d(np.geomspace(known[0], known[-1], _TABLE_ROWS).round(6)[1:-1], known)
        smooth = PchipInterpolator(scale(known, shape), logs)(scale(table, shape))
        return cls(tuple(table.tolist()), tuple(np.exp(smooth).tolist()))

    def focal(self, zoom: ArrayLike) -> Floats:
        """Return the focal length in pixels at each zoom reading."""
        return _follow(zoom, self.zooms, self.focals)

    def zoom_for(self, focal: ArrayLike) -> Floats:
        """Return the zoom reading that gives each focal length in pixels."""
        return _follow(focal, self.focals, self.zooms)


def _follow(value: ArrayLike, inputs: tuple[float, ...], outputs: tuple[float, ...]) -> Floats:
    logs, known = np.log(value), np.log(inputs)
    return np.asarray(np.exp(logs + np.interp(logs, known, np.log(outputs) - known)))
