"""G-EFA's sweep over zoom, pan and tilt.

Each target in turn anchors the zoom at the least that it needs, and joins only targets that need no more.
At one pan, each target is in view for an interval of tilt, and the sets shown together are the intervals that
share a point. Those sets change only where two intervals start or stop overlapping. So a stretch of pan is
halved while it holds both a start and a stop, for there a set can hide that neither of its ends shows.
So are the stretches where a target enters or leaves by a side, since its interval changes fastest there.
"""

import numpy as np

from ptzd.planning.geometry.sight import Sight
from ptzd.planning.geometry.sweep_kernel import SWEEP, scratch_for
from ptzd_calibration.frustum import Frustum
from ptzd_calibration.rotations import Bools, Floats, Ints, bearings

_SAMPLES = 16
_GENEROUS_SAMPLES = 160
_HAIR = 1e-4  # degrees
_WIDEST_WINDOW = 90.0  # degrees of pan that the first samples are spread over, at most


def neighbours(sight: Sight) -> Bools:
    """Return a mask whose row i has the targets that rank below anchor i and could share its picture."""
    zooms = sight.min_zooms
    directions = sight.points / sight.distances[:, None]
    rank = np.argsort(_by_rank(sight))
    within = directions @ directions.T >= np.cos(2 * sight.frustum.half_diagonal(zooms))[:, None]
    return np.asarray(within & (rank[None, :] < rank[:, None]))


def sweep(
    sight: Sight, near: Bools, *, compiled: bool = False, generous: bool = False
) -> tuple[Floats, Bools]:
    """Return poses, and the maximal set of targets in each.

    An overlap that starts and stops between two samples is missed. A `generous` sweep misses none, as it
    forgives half a sample's turn. Its sets may not all be real.
    """
    samples = _GENEROUS_SAMPLES if generous else _SAMPLES
    zooms = sight.min_zooms
    across, upward = sight.frustum.half_angles(zooms)
    floor, ceiling = (np.full(len(zooms), np.tan(np.radians(end) / 2)) for end in sight.head.tilt)
    lenses = np.column_stack(
        [np.sin(across), np.cos(across), np.sin(upward), np.cos(upward), floor, ceiling, zooms]
    )
    spheres = np.ascontiguousarray(np.column_stack([sight.points, sight.radii, sight.distances]))
    windows = _windows(sight, 1 / (2 * samples) if generous else 0.0)
    kernel = SWEEP.compiled if compiled else SWEEP.plain
    room = 64 + 8 * len(zooms)
    while True:
        poses = np.zeros((room, 3))
        members = np.zeros((room, len(zooms)), bool)
        count = kernel(
            spheres,
            np.ascontiguousarray(lenses),
            np.ascontiguousarray(near),
            windows,
            samples,
            not generous,
            poses,
            members,
            scratch_for(room, 1 + int(near.sum(axis=1).max())),
        )
        if count >= 0:
            return poses[:count], members[:count]
        room *= 4


def pan_reach(frustum: Frustum, rise: Floats, zoom: Floats) -> Floats:
    """Return how many degrees the pan can be off a point's bearing, with the point still in the picture."""
    across, upward = frustum.half_angles(zoom)
    sine = np.sin(across) / np.maximum(np.cos(np.radians(rise)), 1e-12)
    over_the_pole = (sine >= 1) | (np.abs(rise) + np.degrees(upward) >= 90)
    return np.where(over_the_pole, 180.0, np.degrees(np.arcsin(np.minimum(sine, 1))))


def _by_rank(sight: Sight) -> Ints:
    return np.lexsort((bearings(sight.points)[0], sight.min_zooms))


def _windows(sight: Sight, forgiven: float) -> Floats:
    """Return the stretches of pan, within the head's travel, where each anchor can be in the picture."""
    turn, rise = bearings(sight.points)
    reach = pan_reach(sight.frustum, rise, sight.min_zooms) + _HAIR
    pieces = np.where(2 * reach <= _WIDEST_WINDOW, 1, 2 * np.ceil(reach / _WIDEST_WINDOW)).astype(int)
    travel = sight.head.pan
    anchors = _by_rank(sight)[::-1]
    anchors, shifts, piece = (
        grid.ravel()
        for grid in np.meshgrid(
            anchors, (-360, 0, 360) if travel else (0,), np.arange(pieces.max()), indexing="ij"
        )
    )
    width = (2 * reach / pieces)[anchors]
    start = turn[anchors] + shifts - reach[anchors] + piece * width
    low, high = travel or (-np.inf, np.inf)
    windows = np.column_stack(
        [anchors, np.maximum(start, low), np.minimum(start + width, high), forgiven * width]
    )
    return np.ascontiguousarray(windows[(piece < pieces[anchors]) & (windows[:, 1] <= windows[:, 2])])
