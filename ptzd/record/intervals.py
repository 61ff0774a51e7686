"""Arithmetic on intervals of time. An array has one interval in each row: its start, then its end."""

import numpy as np
from numpy.typing import ArrayLike

from ptzd_calibration.rotations import Floats


def intervals(rows: ArrayLike) -> Floats:
    """Return pairs of start and end as an array with two columns, even if there are none."""
    return np.asarray(rows, float).reshape(-1, 2)


def union(spans: Floats) -> Floats:
    """Join the intervals that overlap or touch, and put them in order."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    breaks = np.flatnonzero(spans[1:, 0] > reach[:-1])
    return np.column_stack([spans[np.append(0, breaks + 1), 0], reach[np.append(breaks, -1)]])


def clipped(spans: Floats, start: float, end: float) -> Floats:
    """Keep what lies between two times. An instant is kept too."""
    return np.asarray(np.clip(spans[(spans[:, 1] >= start) & (spans[:, 0] <= end)], start, end))


def holes(joined: Floats, start: float, end: float) -> Floats:
    """Return the times between `start` and `end` that a `union` leaves out."""
    between = np.concatenate([[start], clipped(joined, start, end).ravel(), [end]]).reshape(-1, 2)
    return between[between[:, 1] > between[:, 0]]


def length(joined: Floats) -> float:
    """Return the total seconds of intervals that do not overlap."""
    return float((joined[:, 1] - joined[:, 0]).sum())


def shared_length(first: Floats, second: Floats) -> float:
    """Return the seconds that two `union`s have in common."""
    if len(second) == 1:
        return length(clipped(first, *second[0]))
    return max(0.0, length(first) + length(second) - length(union(np.concatenate([first, second]))))
