"""The sweep's inner loop. `sweep.py` has the method.

A tilt stands as the tangent of its half, which keeps the order and needs no trigonometry.
"""

import math
from typing import NamedTuple

import numpy as np

from ptzd.planning.compiler import Kernel
from ptzd_calibration.rotations import Bools, Floats, Ints

_FINEST_PAN = 1e-3
_DEEPEST = 24


class Scratch(NamedTuple):
    """The arrays that the sweep works in. A column stands for the anchor or one of its neighbours."""

    columns: Ints
    local: Floats
    sets: Bools
    aims: Floats
    low: Floats
    high: Floats
    pans: Floats
    members: Ints


def scratch_for(room: int, columns: int) -> Scratch:
    """Make room for that many sets, of at most that many targets."""
    return Scratch(
        columns=np.empty(columns, np.int64),
        local=np.empty((columns, 5)),
        sets=np.empty((room, columns), bool),
        aims=np.empty((room, 2)),
        low=np.empty((_DEEPEST, columns)),
        high=np.empty((_DEEPEST, columns)),
        pans=np.empty(_DEEPEST),
        members=np.empty(columns, np.int64),
    )


def _intervals(local: Floats, lens: Floats, pan: float, low: Floats, high: Floats) -> None:
    """Fill in each target's tilts at this pan, cut to the first target's and to the head's travel.

    An empty interval runs from +inf to -inf.
    """
    sin_pan, cos_pan = math.sin(math.radians(pan)), math.cos(math.radians(pan))
    sin_across, cos_across, sin_upward, cos_upward = lens[0], lens[1], lens[2], lens[3]
    floor, ceiling = lens[4], lens[5]
    for index in range(len(local)):
        low[index], high[index] = math.inf, -math.inf
        x, y, up, radius = local[index, 0], local[index, 1], local[index, 2], local[index, 4]
        ahead = x * sin_pan + y * cos_pan
        arm = math.sqrt(ahead * ahead + up * up) + 1e-12
        sideways = local[index, 3] + abs(x * cos_pan - y * sin_pan) * cos_across
        if floor <= ceiling and sideways <= arm * sin_across and radius <= arm * sin_upward:
            # Tilting swings it round a circle of radius `arm`. The sides and the lids each allow an arc of that.
            size = max(-1.0, radius / arm)
            cos = max(
                sideways / (arm * sin_across), cos_upward * math.sqrt(1 - size * size) + sin_upward * size
            )
            sin = math.sqrt(max(0.0, 1 - cos * cos))
            first = max(floor, (up * cos - ahead * sin) / (arm + ahead * cos + up * sin + 1e-300))
            last = min(ceiling, (up * cos + ahead * sin) / (arm + ahead * cos - up * sin + 1e-300))
            if ahead > -arm * cos and first <= last:
                low[index], high[index] = first, last
        if index == 0:
            floor, ceiling = low[0], high[0]


def _changes(low: Floats, high: Floats, left: int, right: int, shown: Ints) -> tuple[bool, bool, bool]:
    """Return whether, between two samples, an overlap is lost, one is gained, and a target comes or goes."""
    count = 0
    comes = goes = False
    for index in range(len(shown)):
        before, after = low[left, index] < math.inf, low[right, index] < math.inf
        comes |= after and not before
        goes |= before and not after
        if before and after:
            shown[count] = index
            count += 1
    loses, gains = goes, comes
    for first in shown[:count]:
        if loses and gains:
            break
        for second in shown[:count]:
            before, after = low[left, first] <= high[left, second], low[right, first] <= high[right, second]
            loses |= before and not after
            gains |= after and not before
    return loses, gains, comes or goes


def _keep_sets(
    low: Floats, high: Floats, pan: float, sets: Bools, aims: Floats, count: int, members: Ints
) -> int:
    """Add the sets that share a tilt at this pan, unless a set so far holds them. Return the new count."""
    for lowest in range(len(members)):
        if low[lowest] == math.inf:
            continue
        size = 0
        top = next_low = math.inf
        for other in range(len(members)):
            if low[other] > low[lowest]:
                next_low = min(next_low, low[other])
            elif high[other] >= low[lowest]:
                members[size] = other
                size += 1
                top = min(top, high[other])
        if next_low > top and count < len(sets) and not _is_held(members, size, sets, count):
            for column in range(len(members)):
                sets[count, column] = False
            for position in range(size):
                sets[count, members[position]] = True
            aims[count, 0], aims[count, 1] = pan, math.degrees(math.atan(low[lowest]) + math.atan(top))
            count += 1
    return count


