"""Axis scene metadata as detections, in the form of com.axis.scene.frame.v1 and in the older one."""

from datetime import datetime
from typing import Any

from pydantic import AliasChoices, AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from ptzd.errors import BadInput
from ptzd.runtime.following.intake import Detection

_LABELS = {"human": "person"}
_ENDINGS = ("TrackEnded", "DeleteOperation")


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


class _Box(_Part):
    left: float
    top: float
    right: float
    bottom: float


class _Class(_Part):
    type: str = ""
    score: float = 1.0


class _Seen(_Part):
    id: str = Field(validation_alias=AliasChoices("object_track_id", "track_id"))
    bounding_box: _Box | None = None
    kind: _Class = Field(_Class(), validation_alias="class")


class _Happening(_Part):
    type: str = ""
    id: str = Field("", validation_alias=AliasChoices("object_track_id", "id"))


class _Frame(_Part):
    timestamp: AwareDatetime
    seen: list[_Seen] = Field([], validation_alias=AliasChoices("detections", "observations"))
    happenings: list[_Happening] = Field([], validation_alias=AliasChoices("track_events", "operations"))


def read_scene(content: Any) -> tuple[float, list[Detection], list[str]]:
    """Return the frame's time, the detections, and the ids that have ended. Raises BadInput."""
    try:
        frame = _Frame.model_validate(content.get("frame", content) if isinstance(content, dict) else content)
    except ValidationError:
        raise BadInput(
            "a message is not Axis scene metadata; publish com.axis.scene.frame.v1 on that topic"
        ) from None
    detections = [
        Detection(
            seen.id,
            _LABELS.get(seen.kind.type.lower(), seen.kind.type.lower()),
            box=(box.left, box.top, box.right, box.bottom),
            score=seen.kind.score,
        )
        for seen in frame.seen
        if (box := seen.bounding_box)
    ]
    ended = [happening.id for happening in frame.happenings if happening.type in _ENDINGS]
    return datetime.timestamp(frame.timestamp), detections, ended
