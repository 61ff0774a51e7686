"""How a camera's own values become degrees and magnification. `ptzd probe --move` measures it."""

from itertools import pairwise
from typing import Literal

from pydantic import field_validator

from ptzd.site.model.values import Positive, Section
from ptzd_drivers.units import AxisUnits, Units, ZoomTable


class AxisSettings(Section):
    """How one axis's values become degrees."""

    scale: Positive | None = None
    """The degrees for one of the camera's units. By default, it follows from the range that the camera states."""
    offset: float | None = None
    """The degrees at the camera's value 0."""
    invert: bool = False
    """Set this to true if the axis turns the other way."""


class UnitSettings(Section):
    """How a camera's values become degrees and magnification."""

    pan: AxisSettings = AxisSettings()
    """How the camera's pan values become degrees."""
    tilt: AxisSettings = AxisSettings()
    """How the camera's tilt values become degrees."""
    zoom: tuple[tuple[Positive, float], ...] | None = None
    """Rising pairs of a magnification and the camera's value for it, like `[[1, 0], [25, 1]]`."""
    space: Literal["generic", "degrees"] | None = None
    """For ONVIF: whether to use the camera's `generic` units or its `degrees`. A `scale` selects the generic
    ones."""
    guessed: bool = False
    """This is true while the units are only the brand's usual ones, and nothing has measured them."""

    @property
    def for_driver(self) -> Units:
        """The same units, in the form that drivers take."""
        pan, tilt = (AxisUnits(**axis.model_dump()) for axis in (self.pan, self.tilt))
        return Units(pan, tilt, ZoomTable(self.zoom) if self.zoom else None, self.space)

    @field_validator("zoom")
    @classmethod
    def _rises(cls, table: tuple[tuple[float, float], ...] | None) -> tuple[tuple[float, float], ...] | None:
        if table is not None and (
            len(table) < 2 or any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(table))
        ):
            raise ValueError("list rising [magnification, device value] pairs, like [[1, 0], [25, 1]]")
        return table
