"""Views for a camera with too many targets to list every maximal set."""

import numpy as np

from ptzd.planning.geometry.centre import within_travel
from ptzd.planning.geometry.sight import Sight
from ptzd.planning.geometry.sweep import sweep
from ptzd_calibration.rotations import Bools, Floats, bearings, wrapped

_OFFSETS = np.array(
    [(pan, tilt) for pan in (0, -0.45, 0.45, -0.9, 0.9) for tilt in (0, -0.45, 0.45, -0.9, 0.9)]
)
_KEPT_PER_ANCHOR = 3


def thinned_sweep(sight: Sight) -> tuple[Floats, Bools]:
    """Return a few well-filled views round each target that no earlier view shows. No target is lost."""
    count = len(sight.names)
    zooms = sight.min_zooms
    directions = sight.points / sight.distances[:, None]
    turn, rise = bearings(directions)
    if sight.head.pan:
        middle = sum(sight.head.pan) / 2
        turn = wrapped(turn, middle)
    unshown = np.ones(count, bool)
    poses = [np.empty((0, 3))]
    members = [np.empty((0, count), bool)]
    for anchor in np.lexsort((turn, -zooms)):
        if not unshown[anchor]:
            continue
        zoom = zooms[anchor]
        near = np.flatnonzero(
            directions @ directions[anchor] >= np.cos(2 * sight.frustum.half_diagonal(zoom))
        )
        local = sight.only(near)
        anchor_column = np.searchsorted(near, anchor)
        aims = (turn[anchor], rise[anchor]) + _OFFSETS * np.degrees(sight.frustum.half_angles(zoom))
        tries = within_travel(sight, np.column_stack([aims, np.full(len(aims), zoom)]))
        shown = local.shows(tries)
        if not shown[:, anchor_column].any():
            tries, _ = sweep(sight.only(np.array([anchor])), np.zeros((1, 1), bool))
            shown = local.shows(tries)
        gains = (shown & unshown[near]).sum(axis=1) * shown[:, anchor_column]
        best = np.argsort(-gains, kind="stable")[: min(_KEPT_PER_ANCHOR, np.count_nonzero(gains))]
        rows = np.zeros((len(best), count), bool)
        rows[:, near] = shown[best]
        unshown &= ~rows[:1].any(axis=0)
        poses.append(tries[best])
        members.append(rows)
    return np.concatenate(poses), np.concatenate(members)
