"""The inner loop of the bound on visit rates. `worst_bound.py` has the proof."""

import math
from typing import NamedTuple

import numpy as np

from ptzd.planning.compiler import Kernel
from ptzd_calibration.rotations import Floats, Ints

_NEGLIGIBLE = 1e-7
_BISECTIONS = 14


class Scratch(NamedTuple):
    """The arrays that the loop works in."""

    weights: Floats
    mean: Floats
    served: Floats
    sums: Floats
    shares: Floats
    best: Floats


def scratch_for(targets: int, views: int, cameras: int) -> Scratch:
    """Allocate the loop's arrays, which a kernel cannot do for itself."""
    return Scratch(
        weights=np.empty(targets),
        mean=np.empty(targets),
        served=np.empty(targets),
        sums=np.empty((views, 2)),
        shares=np.empty(views),
        best=np.empty(cameras),
    )


def _total(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


def _sum_views(weights: Floats, gaps: Floats, members: Ints, view_ends: Ints, sums: Floats) -> None:
    """Fill `sums` with each view's targets' weight, and their weight times `max_gap`."""
    for view in range(len(sums)):
        plain = timed = 0.0
        for target in members[view_ends[view] : view_ends[view + 1]]:
            plain += weights[target]
            timed += weights[target] * gaps[target]
        sums[view, 0], sums[view, 1] = plain, timed


def _worth(sums: Floats, view: int, dwell: float, settle: float, lateness: float) -> tuple[float, bool]:
    """Return the most that a second on this view spares, and whether visiting beats standing still."""
    visiting = (dwell * sums[view, 0] + lateness * sums[view, 1]) / (dwell + settle)
    return max(visiting, sums[view, 0]), visiting > sums[view, 0]


def _supply(
    sums: Floats, camera_ends: Ints, dwell: float, settles: Floats, lateness: float, best: Floats
) -> float:
    for camera in range(len(settles)):
        best[camera] = 0.0
        for view in range(camera_ends[camera], camera_ends[camera + 1]):
            best[camera] = max(best[camera], _worth(sums, view, dwell, settles[camera], lateness)[0])
    return _total(best)


def _raise_bound(
    members: Ints,
    view_ends: Ints,
    camera_ends: Ints,
    gaps: Floats,
    dwell: float,
    settles: Floats,
    ceiling: float,
    rounds: int,
    proof: Floats,
    scratch: Scratch,
) -> float:
    """Shift weight to the targets that the cameras' best choices leave short, and return the bound.

    `proof` gets the best weights.
    """
    weights, mean, served, sums, _, best = scratch
    total = _total(proof)
    for target in range(len(proof)):
        weights[target] = mean[target] = proof[target] / total
    bound = 0.0
    for number in range(rounds):
        if number % 10 == 0 or number == rounds - 1:
            _sum_views(mean, gaps, members, view_ends, sums)
            low, high = bound, ceiling
            if _supply(sums, camera_ends, dwell, settles, low, best) < _total(mean) * (1 - 1e-9):
                for _ in range(_BISECTIONS):
                    middle = (low + high) / 2
                    short = _supply(sums, camera_ends, dwell, settles, middle, best) < _total(mean) * (
                        1 - 1e-9
                    )
                    low, high = (middle, high) if short else (low, middle)
                bound = low
                for target in range(len(proof)):
                    proof[target] = mean[target]
        aim = max(1.02 * bound, 0.3 * ceiling * (1 - 4 * number / rounds))
        cooling = 0.03 ** (number / rounds)
        _sum_views(weights, gaps, members, view_ends, sums)
        _supply(sums, camera_ends, dwell, settles, aim, best)
        _serve(scratch, members, view_ends, camera_ends, gaps, dwell, settles, aim, 0.25 * cooling)
        for target in range(len(weights)):
            weights[target] *= math.exp(0.5 * math.sqrt(cooling) * max(-1.0, 1 - served[target]))
            weights[target] = max(weights[target], _NEGLIGIBLE)
        total = _total(weights)
        for target in range(len(weights)):
            weights[target] /= total
            mean[target] += (weights[target] - mean[target]) * 0.2
    return bound


def _serve(
    scratch: Scratch,
    members: Ints,
    view_ends: Ints,
    camera_ends: Ints,
    gaps: Floats,
    dwell: float,
    settles: Floats,
    aim: float,
    softness: float,
) -> None:
    """Work out the share of each target's time that is spared, if each camera spreads itself over its best views."""
    _, _, served, sums, shares, best = scratch
    served[:] = 0.0
    for camera in range(len(settles)):
        total = 0.0
        for view in range(camera_ends[camera], camera_ends[camera + 1]):
            behind = (
                1 - _worth(sums, view, dwell, settles[camera], aim)[0] / (best[camera] + 1e-300)
            ) / softness
            shares[view] = math.exp(-behind) if behind < 8 else 0.0
            total += shares[view]
        for view in range(camera_ends[camera], camera_ends[camera + 1]):
            if shares[view]:
                visiting = _worth(sums, view, dwell, settles[camera], aim)[1]
                for target in members[view_ends[view] : view_ends[view + 1]]:
                    spared = (dwell + aim * gaps[target]) / (dwell + settles[camera]) if visiting else 1.0
                    served[target] += spared * shares[view] / total


RAISE_BOUND = Kernel(_raise_bound, [_total, _sum_views, _worth, _supply, _serve])
