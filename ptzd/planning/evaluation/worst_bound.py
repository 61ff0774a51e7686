"""A worst lateness that no plan can beat, if it is to see the same targets.

Suppose that a plan's worst lateness is L. A visit spares a target its stay, and a gap of at most L times its `max_gap`
after it. Visits must spare all of the target's time. A visit costs its camera the stay and at least the `settle`.

Give the targets any weights. Then a second of a camera's time spares at most the weight of its best view if it stands
still, or that weight times (dwell + gap) / (dwell + settle) if it tours. If that, summed over the cameras, is less than
all the weight, L is impossible. This is the dual of a linear program over visit rates. Any weights give a proof, so
the search for good ones can stop at any time. Where there is time, the program is solved exactly.
The last step uses views that hold every set which a camera could show.
"""

import math
import time
from functools import partial
from itertools import accumulate

import numpy as np

from ptzd.planning.compiler import NotCompiled
from ptzd.planning.evaluation.bounds import Bounds
from ptzd.planning.evaluation.rate_kernel import RAISE_BOUND, scratch_for
from ptzd.planning.evaluation.rate_program import Sets, best_weights, least_move
from ptzd.planning.geometry.sweep import sweep
from ptzd.planning.geometry.views import workable_neighbours
from ptzd.planning.plan import WorstBound
from ptzd.planning.problem import Problem
from ptzd_calibration.rotations import Floats

_WORK_PER_SECOND, _MOST_WORK = 1_000_000, 20_000_000
"""Rounds times the sizes of all views, for each second of the plan's time limit."""
_MOST_ROUNDS, _LEAST_ROUNDS = 1500, 30
_PLAIN_ROUNDS = 100
_MOST_PLAIN = 40
_COUNTS = 0.003
"""The share of the greatest weight from which a target is part of the proof."""
_MOST_IN_A_PROOF = 400
_TO_SOLVE_EXACTLY = 4.0
"""The least time limit for that, since loading the solver takes half a second from the search."""
_EXACT_SIZE_PER_SECOND = 5000
_MOST_EXACT_STEPS = 6


def worst_bound(problem: Problem, reached: float, time_limit: float, ends_at: float = math.inf) -> WorstBound:
    """Prove a worst lateness that no plan can beat.

    `reached` is that of some plan that sees every target which can be seen. The work is sized by `time_limit`, so
    that it repeats, and is cut short once the monotonic clock passes `ends_at`.
    """
    if reached <= 0 or problem.shortlist or problem.is_rough or not problem.watchers:
        return WorstBound()
    try:
        return max(
            _by_rates(problem, reached, time_limit, ends_at),
            _by_turning(problem),
            key=lambda bound: bound.lateness,
        )
    except NotCompiled:
        return _by_turning(problem)


def _by_rates(problem: Problem, reached: float, time_limit: float, ends_at: float) -> WorstBound:
    names = list(problem.watchers)
    found = {camera: [view.targets for view in views] for camera, views in problem.all_views.items()}
    plain = _size_of(found) <= _MOST_PLAIN
    most_exact = 0 if plain or time_limit < _TO_SOLVE_EXACTLY else _EXACT_SIZE_PER_SECOND * time_limit
    solve = partial(
        _solve, problem, reached, None if plain else min(_MOST_WORK, _WORK_PER_SECOND * time_limit)
    )
    _, weights = solve(found, names, np.ones(len(names)))
    counting = (
        len(names) if _size_of(found) <= most_exact else np.count_nonzero(weights >= _COUNTS * weights.max())
    )
    kept = np.argsort(-weights, kind="stable")[: min(_MOST_IN_A_PROOF, counting)]
    names = [names[index] for index in kept]
    generous = {}
    for camera in problem.site.cameras:
        if time.monotonic() > ends_at:
            return WorstBound()
        if sets := _all_sets(problem, camera, set(names), plain):
            generous[camera] = sets
    lateness, weights = solve(generous, names, weights[kept])
    seconds = min(time_limit / 3, ends_at - time.monotonic())
    if _size_of(generous) <= most_exact and seconds > 0:
        lateness, weights = _solve_exactly(problem, reached, seconds, generous, names, lateness, weights)
    order = np.argsort(-weights, kind="stable")
    binding = [names[index] for index in order if weights[index] >= 0.1 * weights.max()]
    cameras = dict.fromkeys(camera for name in binding for camera in problem.watchers[name])
    return WorstBound(lateness, tuple(cameras), tuple(binding)) if lateness else WorstBound()


