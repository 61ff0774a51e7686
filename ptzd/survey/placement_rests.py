"""The resting poses worth trying for a camera that may turn.

At one resting zoom and tilt, each target can be reached from an interval of resting pans.
The best pans are where most intervals overlap.
"""

import numpy as np

from ptzd.planning.geometry.maximal import maximal_rows
from ptzd.planning.geometry.sight import Sight
from ptzd.survey.placement_reach import Leeway, toward, widest_zoom
from ptzd_calibration.rotations import Bools, Floats, bearings, turned

_MOST_ZOOMS = 8
_MOST_TILTS = 6
_HALVINGS = 14
_TURNS = np.array([[-360.0], [0.0], [360.0]])


def resting_poses(sight: Sight, leeway: Leeway) -> tuple[Floats, Bools]:
    """Return the resting poses worth trying, and the targets that the intervals give each."""
    zooms = _spread(np.unique(np.maximum(1.0, sight.needs / leeway.zoom * (1 + 1e-9))), _MOST_ZOOMS)
    levels = np.array([(tilt, zoom) for zoom in zooms for tilt in _tilts(sight, zoom, leeway)]).reshape(-1, 2)
    levels[:, 1] = np.minimum(levels[:, 1], sight.head.zoom)
    poses = [np.empty((0, 3))]
    members = [np.empty((0, len(sight.names)), bool)]
    for level, swing in zip(levels, _swings(sight, levels, leeway), strict=True):
        lows, highs = _pan_intervals(sight, swing, leeway)
        pans = _crowded_spots(lows.ravel(), highs.ravel())
        poses.append(np.column_stack([pans, np.tile(level, (len(pans), 1))]))
        within = (lows[:, None] <= pans[:, None]) & (pans[:, None] <= highs[:, None])
        members.append(np.logical_or.reduce(within))
    found = np.concatenate(poses), np.concatenate(members)
    kept = maximal_rows(found[1]) if len(levels) > 1 and not sight.guard else slice(None)
    return found[0][kept], found[1][kept]


def _spread(values: Floats, most: int) -> Floats:
    """Pick at most so many of the values, evenly spread, with the last among them."""
    places = np.linspace(len(values) - 1, 0, min(most, len(values))).round().astype(int)
    return np.take(values, np.unique(places))


def _tilts(sight: Sight, zoom: float, leeway: Leeway) -> Floats:
    zooms, (lowest, highest) = widest_zoom(sight, np.array(zoom), leeway), sight.head.tilt
    lows, highs = sight.frustum.tilt_intervals(
        sight.points, sight.radii.max(axis=1), bearings(sight.points)[0], zooms
    )
    possible = (sight.needs <= zooms) & (np.maximum(lows, lowest) <= np.minimum(highs, highest))
    spans = np.clip([lows[possible] - leeway.tilt, highs[possible] + leeway.tilt], lowest, highest)
    return _spread(_crowded_spots(*spans), _MOST_TILTS)


def _swings(sight: Sight, levels: Floats, leeway: Leeway) -> Floats:
    """Return the degrees of pan by which a look may miss each target and still show it, or NaN if none does."""
    bearing = bearings(sight.points)[0]
    zooms = widest_zoom(sight, levels[:, 1:], leeway)

    def shows(miss: Floats) -> Bools:
        _, ahead, up = turned(sight.points, bearing + miss, 0.0)
        tilts = toward(np.degrees(np.arctan2(up, ahead)), levels[:, :1], leeway.tilt, sight.head.tilt)
        return sight.frames(np.stack([bearing + miss, tilts, zooms], axis=-1))

    swing = np.zeros_like(zooms)
    possible = shows(swing) & (sight.needs <= zooms)
    for step in 90 / 2 ** np.arange(1, _HALVINGS + 1):
        swing += step * shows(swing + step)
    return np.where(possible, swing, np.nan)


def _pan_intervals(sight: Sight, swing: Floats, leeway: Leeway) -> tuple[Floats, Floats]:
    """Return the lowest and highest resting pans from which each target can be reached.

    There is a row for each whole turn. An interval that is empty has NaN for its ends.
    """
    middles = bearings(sight.points)[0] + _TURNS
    travel = sight.head.pan
    lows = middles - swing
    highs = middles + swing
    if travel:
        lows = np.maximum(lows, travel[0])
        highs = np.minimum(highs, travel[1])
    first, last = travel or (-180, 180)
    reachable = lows <= highs
    lows = np.maximum(lows - leeway.pan, first)
    highs = np.minimum(highs + leeway.pan, last)
    return np.where(reachable & (lows <= highs), lows, np.nan), np.where(
        reachable & (lows <= highs), highs, np.nan
    )


def _crowded_spots(lows: Floats, highs: Floats) -> Floats:
    """Return the middle of each stretch that starts where an interval opens, and ends where one closes."""
    lows, highs = lows[~np.isnan(lows)], highs[~np.isnan(lows)]
    ends = np.concatenate([lows, highs])
    order = np.argsort(ends, kind="stable")
    opens = order < len(lows)
    turning = np.flatnonzero(opens[:-1] & ~opens[1:])
    return np.asarray((ends[order[turning]] + ends[order[turning + 1]]) / 2)
