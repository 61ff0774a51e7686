"""What reports have shown of one ground: where things stand still, and where people are seen at all."""

import math
from itertools import product

from ptzd.following.tracks import Track

_STILL_CELL = 0.75
_STILL_FOR = 3600.0
_WALKED_CELL = 1.5
_MOST_CELLS = 20_000
LONGEST_STAY = 12.0

Cell = tuple[int, int]


class Habits:
    """Two maps of one ground: where things stand still, and where people walk.

    Each forgets its oldest cells when it is full.
    """

    def __init__(self) -> None:
        self._still: dict[Cell, float] = {}
        self._walked: dict[Cell, None] = {}

    def note_still(self, track: Track) -> None:
        """Mark a track's place as one where something stood still when it was last seen."""
        cell = _cell(track.x, track.y, _STILL_CELL)
        self._still.pop(cell, None)
        self._still[cell] = track.seen_at
        if len(self._still) > _MOST_CELLS:
            del self._still[next(iter(self._still))]

    def note_walked(self, x: float, y: float) -> None:
        """Mark a place as one where something that moves has been reported."""
        self._walked[_cell(x, y, _WALKED_CELL)] = None
        if len(self._walked) > _MOST_CELLS:
            del self._walked[next(iter(self._walked))]

    def is_still_at(self, x: float, y: float, time: float) -> bool:
        """Return whether something that never moved was reported about here in the last hour."""
        column, row = _cell(x, y, _STILL_CELL)
        around = product(range(column - 1, column + 2), range(row - 1, row + 2))
        return any(time - self._still.get(cell, -math.inf) < _STILL_FOR for cell in around)

    def seconds_left(self, track: Track, time: float) -> float:
        """Return how soon it will walk out of where anybody has ever been reported."""
        for seconds in range(1, int(LONGEST_STAY)):
            if _cell(*track.predicted(time + seconds)[:2], _WALKED_CELL) not in self._walked:
                return seconds - 0.5
        return LONGEST_STAY


def _cell(x: float, y: float, size: float) -> Cell:
    return math.floor(x / size), math.floor(y / size)
