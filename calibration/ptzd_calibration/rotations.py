"""Rotations between the world, a camera's base, and its picture. Axes are right, forward, up."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Degrees = TypeVar("Degrees", float, Floats)


def wrapped(degrees: Degrees, about: float = 0.0) -> Degrees:
    """Return the same bearings, within half a turn of `about`."""
    return (degrees - about + 180) % 360 - 180 + about


def axes(turn: ArrayLike, rise: ArrayLike) -> Floats:
    """Return right, forward and up for one who turns clockwise and then looks up.

    The result is shaped (axis, xyz, *angles).
    """
    turn, rise = np.radians(turn), np.radians(rise)
    sin_turn, cos_turn, sin_rise, cos_rise = np.broadcast_arrays(
        np.sin(turn), np.cos(turn), np.sin(rise), np.cos(rise)
    )
    return np.array(
        [
            [cos_turn, -sin_turn, 0 * sin_turn],
            [sin_turn * cos_rise, cos_turn * cos_rise, sin_rise],
            [-sin_turn * sin_rise, -cos_turn * sin_rise, cos_rise],
        ]
    )


def turned(vectors: ArrayLike, turn: ArrayLike, rise: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Return the parts of `vectors` along the `axes` for a turn and a rise. The arguments broadcast."""
    x, y, z = np.moveaxis(np.asarray(vectors, float), -1, 0)
    right, forward, up = (x * axis[0] + y * axis[1] + z * axis[2] for axis in axes(turn, rise))
    return right, forward, up


def rotation(turn: float, rise: float, roll: float = 0.0) -> Floats:
    """Return the matrix whose rows are the axes after turning, rising, and dipping the right by `roll`."""
    right, forward, up = axes(turn, rise)
    sin = np.sin(np.radians(roll))
    cos = np.cos(np.radians(roll))
    return np.array([right * cos - up * sin, forward, up * cos + right * sin])


def attitude(matrix: Floats) -> tuple[float, float, float]:
    """Return the turn, rise and roll of a `rotation`, in degrees."""
    turn, rise = map(float, bearings(matrix[1]))
    right, _, up = axes(turn, rise)
    return turn, rise, float(np.degrees(np.arctan2(-matrix[0] @ up, matrix[0] @ right)))


def bearings(vectors: ArrayLike) -> tuple[Floats, Floats]:
    """Return the turn and rise, in degrees, that face each vector."""
    x, y, z = np.moveaxis(np.asarray(vectors, float), -1, 0)
    return np.degrees(np.arctan2(x, y)), np.degrees(np.arctan2(z, np.hypot(x, y)))
