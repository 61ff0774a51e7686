"""What a comparison finds. This needs no OpenCV, so that a daemon which checks no pictures never loads it."""

import math
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "matches", "shifted", "blocked", "blurred", "frozen", "different", "repeated", "bare", "unknown"
]
Aim = tuple[float, float, float]
"""Pan, tilt and zoom."""


@dataclass(frozen=True)
class Quality:
    """The measures of a picture that show a cover, fog or blur."""

    contrast: float
    brightness: float
    sharpness: float
    colourless: bool


@dataclass(frozen=True)
class Glance:
    """A summary of a picture, by which a later one is seen to be unchanged."""

    sketch: bytes
    fine_detail: tuple[float, ...]
    """Of each tile."""
    colourless: bool


@dataclass(frozen=True)
class Verdict:
    """What a picture check found, and how far the view has shifted."""

    kind: Kind
    offset: tuple[float, float] = (0.0, 0.0)
    """Degrees of pan and tilt by which the camera points beyond where it should."""
    shift: tuple[float, float] = (0.0, 0.0)
    """The same, as the shares of the picture's width and height by which the scene has moved right and down."""
    likeness: float = 0.0
    is_clear: bool = False
    """For a view with no reference: the picture is sharp, and has something in it."""

    @property
    def found(self) -> bool:
        """Whether the scene was recognised, in place or shifted."""
        return self.kind in ("matches", "shifted")


def degrees_apart(first: tuple[float, float], second: tuple[float, float], tilt: float) -> float:
    """Return the angle between two offsets of pan and tilt, as a camera at that tilt sees it."""
    return math.hypot((first[0] - second[0]) * math.cos(math.radians(tilt)), first[1] - second[1])
