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
    moves: Literal["continuous", "relative"]
    pan: Annotated[_Table, Field(min_length=1)]
    """Velocities with their degrees a second; or a relative move with its degrees. Those are negative if reversed."""
    tilt: Annotated[_Table, Field(min_length=1)]
    zoom: _Table = ()
    """From the wide end: seconds of zooming, or a relative move, with the magnification that it gives."""
    coast: _Short = 0.0
    slowing: Annotated[Number, Field(ge=0, le=2)] = 0.0
    together: bool = True
    look_time: _Short = 0.3
    distortion: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    sensor_roll: Annotated[Number, Field(ge=-20, le=20)] = 0.0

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
