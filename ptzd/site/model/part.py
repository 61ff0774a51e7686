"""A part of a line or an area. Users never see one, so every name that leaves goes through `wholes`."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from ptzd.site.model.site import Target

_MARK = "#"
"""No user's name holds it."""


class Part(Target):
    """Its `position` and `radius` are of a sphere that holds it."""

    size: float
    """Its share of the whole's length or area."""
    shape: Any = Field(exclude=True)
    """As shapely has it."""
    clear_from: frozenset[tuple[float, float, float]]
    """The positions of the cameras that have a clear line to all of it."""
    why: str | None = None
    """Why no camera can show it."""


def parts_among(targets: Mapping[str, Target]) -> dict[str, Part]:
    """A tracker brings this ten times a second, and `isinstance` is slow for models."""
    return {name: target for name, target in targets.items() if type(target) is Part}


def part_name(whole: str, label: str) -> str:
    return f"{whole}{_MARK}{label}"


def whole(name: str) -> str:
    return name.partition(_MARK)[0]


def wholes(names: Iterable[str]) -> tuple[str, ...]:
    """Each once, in order."""
    return tuple(dict.fromkeys(map(whole, names)))