def _solve_exactly(
    problem: Problem,
    reached: float,
    seconds: float,
    sets: Sets,
    names: list[str],
    lateness: float,
    weights: Floats,
) -> tuple[float, Floats]:
    """Raise a proved lateness toward the program's optimum, and return it with its weights.

    The best weights at one lateness prove a greater one, until that is the optimum.
    """
    ends_at = time.monotonic() + seconds
    for _ in range(_MOST_EXACT_STEPS):
        exact = best_weights(problem.site, sets, names, lateness, ends_at - time.monotonic())
        if exact is None:
            break
        proved, exact = _solve(problem, reached, 0.0, sets, names, exact)
        if proved <= lateness * (1 + 1e-4):
            break
        lateness, weights = proved, exact
    return lateness, weights


def _size_of(sets: Sets) -> int:
    return sum(len(view) for views in sets.values() for view in views)


def _all_sets(problem: Problem, camera: str, targets: set[str], plain: bool) -> list[frozenset[str]]:
    if problem.site.cameras[camera].presets:
        return [view.targets & targets for view in problem.views(camera) if view.targets & targets]
    sight = problem.sight(camera)
    if targets.isdisjoint(sight.names):
        return []
    sight = sight.only(np.flatnonzero([name in targets for name in sight.names]))
    if (near := workable_neighbours(sight)) is None:
        return [frozenset(sight.names)]
    return [sight.named(row) for row in sweep(sight, near, compiled=not plain, generous=True)[1]]


def _solve(
    problem: Problem, reached: float, work: float | None, sets: Sets, names: list[str], weights: Floats
) -> tuple[float, Floats]:
    """Improve the weights, and return what they prove. With no `work`, in plain Python."""
    site = problem.site
    number = {name: index for index, name in enumerate(names)}
    views = [view for camera in sets.values() for view in camera]
    members = np.fromiter((number[name] for view in views for name in view), np.int64)
    view_ends, camera_ends = (
        np.fromiter(accumulate(map(len, groups), initial=0), np.int64) for groups in (views, sets.values())
    )
    settles = np.array([least_move(site, camera) for camera in sets], float)
    gaps = np.array([site.targets[name].max_gap for name in names], float)
    kernel, rounds = RAISE_BOUND.plain, _PLAIN_ROUNDS
    if work is not None:
        kernel = RAISE_BOUND.compiled
        rounds = int(np.clip(work // max(1, len(members)), _LEAST_ROUNDS, _MOST_ROUNDS))
    proof = weights / weights.sum()
    return kernel(
        members,
        view_ends,
        camera_ends,
        gaps,
        float(site.planning.dwell),
        settles,
        float(reached),
        rounds,
        proof,
        scratch_for(len(names), len(views), len(sets)),
    ), proof


def _by_turning(problem: Problem) -> WorstBound:
    """Return the bound from turning: the turns count too between targets that only one camera can show."""
    best = WorstBound()
    targets = problem.site.targets
    for camera in {watchers[0]: None for watchers in problem.watchers.values() if len(watchers) == 1}:
        for bound in Bounds(problem, camera).tightest():
            if (lateness := bound.seconds / targets[bound.targets[0]].max_gap) > best.lateness:
                best = WorstBound(lateness, (camera,), bound.targets)
    return best
