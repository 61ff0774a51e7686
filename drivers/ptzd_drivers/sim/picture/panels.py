"""Things built of many small flat panels, painted far to near."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ptzd_drivers.sim.picture.lens import Floats

Colour = tuple[float, float, float]
"""Red, green and blue."""
Spot = tuple[float, float]
Panel = tuple[Floats, Colour]
"""Four corners."""
Opening = tuple[float, float, float, float, Colour]
"""From and to along a wall, its bottom and top, and its colour."""
_WIDTH = 1.5
_SUN = np.array([-0.5, -0.85])


@dataclass(frozen=True, eq=False)
class Panels:
    """Many panels, as arrays with a row for each."""

    corners: Floats
    colours: Floats
    """As OpenCV has them."""
    is_flat: Floats
    """It lies on the ground, so it is painted first, and in order."""

    @classmethod
    def of(cls, panels: Sequence[Panel]) -> "Panels":
        """Gather panels into arrays, with their colours in OpenCV's order."""
        corners = np.array([outline for outline, _ in panels], float)
        return cls(
            corners, np.array([colour[::-1] for _, colour in panels], float), corners[..., 2].max(axis=1) == 0
        )


def marking(west: float, south: float, east: float, north: float, colour: Colour, z: float = 0) -> Panel:
    """Return a level rectangle, on the ground unless `z` lifts it."""
    return np.array([(west, south, z), (east, south, z), (east, north, z), (west, north, z)]), colour


def upright(start: Spot, end: Spot, low: float, high: float, colour: Colour) -> Panel:
    """Return a vertical panel between two spots, from height `low` to `high`."""
    return np.array([(*start, low), (*end, low), (*end, high), (*start, high)]), colour


def along(start: Spot, end: Spot, metres: float) -> Spot:
    """Return the spot that lies so many metres from `start` toward `end`."""
    x, y = np.add(start, np.subtract(end, start) * metres / np.hypot(*np.subtract(end, start))).tolist()
    return x, y


def wall(
    start: Spot, end: Spot, low: float, high: float, colour: Colour, openings: Sequence[Opening] = ()
) -> Iterator[Panel]:
    """Yield the shaded panels of a wall and its openings.

    Its outside is on the right. No two panels overlap, so their order cannot go wrong.
    """
    length = float(np.hypot(*np.subtract(end, start)))
    light = 0.84 + 0.16 * float(_SUN @ [end[1] - start[1], start[0] - end[0]]) / length
    seams = np.linspace(0, length, int(np.ceil(length / _WIDTH)) + 1).tolist()
    cuts = sorted({*seams, *(edge for opening in openings for edge in opening[:2])})
    for left, right in pairwise(cuts):
        here = [opening for opening in openings if opening[0] <= left and right <= opening[1]]
        sheet = 1 + 0.035 * np.sin(7.3 * np.searchsorted(seams, left, "right") ** 2 + start[0])
        for bottom, top in pairwise(
            sorted({low, high, *(edge for opening in here for edge in opening[2:4])})
        ):
            opening_colour = next(
                (opening[4] for opening in reversed(here) if opening[2] <= bottom and top <= opening[3]), None
            )
            red, green, blue = np.multiply(
                opening_colour or colour, light * (1 if opening_colour else sheet)
            ).tolist()
            yield upright(along(start, end, left), along(start, end, right), bottom, top, (red, green, blue))


def block(
    bounds: tuple[float, float, float, float],
    low: float,
    high: float,
    colour: Colour,
    **openings: Sequence[Opening],
) -> Iterator[Panel]:
    """Yield the panels of a box's four walls and its roof.

    `bounds` are west, south, east and north. Openings go by the side that they are on.
    """
    west, south, east, north = bounds
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    for side, (start, end) in zip(("south", "east", "north", "west"), pairwise(corners), strict=True):
        yield from wall(start, end, low, high, colour, openings.get(side, ()))
    across, up = (
        np.linspace(a, b, int(np.ceil((b - a) / 6)) + 1).tolist() for a, b in ((west, east), (south, north))
    )
    yield from (marking(a, c, b, d, colour, high) for a, b in pairwise(across) for c, d in pairwise(up))
