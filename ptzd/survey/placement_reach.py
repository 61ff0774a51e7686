"""What a resting camera can bring into view in time: TADPTZ's time-aware coverage zone, in three dimensions."""

import math
from dataclasses import dataclass

import numpy as np

from ptzd.planning.geometry.sight import Sight
from ptzd_calibration.rotations import Bools, Floats, bearings, turned, wrapped
from ptzd_drivers import Head


@dataclass(frozen=True)
class Leeway:
    """How far each axis gets in the time allowed."""

    pan: float
    tilt: float
    zoom: float
    """A factor."""

    @classmethod
    def of(cls, head: Head, seconds: float) -> "Leeway":
        """Work out how far a head gets in so many seconds, after allowing for it to settle."""
        turning = max(0.0, seconds - head.settle - 1e-9)
        pan, tilt = (min(turning * speed, head.max_step, 720) for speed in (head.pan_speed, head.tilt_speed))
        log_zoom = turning / head.seconds_per_log_zoom if head.seconds_per_log_zoom else math.inf
        return cls(pan, tilt, math.exp(min(log_zoom, math.log(head.zoom))) if turning else 1.0)


def reached_from(sight: Sight, rests: Floats, leeway: Leeway) -> Bools:
    """Return which targets can be shown in time, with one row per resting pose.

    Each yes rests on a pose in reach that passes the true test of a view.
    """
    in_view = sight.shows(rests)
    if not leeway.pan:
        return in_view
    poses = _nearest_looks(sight, rests, leeway)
    shown = sight.frames(poses) & (sight.needs <= poses[..., 2])
    if sight.guard:
        shown[shown] = sight.guard.allows(poses[shown])
        shown &= sight.guard.allows(rests)[:, None]
    return np.asarray(in_view | shown)


def widest_zoom(sight: Sight, resting: Floats, leeway: Leeway) -> Floats:
    """Return, for each target, the widest zoom in reach that gives enough detail, or else the longest.

    A wider picture holds all that a narrower one does.
    """
    most = np.minimum(resting * leeway.zoom, sight.head.zoom)
    return np.asarray(np.minimum(np.maximum(sight.min_zooms, resting / leeway.zoom), most))


def toward(wanted: Floats, rest: Floats, leeway: float, travel: tuple[float, float]) -> Floats:
    """Return the angles nearest to `wanted` that lie within `leeway` of the rest, and within the travel."""
    return np.asarray(np.clip(np.clip(wanted, rest - leeway, rest + leeway), *travel))


def _nearest_looks(sight: Sight, rests: Floats, leeway: Leeway) -> Floats:
    pan, tilt, zoom = rests.T[..., None]
    bearing = bearings(sight.points)[0]
    shortest = wrapped(bearing, pan)
    # A dead arc may bar the short way round.
    ways = np.array([shortest, shortest - 360, shortest + 360])
    ways = toward(ways, pan, leeway.pan, sight.head.pan or (-math.inf, math.inf))
    closest = np.abs(wrapped(ways - bearing)).argmin(axis=0)
    pans = np.take_along_axis(ways, closest[None], axis=0)[0]
    _, ahead, up = turned(sight.points, pans, 0.0)
    tilts = toward(np.degrees(np.arctan2(up, ahead)), tilt, leeway.tilt, sight.head.tilt)
    return np.stack([pans, tilts, widest_zoom(sight, zoom, leeway)], axis=-1)
