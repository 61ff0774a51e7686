"""Running the annealing: its phases, its temperatures and its clock."""

import math
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ptzd.planning.best.anneal_layout import Model, State
from ptzd.planning.best.anneal_loop import CENTRE, RESTORE, SEARCH, run
from ptzd.planning.best.anneal_packing import Packing
from ptzd.planning.best.budget import Budget
from ptzd.planning.gentle import AIM
from ptzd.planning.geometry.views import View
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem

_CHAINS = 2
"""Fixed, so that a seed gives the same plan on any number of cores."""
_ROUNDS_PER_SECOND = 200_000
_ROUNDS_PER_TARGET = 40_000
_SHORTEST_SLICE, _LONGEST_SLICE = 400, 4_000
"""Rounds between two looks at the clock. A short search still needs many steps to cool in."""
_SLICES = 100
_MOST_CAMERAS_READ_TWICE = 30


@dataclass(frozen=True)
class _Phase:
    share: float
    hot: float
    cold: float
    descending: bool


_PHASES = (_Phase(0.7, 0.35, 0.09, descending=True), _Phase(0.3, 0.03, 0.001, descending=False))
# Costs and temperatures are in units of one lost target.
_MEAN_WEIGHT = 0.15
_SLOPE = 0.8
_STEP = 0.08


def anneal(problem: Problem, start: Mapping[str, Tour], budget: Budget) -> list[dict[str, list[View]]]:
    """Search from `start`, which must show every target that can be seen, and return each chain's routes.

    Only the leader's are returned where reading them all out would cost search time.
    """
    packing = Packing(problem)
    states = [packing.state(start, budget.seed * _CHAINS + chain) for chain in range(_CHAINS)]
    began = time.monotonic()
    run(packing.model, states[0], SEARCH, 0)
    if (compiling := time.monotonic() - began) > 2:  # done once per installation, and not counted
        budget = budget.keeping(-compiling)
    rounds = _rounds(len(packing.model.targets), budget.seconds)
    gentle = problem.site.planning.pace == "gentle"
    with ThreadPoolExecutor(_CHAINS) as threads:
        list(threads.map(lambda state: _run_chain(packing.model, state, rounds, budget, gentle), states))
    if len(packing.names) > _MOST_CAMERAS_READ_TWICE:
        states = [min(states, key=lambda state: state.status[["best_worst", "best_cost"]].item())]
    return [packing.routes(state.best) for state in states]


def _rounds(targets: int, seconds: float) -> int:
    """Return the rounds that a modest machine does in the time that start-up and views leave.

    No clock is read, so the result repeats.
    """
    searching = max(seconds / 4, seconds - 0.9 - 0.0008 * targets)
    return int(min(_ROUNDS_PER_TARGET * targets, _ROUNDS_PER_SECOND * searching))


def _run_chain(model: Model, state: State, rounds: int, budget: Budget, gentle: bool) -> None:
    status = state.status.view(np.recarray)[0]
    available = budget.left
    status.limit = 1.0
    status.floor = AIM if gentle else 1e-9
    status.slope = _SLOPE
    status.step = _STEP
    status.mean_weight = _MEAN_WEIGHT
    run(model, state, RESTORE, 0)
    status.best_worst = state.standing["lateness"].max()
    later = 1.0
    size = min(max(rounds // _SLICES, _SHORTEST_SLICE), _LONGEST_SLICE)
    for phase in _PHASES:
        later -= phase.share
        _begin(model, state, phase, gentle)
        for progress in _progress(math.ceil(rounds * phase.share / size), budget.keeping(later * available)):
            if phase.descending and status.best_worst <= status.floor:
                break
            status.temperature = phase.hot * (phase.cold / phase.hot) ** progress
            run(model, state, SEARCH, size)
    status.limit = max(status.floor, status.best_worst * (1 + 1e-9))
    run(model, state, RESTORE, 0)
    run(model, state, CENTRE, 0)


def _begin(model: Model, state: State, phase: _Phase, gentle: bool) -> None:
    status = state.status.view(np.recarray)[0]
    status.descending = phase.descending
    status.best_cost = math.inf
    status.limit = max(status.floor, status.best_worst * (1 + 1e-9))
    if not phase.descending:
        state.standing["weight"], status.step = 1e3, 1.0
        if gentle:
            status.mean_weight = 0.002
            status.move_weight = 0.1 / np.median(model.links["urgency"])
    run(model, state, RESTORE, 0)


def _progress(slices: int, budget: Budget) -> Iterator[float]:
    """Yield the progress from 0 to 1, once for each slice.

    It goes by the work done, which repeats from run to run, and by the clock once that is too slow.
    """
    available = budget.left
    for done in range(slices):
        if (left := budget.left) <= 0:
            return
        yield max(done / slices, 1 - 1.1 * left / available)
