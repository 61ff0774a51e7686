"""Views for a camera that must keep privacy zones out of its picture."""

from dataclasses import replace
from itertools import product

import numpy as np

from ptzd.planning.geometry.centre import Slack, within_travel
from ptzd.planning.geometry.sight import Sight
from ptzd_calibration.rotations import Floats

_SHIFTS = np.array(sorted(product(np.linspace(-0.96, 0.96, 9), repeat=2), key=lambda shift: np.hypot(*shift)))
_ZOOMS = (1.0, 1.4, 2.0, 3.5, 6.0)


def allowed_near(sight: Sight, poses: Floats) -> Floats:
    """Return the poses that show no zone, and allowed ones near each pose that does.

    Those near one pose each show another set of targets.
    """
    assert sight.guard
    unguarded = replace(sight, guard=None)
    allowed = sight.guard.allows(poses)
    found = [poses[allowed]]
    refused = poses[~allowed]
    members = unguarded.shows(refused)
    refused = refused[members.any(axis=1)]
    members = members[members.any(axis=1)]
    for (pan, tilt, _), least in zip(
        refused, Slack(sight, members).min_zoom if len(refused) else (), strict=True
    ):
        tries = []
        for zoom in np.unique(np.minimum(least * np.array(_ZOOMS), sight.head.zoom)):
            aims = (pan, tilt) + _SHIFTS * np.degrees(sight.frustum.half_angles(zoom))
            tries.append(np.column_stack([aims.round(4), np.full(len(aims), np.ceil(zoom * 1e4) / 1e4)]))
        grid = within_travel(sight, np.concatenate(tries))
        grid = grid[sight.guard.allows(grid)]
        first_to_show = {
            row.tobytes(): index for index, row in reversed(list(enumerate(unguarded.shows(grid))))
        }
        found.append(grid[[first_to_show[shown] for shown in sorted(first_to_show)]])
    return np.concatenate(found)
