"""Frigate's events as detections."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from ptzd.errors import BadInput
from ptzd.runtime.following.intake import Detection

_FURTHEST_EDGE = 1.05
_LEAST_SHARE = 0.1
"""Nearer to the edge, a share is too coarse to tell the size of the picture by."""


class _Object(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)
    id: str
    label: str
    frame_time: float
    box: tuple[float, float, float, float]
    score: float | None = None
    false_positive: bool = False
    path_data: list[tuple[tuple[float, float], float]] = []


class _Event(BaseModel):
    type: Literal["new", "update", "end"]
    after: _Object


class FrigateReader:
    """The reader of one camera's events, which learns the size of its detect stream.

    No message has that size, but a path and a box together give it.
    """

    def __init__(self) -> None:
        self._size: tuple[float, float] | None = None

    def read(
        self, content: Any, resolution: tuple[int, int] | None
    ) -> tuple[float, list[Detection], list[str]]:
        """Return the frame's time, the detections, and the ids that have ended. Raises BadInput."""
        try:
            event = _Event.model_validate(content)
        except ValidationError:
            raise BadInput("a message is not an event as Frigate writes them") from None
        seen, (left, top, right, bottom) = event.after, event.after.box
        if event.type == "end" or seen.false_positive:
            return seen.frame_time, [], [seen.id]
        foot = next((foot for foot, time in seen.path_data[-1:] if time == seen.frame_time), None)
        if foot and min(foot) > _LEAST_SHARE and min(right, bottom) > 0 and left >= 0:
            self._size = (left + right) / 2 / foot[0], bottom / foot[1]
        if size := self._size or resolution:
            box = left / size[0], top / size[1], right / size[0], bottom / size[1]
            if max(box) > _FURTHEST_EDGE:
                raise BadInput(
                    f"a box lies outside {size[0]:.0f}x{size[1]:.0f}; "
                    "give the size of Frigate's detect stream as the resolution"
                )
        elif seen.path_data:
            box = *seen.path_data[-1][0], *seen.path_data[-1][0]
        else:
            raise BadInput(
                "this Frigate does not tell the size of its detect stream; give the detector's resolution"
            )
        return seen.frame_time, [Detection(seen.id, seen.label, box=box, score=seen.score or 1.0)], []
