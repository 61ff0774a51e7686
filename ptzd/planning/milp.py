"""Mixed-integer linear programs, written a row at a time and solved by HiGHS."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ptzd_calibration.rotations import Floats

Terms = Iterable[tuple[int, float]]


@dataclass(frozen=True)
class Solution:
    """The values that the solver found, their cost, and whether that is proved the least."""

    values: Floats
    objective: float
    bound: float
    """No solution is better than this."""
    optimal: bool


class Program:
    """A mixed-integer linear program that minimises its cost. Variables are never negative."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._rows: list[tuple[float, float]] = []

    def variable(self, cost: float = 0.0, most: float = math.inf) -> int:
        """Add a continuous variable from 0 to `most`, and return its index."""
        self._columns.append((cost, most, False))
        return len(self._columns) - 1

    def choice(self, cost: float = 0.0) -> int:
        """Add a variable that is 0 or 1, and return its index."""
        self._columns.append((cost, 1.0, True))
        return len(self._columns) - 1

    def require(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        """Require a sum of terms, each a variable's index and a factor, to lie from `least` to `most`."""
        self._entries += [(len(self._rows), column, factor) for column, factor in terms]
        self._rows.append((least, most))

    def solve(self, seconds: float, gap: float = 0.0, *, relaxed: bool = False) -> Solution | None:
        """Return the best solution found in time, or None. `relaxed` lets choices be fractions."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        if not self._columns or seconds <= 0:
            return None
        costs, most, whole = np.array(self._columns, float).T
        rows, columns, factors = np.array(self._entries, float).reshape(-1, 3).T
        matrix = csr_array((factors, (rows.astype(int), columns.astype(int))), (len(self._rows), len(costs)))
        result = milp(
            costs,
            integrality=None if relaxed else whole,
            bounds=Bounds(0, most),
            constraints=LinearConstraint(matrix, *np.array(self._rows).reshape(-1, 2).T),
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )
        if result.x is None:
            return None
        bound = result.fun if result.mip_dual_bound is None else result.mip_dual_bound
        return Solution(result.x, result.fun, bound, result.status == 0)
