"""What the demo's cameras see: `sim://depot`. It matches the demo's site file."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from ptzd_drivers.sim.picture.panels import (
    Colour,
    Opening,
    Panel,
    Panels,
    Spot,
    along,
    block,
    marking,
    upright,
)

_WHITE, _YELLOW, _RED, _BLUE = (236, 236, 230), (232, 190, 48), (188, 48, 42), (38, 84, 150)
_DARK, _GLASS, _STEEL, _GREEN = (34, 36, 40), (70, 98, 122), (150, 158, 164), (44, 88, 66)
_PAINTS = (_BLUE, _WHITE, _RED, (60, 64, 70), (176, 182, 188), (52, 110, 84))
YARD = (-4.0, -12.0, 164.0, 114.0)
"""West, south, east and north of the asphalt."""
FENCES = ([(83, 0), (160, 0), (160, 110), (0, 110), (0, 0), (47, 0)], [(49, 0), (73, 0)])


@cache
def depot() -> Panels:
    """Return all the panels of the demo's depot. They are built once."""
    return Panels.of([*_markings(), *_buildings(), *_perimeter(), *_vehicles(), *_forecourt(), *_trees()])


def _markings() -> Iterator[Panel]:
    yield from (marking(x, -7.1, x + 3, -6.9, _WHITE) for x in range(-4, 164, 7))
    yield from (marking(28 + 2.8 * bay, 9.5, 28.12 + 2.8 * bay, 14.5, _WHITE) for bay in range(7))
    yield from (
        marking(x + side, 46, x + side + 0.15, 62, _YELLOW) for x in (40, 54, 68) for side in (-2.4, 2.25)
    )
    yield from (marking(134, y, 152, y + 0.15, _YELLOW) for y in range(36, 57, 4))
    yield from (marking(77.9, y, 78.1, y + 2, _WHITE) for y in range(5, 40, 4))
    yield from (marking(46.8, y, 49.2, y + 0.5, _WHITE) for y in range(1, 9))
    yield marking(73.5, 3, 82.5, 3.35, _WHITE)


def _shutter(middle: float, width: float, low: float, high: float) -> list[Opening]:
    left, right = middle - width / 2, middle + width / 2
    slats = [
        (left, right, z, z + 0.07, (150, 154, 160)) for z in np.arange(low + 0.45, high - 0.1, 0.5).tolist()
    ]
    return [
        (left - 0.35, right + 0.35, low - 0.2, high + 0.35, _DARK),
        (left, right, low, high, (214, 218, 222)),
        *slats,
    ]


def _door(middle: float, colour: Colour) -> list[Opening]:
    frame = (middle - 0.7, middle + 0.7, 0, 2.3, _WHITE)
    return [
        frame,
        (middle - 0.55, middle + 0.55, 0, 2.15, colour),
        (middle - 0.3, middle + 0.3, 1.2, 1.9, _GLASS),
    ]


def _windows(length: int, *sills: float) -> list[Opening]:
    return [(x, x + 1.9, sill, sill + 1.3, _GLASS) for x in range(1, length - 2, 3) for sill in sills]


def _buildings() -> Iterator[Panel]:
    def clad(length: float, height: float) -> list[Opening]:
        return [(0, length, 0, 1, (140, 138, 132)), (0, length, height - 1.4, height - 0.5, _BLUE)]

    docks = [opening for x in (14, 28, 42) for opening in _shutter(x, 3.4, 1, 4.6)]
    sides = {"south": clad(56, 10) + docks + _door(51, _BLUE), "north": clad(56, 10) + _door(30, _GREEN)}
    yield from block((26, 62, 82, 93), 0, 10, (208, 212, 216), east=clad(31, 10), west=clad(31, 10), **sides)
    front = [
        window for window in _windows(20, 1.1, 4.4) if not (window[2] < 2 and 6 < window[0] < 11)
    ] + _door(9, _BLUE)
    ends = _windows(16, 1.1, 4.4)
    yield from block((8, 22, 24, 42), 0, 7, (178, 112, 86), east=front, south=ends, north=ends)
    bays = [opening for x in (7, 15, 23) for opening in _shutter(x, 4.5, 0.2, 4.2)]
    yield from block((132, 70, 156, 100), 0, 6, (168, 182, 176), west=bays, south=_windows(24, 2.4))


def _fence(start: Spot, end: Spot, colour: Colour, spacing: float = 0.5) -> Iterator[Panel]:
    length = float(np.hypot(*np.subtract(end, start)))
    for left, right in pairwise(np.linspace(0, length, int(np.ceil(length / 3)) + 1).tolist()):
        here, there = along(start, end, left), along(start, end, right)
        yield upright(here, along(start, end, left + 0.12), 0, 2.2, colour)
        yield from (upright(here, there, z, z + 0.06, colour) for z in (0.25, 1.85))
        for at in np.arange(left + spacing, right - 0.1, spacing).tolist():
            yield upright(along(start, end, at), along(start, end, at + 0.04), 0.1, 2.1, colour)


