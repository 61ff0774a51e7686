"""Keeping to `max_moves_per_hour`. Plans keep to it by themselves, but changes of plan add moves."""

import math
from collections import deque

from ptzd.runtime.clock import now

_HOUR = 3600.0


class MoveBudget:
    """The times of a camera's latest patrol moves, which say when it may move again."""

    def __init__(self, limit: int | None) -> None:
        self._moves: deque[float] = deque(maxlen=limit or 0)

    @property
    def free_at(self) -> float:
        """The loop time from which another move is allowed, or minus infinity if there is room."""
        moves = self._moves
        return moves[0] + _HOUR if moves and len(moves) == moves.maxlen else -math.inf

    def limit_to(self, limit: int | None) -> None:
        """Change the number of moves allowed in an hour. None means no limit."""
        self._moves = deque(self._moves, maxlen=limit or 0)

    @property
    def spent(self) -> list[float]:
        """The loop times of the moves made in the last hour."""
        return [time for time in self._moves if time > now() - _HOUR]

    def spend(self, time: float | None = None) -> None:
        """Count one move, made now or at the given loop time."""
        self._moves.append(now() if time is None else time)
