"""A place as one camera sees it, for a site that has no coordinates."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ptzd.site.model.values import Bearing, Elevation, Extent, Name, Number, Section
from ptzd_calibration.rotations import Floats, axes

_STEPS = 8


class Box(Section):
    pan: Bearing
    tilt: Elevation
    size: Extent = (0.0, 0.0)
    """Degrees across and up."""
    zoom: Annotated[Number, Field(ge=1, le=1000)] = 1.0
    """The least that a target needs; the least at which a privacy zone must stay out of the picture."""

    @property
    def direction(self) -> Floats:
        return np.asarray(axes(self.pan, self.tilt)[1])

    @property
    def pan_width(self) -> float:
        """It is upright on a panorama, where all but the horizon is stretched."""
        return min(360.0, self.size[0] / max(float(np.cos(np.radians(self.tilt))), 1e-9))

    def grid(self, steps: int = _STEPS) -> Floats:
        """Unit vectors all over it, shaped (row, column, xyz)."""
        shares = np.linspace(-0.5, 0.5, steps + 1)
        tilts = np.clip(self.tilt + shares * self.size[1], -90, 90)
        return np.asarray(np.moveaxis(axes(self.pan + shares * self.pan_width, tilts[:, None])[1], 0, -1))


SeenFrom = Annotated[dict[Name, Box], Field(min_length=1)]
