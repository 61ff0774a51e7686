"""The compiled search loop.

While descending, the limit sits just below the best worst lateness so far. Targets over it are penalised, more
the longer they stay there, until none is; then the limit drops again. After that the limit stays, and the
search works on the mean, or on the number of moves.
"""

import math

from ptzd.planning.best.anneal_geometry import slide
from ptzd.planning.best.anneal_layout import HELPERS, MOST_TOUCHED, Model, State, compiled
from ptzd.planning.best.anneal_ledger import below, commit, copy_tour, random, retime, touch, undo
from ptzd.planning.best.anneal_moves import drop, nudge, reorder, serve
from ptzd.planning.compiler import Kernel

RESTORE, SEARCH, CENTRE = range(3)
_DESCENT = 0.997
_WEIGHT_GAIN = 0.05
_WEIGHT_DECAY = 0.998
_BOOKKEEPING_EVERY = 200


@compiled
def _list_violations(state: State) -> None:
    status = state.status[0]
    status.listed = 0
    for target in range(len(state.standing)):
        standing = state.standing[target]
        late = standing.lateness > status.limit
        if late:
            state.violated[status.listed] = target
            status.listed += 1
        if status.descending:
            standing.weight = 1 + (standing.weight - 1) * _WEIGHT_DECAY + (_WEIGHT_GAIN if late else 0.0)
    status.violations = status.listed


@compiled
def _keep_if_best(model: Model, state: State) -> None:
    """Save the tours if they are the best so far. Call this only when nothing is over the limit."""
    status = state.status[0]
    worst = 0.0
    cost = 0.0
    for standing in state.standing:
        worst = max(worst, standing.lateness)
        cost = cost + standing.lateness
    cost *= status.mean_weight / status.limit
    for index in range(len(model.cameras)):
        cost += status.move_weight * state.rates[index]
    if not status.descending and cost >= status.best_cost:
        return
    status.best_worst = worst
    status.best_cost = cost
    for index in range(len(model.cameras)):
        copy_tour(state.tours, index, state.best, index, model.cameras[index].words)
    if status.descending and worst > status.floor:
        status.limit = max(status.floor, worst * _DESCENT)
        _list_violations(state)


@compiled
def _newly_lost(model: Model, state: State) -> int:
    """Return a target that the move so far has pushed over the limit by taking it out of a tour, or -1."""
    status = state.status[0]
    start = below(status, status.changes)
    for step in range(status.changes):
        change = state.journal[(start + step) % status.changes]
        target = model.links[change.link].target
        if (
            change.target_lateness <= status.limit < state.standing[target].lateness
            and state.lateness[change.link] > 1e9
        ):
            return int(target)
    return -1


@compiled
def _try_a_move(model: Model, state: State) -> None:
    status = state.status[0]
    target = below(status, len(model.targets))
    if status.listed and random(status) < 0.5:
        target = state.violated[below(status, status.listed)]
    target_record = model.targets[target]
    index = model.links[
        model.links_of_target[target_record.first_link + below(status, target_record.links)]
    ].camera
    count = state.tours.counts[index]
    choice = random(status)
    if choice < 0.45 or count == 0:
        serve(model, state, target)
    elif choice < 0.6 or count == 1:
        drop(model, state, index)
    elif choice < 0.9 or count == 2:
        nudge(model, state, index)
    else:
        reorder(model, state, index)
    if random(status) < 0.5:
        for _ in range(MOST_TOUCHED - 2):
            lost = _newly_lost(model, state)
            if lost < 0:
                break
            serve(model, state, lost)


@compiled
def _search(model: Model, state: State, rounds: int) -> None:
    status = state.status[0]
    spacing = 1 + len(model.targets) // 50  # looking for a new best reads every target
    for number in range(rounds):
        violations = status.violations
        _try_a_move(model, state)
        if status.delta <= -status.temperature * math.log(1e-300 + random(status)):
            commit(status)
        else:
            undo(model, state, violations)
        if status.violations == 0 and (violations or number % spacing == 0):
            _keep_if_best(model, state)
        if number % _BOOKKEEPING_EVERY == 0:
            _list_violations(state)


@compiled
def _restore(model: Model, state: State) -> None:
    for index in range(len(model.cameras)):
        copy_tour(state.best, index, state.tours, index, model.cameras[index].words)
        retime(model, state, index)
        commit(state.status[0])
    _list_violations(state)


@compiled
def _centre_for_free(model: Model, state: State, index: int, stop: int) -> None:
    """Give back slack on each axis, as far as that puts no target over the worst lateness."""
    camera = model.cameras[index]
    status = state.status[0]
    trial = state.trial
    pose = state.tours.poses[index, stop]
    keep = state.tours.bits[index, stop]
    for axis in (0, 1, 2, 0, 1):
        middle = 0.0
        reach = 0.3 if axis == 2 else 115 * camera.half_width * math.exp(-pose[2])
        for side in (-1, 1):
            trial[0], trial[1], trial[2] = pose[0], pose[1], pose[2]
            slide(camera, model.links, trial, axis, pose[axis] + side * reach, keep, 10)
            middle += trial[axis] / 2
        for share in (1.0, 0.5, 0.25):
            violations = status.violations
            touch(model, state, index)
            slide(camera, model.links, pose, axis, pose[axis] + share * (middle - pose[axis]), keep, 0)
            retime(model, state, index)
            if status.violations <= violations:
                commit(status)
                break
            undo(model, state, violations)


def _anneal(model: Model, state: State, job: int, rounds: int) -> None:
    if job == RESTORE:
        _restore(model, state)
    elif job == SEARCH:
        _search(model, state, rounds)
    else:
        for index in range(len(model.cameras)):
            for stop in range(state.best.counts[index] if model.cameras[index].slides else 0):
                _centre_for_free(model, state, index, stop)
            copy_tour(state.tours, index, state.best, index, model.cameras[index].words)


run = Kernel(_anneal, HELPERS, inline=True).compiled
