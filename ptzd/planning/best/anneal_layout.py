"""The arrays that the compiled search works on.

A *link* is a camera with a target that it can show. The links of a camera are consecutive, and a set of its
targets is a row of bit words, one bit for each link. A pose is pan, tilt and the logarithm of zoom.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])
Array = NDArray[Any]
Record = Any

BITS = 60
UNSEEN = 1e12
MOST_TOUCHED = 6
"""Cameras that one move may change."""
HELPERS: list[Callable[..., Any]] = []


def compiled(function: F) -> F:
    """Mark a function as part of the compiled loop."""
    HELPERS.append(function)
    return function


def _record(floats: str, integers: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


CAMERA = _record(
    "pan_low pan_high tilt_low tilt_high zoom_high pan_pace tilt_pace zoom_pace settle max_step"
    " half_width half_height preset_time zeroing dwell least_leg",
    "endless slides first_link links words",
)
LINK = _record("x y z half_width half_height zoom urgency", "camera target first_view views")
TARGET = _record("", "first_link links")
STANDING = _record("lateness weight")
VISIT = _record("first last longest")
CHANGE = _record("link_lateness target_lateness", "link")
STATUS = _record(
    "limit floor temperature mean_weight move_weight slope step delta best_worst best_cost",
    "random violations listed changes touched descending",
)


class Model(NamedTuple):
    """The cameras, targets, links and views of a problem. It is read-only, and shared between threads."""

    cameras: Array
    links: Array
    targets: Array
    links_of_target: Array
    views_of_link: Array
    view_poses: Array
    view_bits: Array


class Tours(NamedTuple):
    """One tour in each row: how many stops it has, their poses, and the links that each shows."""

    counts: Array
    poses: Array
    bits: Array


class State(NamedTuple):
    """Everything that one chain of the search changes, with its scratch arrays."""

    status: Array
    tours: Tours
    best: Tours
    saved: Tours
    """The tours of the cameras in `touched`, as they were before the move under trial."""
    touched: Array
    shown: Array
    """Per camera, the links that its tour shows; the last rows belong to `saved`."""
    rates: Array
    """Per camera, about how many moves a second a gentle tour needs; the last rows belong to `saved`."""
    lateness: Array
    """Per link."""
    standing: Array
    """Per target."""
    violated: Array
    journal: Array
    visits: Array
    legs: Array
    masks: Array
    trial: Array
