"""A place as one camera sees it, for a site that has no coordinates."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ptzd.site.model.values import Bearing, Elevation, Extent, Name, Number, Section
from ptzd_calibration.rotations import Floats, axes

_STEPS = 8


class Box(Section):
    """A target or a zone as one camera sees it, in pan and tilt."""

    pan: Bearing
    """The pan of the box's middle."""
    tilt: Elevation
    """The tilt of the box's middle."""
    size: Extent = (0.0, 0.0)
    """The degrees across and up, like `[6, 4]`."""
    zoom: Annotated[Number, Field(ge=1, le=1000)] = 1.0
    """For a target: the least magnification that it needs. For a privacy zone: the camera may show the zone only
    while it is zoomed in less than this."""

    @property
    def direction(self) -> Floats:
        """The unit vector to its middle, in the frame in which the head pans."""
        return np.asarray(axes(self.pan, self.tilt)[1])

    @property
    def pan_width(self) -> float:
        """The degrees of pan that it spans. Away from the horizon, that is more than its width."""
        return min(360.0, self.size[0] / max(float(np.cos(np.radians(self.tilt))), 1e-9))

    def grid(self, steps: int = _STEPS) -> Floats:
        """Return unit vectors all over the box, shaped (row, column, xyz)."""
        shares = np.linspace(-0.5, 0.5, steps + 1)
        tilts = np.clip(self.tilt + shares * self.size[1], -90, 90)
        return np.asarray(np.moveaxis(axes(self.pan + shares * self.pan_width, tilts[:, None])[1], 0, -1))


SeenFrom = Annotated[dict[Name, Box], Field(min_length=1)]
