"""How a head that has no position moves. `ptzd probe --move` measures all of it."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ptzd.site.model.values import Number, Section
from ptzd_drivers.head import Head
from ptzd_drivers.positioning.motion import Continuous, Motion, Relative

_Table = tuple[tuple[Number, Number], ...]
_Short = Annotated[Number, Field(ge=0, le=30)]


class MotionSettings(Section):
    """The measured moves of a head that is steered by picture."""

    moves: Literal["continuous", "relative"]
    """The kind of move that the head takes: `continuous` or `relative`."""
    pan: Annotated[_Table, Field(min_length=1)]
    """Pairs of a velocity and its degrees a second, or of a relative move and its degrees. The degrees are
    negative if the axis is reversed."""
    tilt: Annotated[_Table, Field(min_length=1)]
    """The same pairs for the tilt."""
    zoom: _Table = ()
    """Pairs of the seconds of zooming (or a relative move) from the wide end, and the magnification that this
    gives."""
    coast: _Short = 0.0
    """The seconds for which the head goes on turning after it is told to stop."""
    slowing: Annotated[Number, Field(ge=0, le=2)] = 0.0
    """The head's speed is divided by its magnification to this power."""
    together: bool = True
    """Whether the head can pan and tilt at once."""
    look_time: _Short = 0.3
    """The seconds that it takes to fetch a picture and find it in the panorama."""
    distortion: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """The radial distortion of the lens."""
    sensor_roll: Annotated[Number, Field(ge=-20, le=20)] = 0.0
    """The degrees by which the picture is rolled."""

    @model_validator(mode="after")
    def _tables_rise(self) -> Self:
        for key, table in (("pan", self.pan), ("tilt", self.tilt)):
            rises = all(
                first[0] < second[0] and abs(first[1]) <= abs(second[1]) for first, second in pairwise(table)
            )
            if not (rises and all(0 < velocity <= 1 and rate * table[0][1] > 0 for velocity, rate in table)):
                raise ValueError(
                    f"{key} needs rising pairs of a velocity up to 1 and its degrees, like [[0.1, 4], [1, 40]]"
                )
        rises = all(
            abs(first[0]) < abs(second[0]) and first[1] < second[1] for first, second in pairwise(self.zoom)
        )
        if self.zoom and not (rises and len(self.zoom) > 1 and self.zoom[0] == (0, 1)):
            raise ValueError("zoom needs rising pairs that start with [0, 1], like [[0, 1], [4, 5]]")
        return self

    def of(self, head: Head, focus_time: float) -> Motion:
        """Return these moves for a head, in the form that steering takes."""
        common: dict[str, Any] = {
            "head": head,
            "pan": self.pan,
            "tilt": self.tilt,
            "look_time": self.look_time,
        }
        common |= {"zoom": self.zoom if head.zoom > 1 else (), "focus_time": focus_time}
        if self.moves == "relative":
            return Relative(**common)
        return Continuous(**common, together=self.together, coast=self.coast, slowing=self.slowing)
