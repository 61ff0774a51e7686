"""The cheapest placement, by a mixed-integer program.

A large one starts with few targets, and is given more of those that its solution misses.
Each round's optimum bounds the whole, and a round that misses none is the optimum.
"""

from dataclasses import dataclass

import numpy as np

from ptzd.planning.best.budget import Budget
from ptzd.planning.geometry.maximal import maximal_rows
from ptzd.planning.milp import Program
from ptzd.survey.placement_options import Options
from ptzd.survey.placement_tadptz import tadptz
from ptzd_calibration.rotations import Bools, Ints

_SMALL = 100_000
"""Entries in a program that is given all of its targets at once."""
_ADDED_EACH_ROUND = 4
_MOST_COLUMNS = 200_000


@dataclass(frozen=True)
class Solved:
    """The options that the exact search chose, and what is proved of their cost."""

    chosen: list[int]
    optimal: bool
    bound: float
    """No choice that serves as many targets costs less."""


def exact(options: Options, budget: Budget) -> Solved:
    """Choose the cheapest options that serve the most targets, or the best found within the budget."""
    best = tadptz(options)
    reachable = np.asarray(options.serves.any(axis=0))
    unit = float(options.costs.max(initial=0)) or 1.0
    # One more target outweighs every mount.
    penalty = options.costs[np.unique(options.mounts, return_index=True)[1]].sum() / unit + 1

    def objective(chosen: list[int]) -> float:
        return float(
            options.costs[chosen].sum() / unit + penalty * (reachable & ~options.served(chosen)).sum()
        )

    small = np.count_nonzero(options.serves) <= _SMALL
    rng = np.random.default_rng(budget.seed)
    asked = reachable & small
    missed = reachable
    bound = 0.0
    while objective(best) > bound + 1e-7 and budget.left > 0:
        fresh = np.flatnonzero(missed & ~asked)
        asked[rng.permutation(fresh)[: max(_ADDED_EACH_ROUND, asked.sum() // 10)]] = True
        columns = np.arange(len(options.goals)) if small else _worth_keeping(options, asked)
        program = (
            _program(options, columns, asked, unit, penalty) if len(columns) <= _MOST_COLUMNS else Program()
        )
        if (solution := program.solve(budget.left)) is None:
            break
        chosen = columns[solution.values[: len(columns)] > 0.5].tolist()
        bound = max(bound, solution.bound)
        missed = reachable & ~options.served(chosen)
        best = min(best, tadptz(options, chosen), key=options.rank)
        if not (missed & ~asked).any():
            bound = objective(best) if solution.optimal else bound
            break
    slack = max(0.0, objective(best) - bound)
    return Solved(best, slack <= 1e-7, max(0.0, options.rank(best)[1] - unit * slack))


def _program(options: Options, columns: Ints, asked: Bools, unit: float, penalty: float) -> Program:
    program = Program()
    mounts = options.mounts[columns]
    for cost in options.costs[columns].tolist():
        program.choice(cost / unit)
    for of_a_mount in np.split(np.arange(len(columns)), np.flatnonzero(np.diff(mounts)) + 1):
        if len(of_a_mount) > 1:
            program.require(((column, 1) for column in of_a_mount.tolist()), most=1)
    for servers in options.serves[np.ix_(columns, asked)].T:
        terms = [(column, 1) for column in np.flatnonzero(servers).tolist()]
        program.require([*terms, (program.choice(penalty), 1)], least=1)
    return program


def _worth_keeping(options: Options, asked: Bools) -> Ints:
    """Return the options that no other of the same mount outdoes on these targets."""
    serves = options.serves[:, asked]
    keys = np.column_stack(
        [options.mounts.astype(">u4")[:, None].view(np.uint8), np.packbits(serves, axis=1)]
    )
    keys = np.ascontiguousarray(keys)
    distinct = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True)[1]
    groups = np.split(distinct, np.flatnonzero(np.diff(options.mounts[distinct])) + 1)
    return np.concatenate([group[maximal_rows(serves[group])] for group in groups])
