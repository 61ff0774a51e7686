"""The command by which a detector says what it sees."""

from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import BadInput
from ptzd.runtime.following.intake import FURTHEST_AHEAD, MOST_OBJECTS, OLDEST, Detection, Frame
from ptzd.site.model.following import Share
from ptzd.site.model.values import Metres, Name, Number, Section

_Edge = Annotated[float, Field(ge=-0.5, le=1.5)]
"""Detectors give boxes that stick out of the picture a little."""


class Detected(Section):
    """One object in a `detect` request."""

    id: Annotated[str, Field(max_length=200), BeforeValidator(str)] | None = None
    label: Annotated[str, Field(min_length=1, max_length=100)] = "person"
    position: Annotated[tuple[Metres, ...], Field(min_length=2, max_length=3)] | None = None
    box: tuple[_Edge, _Edge, _Edge, _Edge] | None = None
    score: Share = 1.0

    @property
    def detection(self) -> Detection:
        """The same object, in the form that the tracker takes."""
        position = (self.position[0], self.position[1]) if self.position else None
        return Detection(self.id, self.label, position, self.box, self.score)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.position is None) == (self.box is None):
            raise ValueError("give either a position [x, y], or a box [left, top, right, bottom] from 0 to 1")
        if self.box and (self.box[0] > self.box[2] or self.box[1] > self.box[3]):
            raise ValueError("give the box as [left, top, right, bottom], not as a corner and a size")
        return self


class Detect(Command):
    """Tell ptzd what a radar, a tracker or a camera's detector sees."""

    is_a_stream: ClassVar[bool] = True
    source: Name
    """The detector's name."""
    time: Number | None = None
    """When the objects were seen, in Unix time. The default is now."""
    camera: str | None = None
    """The camera in whose picture the boxes are."""
    objects: Annotated[tuple[Detected, ...], Field(max_length=MOST_OBJECTS)]
    """A list of objects. Each has a `position` or a `box`, and may have an `id`, a `label` and a `score`."""

    async def run(self, caller: Caller) -> Data:
        age = 0.0 if self.time is None else caller.patrol.signals.wall_clock() - self.time
        if not -FURTHEST_AHEAD <= age <= OLDEST:
            when = f"{age:,.0f} s ago" if age > 0 else f"{-age:,.0f} s from now"
            raise BadInput(
                f"its time is {when}; give seconds since 1970, set the sender's clock, or leave time out"
            )
        detections = [seen.detection for seen in self.objects]
        left_out = caller.patrol.following.intake.take(Frame(self.source, self.camera, age, detections))
        return {"taken": len(detections) - left_out.total(), "left_out": dict(left_out)}
