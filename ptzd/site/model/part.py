"""A part of a line or an area. Users never see one, so every name that leaves goes through `wholes`."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field

from ptzd.site.model.site import Target

_MARK = "#"
"""No user's name holds it."""


class PartId(str):
    """The name of one part, which knows the target that it belongs to.

    It is also text, so that a plan can list parts and points together, sort them and store them.
    """

    whole: str
    label: str

    def __new__(cls, whole: str, label: str) -> Self:
        part_id = super().__new__(cls, f"{whole}{_MARK}{label}")
        part_id.whole = whole
        part_id.label = label
        return part_id

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.whole, self.label)


class Part(Target):
    """One part's geometry. Its `position` and `radius` are of a sphere that holds it."""

    size: float
    """Its share of the whole's length or area."""
    shape: Any = Field(exclude=True)
    """As shapely has it."""
    clear_from: frozenset[tuple[float, float, float]]
    """The positions of the cameras that have a clear line to all of it."""
    why: str | None = None
    """Why no camera can show it."""


def read_target_id(stored: str) -> str:
    """Turn stored text back into a `PartId`, or into the name of a whole target."""
    name, _, label = stored.partition(_MARK)
    return PartId(name, label) if label else name


StoredTargetId = Annotated[str, AfterValidator(read_target_id)]


def parts_among(targets: Mapping[str, Target]) -> dict[str, Part]:
    """Pick out the parts. A tracker brings this ten times a second, and `isinstance` is slow for models."""
    return {name: target for name, target in targets.items() if type(target) is Part}


def whole(target_id: str) -> str:
    """Return the user's name for a target, or for the target that a part belongs to."""
    return target_id.whole if isinstance(target_id, PartId) else target_id


def wholes(target_ids: Iterable[str]) -> tuple[str, ...]:
    """Return the user's names, each once, in order."""
    return tuple(dict.fromkeys(map(whole, target_ids)))