def _is_held(members: Ints, size: int, sets: Bools, count: int) -> bool:
    for row in range(count - 1, -1, -1):
        position = size - 1
        while position >= 0 and sets[row, members[position]]:
            position -= 1
        if position < 0:
            return True
    return False


def _sweep_window(
    local: Floats,
    lens: Floats,
    start: float,
    end: float,
    samples: int,
    refine: bool,
    scratch: Scratch,
    count: int,
) -> int:
    """Add the sets found between two pans, and return the new count.

    Row 0 is the left end of the stretch in hand, and the later rows are a stack of right ends.
    """
    low, high, pans, sets, aims = scratch.low, scratch.high, scratch.pans, scratch.sets, scratch.aims
    members = scratch.members[: len(local)]
    step = (end - start) / samples
    pans[0] = start
    _intervals(local, lens, start, low[0], high[0])
    for sample in range(1, samples + 1 if step else 1):
        top = 1
        pans[1] = min(end, start + sample * step)
        _intervals(local, lens, pans[1], low[1], high[1])
        while top:
            loses, gains, crosses_a_side = _changes(low, high, 0, top, members)
            width = pans[top] - pans[0]
            at_edge = (low[0, 0] < math.inf) != (low[top, 0] < math.inf)
            hides = (loses and gains) or at_edge or (crosses_a_side and width > 0.2 * step)
            if refine and hides and width > _FINEST_PAN and top + 1 < _DEEPEST:
                top += 1
                pans[top] = pans[0] + width / 2
                _intervals(local, lens, pans[top], low[top], high[top])
                continue
            if loses:
                count = _keep_sets(low[0], high[0], pans[0], sets, aims, count, members)
            pans[0] = pans[top]
            for index in range(len(local)):
                low[0, index], high[0, index] = low[top, index], high[top, index]
            top -= 1
    return _keep_sets(low[0], high[0], pans[0], sets, aims, count, members)


def _sweep(
    spheres: Floats,
    lenses: Floats,
    near: Bools,
    windows: Floats,
    samples: int,
    refine: bool,
    poses: Floats,
    found: Bools,
    scratch: Scratch,
) -> int:
    """Fill `poses` and `found`, and return the number of rows used, or -1 if they have too few.

    A window is an anchor, the first and last pan, and the degrees by which to forgive a miss. Higher anchors
    come first, so that every set which could hold one of an anchor's is known by then.
    """
    sets = scratch.sets
    total = 0
    row = 0
    while row < len(windows):
        anchor = int(windows[row, 0])
        columns = scratch.columns[: _list_columns(anchor, near[anchor], scratch.columns)]
        local = scratch.local[: len(columns)]
        for index, column in enumerate(columns):
            forgiven = spheres[column, 5] * math.radians(windows[row, 3])
            for part in range(5):
                local[index, part] = spheres[column, part] - (forgiven if part >= 3 else 0.0)
        known = 0
        for earlier in range(total):
            if found[earlier, anchor]:
                for index, column in enumerate(columns):
                    sets[known, index] = found[earlier, column]
                known += 1
        count = known
        while row < len(windows) and windows[row, 0] == anchor:
            start, end = windows[row, 1], windows[row, 2]
            count = _sweep_window(local, lenses[anchor], start, end, samples, refine, scratch, count)
            row += 1
        if count == len(sets) or total + count - known > len(found):
            return -1
        total = _publish(scratch, known, count, columns, lenses[anchor, 6], poses, found, total)
    return total


def _list_columns(anchor: int, near: Bools, columns: Ints) -> int:
    """List the anchor and then its neighbours, and return how many they are."""
    columns[0] = anchor
    count = 1
    for target in range(len(near)):
        if near[target]:
            columns[count] = target
            count += 1
    return count


def _publish(
    scratch: Scratch,
    first: int,
    count: int,
    columns: Ints,
    zoom: float,
    poses: Floats,
    found: Bools,
    total: int,
) -> int:
    """Add to `found` those of an anchor's sets that no later one holds, and return the new total."""
    sets, aims, members = scratch.sets, scratch.aims, scratch.members
    for row in range(first, count):
        size = 0
        for column in range(len(columns)):
            if sets[row, column]:
                members[size] = column
                size += 1
        if not _is_held(members, size, sets[row + 1 :], count - row - 1):
            for member in members[:size]:
                found[total, columns[member]] = True
            poses[total, 0], poses[total, 1], poses[total, 2] = aims[row, 0], aims[row, 1], zoom
            total += 1
    return total


SWEEP = Kernel(_sweep, [_intervals, _changes, _keep_sets, _is_held, _sweep_window, _list_columns, _publish])