def _perimeter() -> Iterator[Panel]:
    for start, end in (stretch for fence in FENCES for stretch in pairwise(fence)):
        yield from _fence(start, end, _GREEN)
    for west, east in ((73, 83), (47, 49)):
        yield from _fence((west, 0), (east, 0), _YELLOW, 0.2)
        yield from (
            panel for x in (west, east) for panel in block((x - 0.2, -0.2, x + 0.2, 0.2), 0, 2.6, _STEEL)
        )
    yield from (
        upright((73.6 + n, 2.5), (74.6 + n, 2.5), 0.95, 1.1, _RED if n % 2 else _WHITE) for n in range(8)
    )
    yield from block((73.1, 2.3, 73.6, 2.7), 0, 1.2, _YELLOW)


def _lorry(x: float, y: float, paint: Colour, *, eastward: bool = False, cab: bool = True) -> Iterator[Panel]:
    """Yield a lorry's panels, from the middle of its tail, heading south or east."""

    def part(tail: float, nose: float, half: float) -> tuple[float, float, float, float]:
        return (
            (x + tail, y - half, x + nose, y + half) if eastward else (x - half, y - nose, x + half, y - tail)
        )

    flanks, front = (("north", "south"), "east") if eastward else (("east", "west"), "south")
    livery: list[Opening] = [(0, 12, 1.2, 1.6, paint), (3, 9, 2.4, 3.2, paint)]
    yield from block(part(0, 12, 1.25), 1.2, 4, _WHITE, **dict.fromkeys(flanks, livery))
    for axle in (1.2, 2.5, 3.8, *((10.6, 13.3) if cab else ())):
        yield from block(part(axle, axle + 1, 1.2), 0, 1, _DARK)
    if cab:
        face: list[Opening] = [(0.15, 2.25, 2.1, 3, _GLASS), (0.5, 1.9, 1.1, 1.8, _DARK)]
        sides: dict[str, list[Opening]] = {side: [(0.6, 1.7, 2.1, 2.9, _GLASS)] for side in flanks}
        yield from block(part(12.4, 14.7, 1.2), 1, 3.4, paint, **sides, **{front: face})


def _vehicles() -> Iterator[Panel]:
    yield from _lorry(40, 57.5, _BLUE)
    for y, paint in ((38, _RED), (42, _BLUE), (50, _GREEN)):
        yield from _lorry(135, y, paint, eastward=True, cab=y != 42)
    yield from _lorry(96, 28, _RED, eastward=True)
    for bay in (0, 1, 3, 4, 5):
        x, paint = 29.45 + 2.8 * bay, _PAINTS[bay]
        yield from (
            panel for y in (10.4, 13) for panel in block((x - 0.85, y, x + 0.85, y + 0.6), 0, 0.3, _DARK)
        )
        yield from block((x - 0.9, 9.9, x + 0.9, 14.1), 0.3, 0.9, paint)
        yield from block((x - 0.78, 10.7, x + 0.78, 12.9), 0.9, 1.4, _GLASS)
        yield marking(x - 0.78, 10.7, x + 0.78, 12.9, paint, 1.45)


def _forecourt() -> Iterator[Panel]:
    face: list[Opening] = [(0.1, 0.7, 1.1, 1.5, _DARK), (0, 0.8, 1.6, 1.9, _WHITE)]
    for x in (126.4, 128.8):
        yield from block((x, 21.6, x + 0.8, 22.4), 0, 1.9, _RED, north=face, south=face, west=face)
    yield from (panel for x in (125.2, 130.6) for panel in block((x, 21.9, x + 0.2, 22.1), 0, 1.1, _YELLOW))
    for x in (105, 110.8):
        yield from block((x, 91, x + 0.3, 93), 0, 4, _BLUE)
    yield from block((105, 91, 111.1, 93), 4, 4.5, _YELLOW)
    for number, x in enumerate((120.2, 121.4, 122.6)):
        for tyre in range(3 + 2 * number % 3):
            yield from block((x, 101.5, x + 1, 102.5), 0.3 * tyre, 0.3 * tyre + 0.25, _DARK)


def _trees() -> Iterator[Panel]:
    """Yield a belt of trees round the depot, each made of two crossed cut-outs."""
    rng = np.random.default_rng(4)
    for bearing in np.linspace(0, 2 * np.pi, 150, endpoint=False).tolist():
        x, y = (
            (80, 52) + rng.uniform(1, 1.5) * np.array([135 * np.sin(bearing), 110 * np.cos(bearing)])
        ).tolist()
        height, shade = rng.uniform(7, 13), rng.uniform(0.75, 1.15)
        for number, (east, north) in enumerate(((1, 0), (0, 1))):
            leaves = (58 * shade, (96 + 10 * number) * shade, 54 * shade)
            tiers = [(0, 0.03), (0.15, 0.03), (0.15, 0.2), (0.35, 0.36), (0.6, 0.33), (0.85, 0.2), (1, 0.04)]
            for (low, below), (high, above) in pairwise(np.multiply(tiers, height).tolist()):
                sides = ((-below, low), (below, low), (above, high), (-above, high))
                yield (
                    np.array([(x + east * offset, y + north * offset, z) for offset, z in sides]),
                    leaves if low else (70, 56, 44),
                )
