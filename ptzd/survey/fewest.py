"""The fewest of some things that together meet needs too many to list."""

from collections.abc import Callable

import numpy as np

from ptzd.planning.best.budget import Budget
from ptzd.planning.milp import Program
from ptzd_calibration.rotations import Bools, Ints

Unmet = Callable[[Bools], list[Ints]]
"""For a choice, some needs that it leaves unmet, each as the things that would meet it. None left means all is met."""


def least_so_far(count: int, unmet: Unmet, budget: Budget) -> Bools:
    """Return the least choice that meets every need found in time.

    If `unmet` then finds no more, it is the optimum.
    """
    program = Program()
    chosen = np.zeros(count, bool)
    for _ in range(count):
        program.choice(cost=1)
    while budget.left > 0 and (needs := unmet(chosen)):
        if any(chosen[need].any() for need in needs):
            break
        for need in {tuple(need.tolist()) for need in needs}:
            program.require(((thing, 1) for thing in need), least=1)
        if (solution := program.solve(budget.left)) is None:
            break
        chosen = solution.values > 0.5
    return chosen


def fewest(count: int, unmet: Unmet, budget: Budget) -> Bools:
    """Return a mask of as few things as can be found that meet every need.

    All of them together must meet every need. The search gets half of the time, and mending it the rest.
    """
    chosen = least_so_far(count, unmet, budget.keeping(budget.left / 2))
    while needs := unmet(chosen):
        needs = [need[~chosen[need]] for need in needs]
        if not all(map(len, needs)):
            return np.ones(count, bool)
        while needs:
            chosen[np.bincount(np.concatenate(needs)).argmax()] = True
            needs = [need for need in needs if not chosen[need].any()]
    for thing in np.flatnonzero(chosen):
        if budget.left > 0:
            chosen[thing] = False
            chosen[thing] = bool(unmet(chosen))
    return chosen
