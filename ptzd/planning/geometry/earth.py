"""Where the ground itself cuts a line of sight."""

from enum import IntEnum

import numpy as np

from ptzd.site.model.globe import EARTH_RADIUS, drop
from ptzd.site.model.ground import Ground
from ptzd_calibration.rotations import Floats, Ints

REFRACTION = 1 / 7
"""Air bends a ray by this share of the earth's curve."""
_NEAR = 3000.0
"""Metres within which level ground hides nothing: it bulges by less than a kerb."""
_UNSTATED_DEPTH = 2.0
_GRAZE = 0.02
"""Metres by which a ray may touch the ground, as one that ends on it does."""
_SAMPLES_PER_CELL = 2
_COARSE_PASSES = (12, 96)
_SAMPLES_AT_ONCE = 400_000


class Cut(IntEnum):
    """The way in which the ground blocks a line of sight, if it does."""

    CLEAR = -1
    HORIZON = 0
    TERRAIN = 1
    NO_DATA = 2


def cuts(ground: Ground, viewpoints: Floats, points: Floats) -> Ints:
    """Return a `Cut` for each pair of a viewpoint and a point."""
    return (
        _by_terrain(ground, viewpoints, points) if ground.terrain else _by_curve(ground, viewpoints, points)
    )


def first_hits(ground: Ground, origin: Floats, directions: Floats, reach: float) -> Floats:
    """Return how far each unit ray goes until it meets the terrain.

    That is infinite beyond `reach`, and NaN if the data ends first.
    """
    lengths = np.linspace(0, reach, int(np.clip(_SAMPLES_PER_CELL * reach / ground.spacing, 50, 20_000)))
    starts = np.broadcast_to(origin, directions.shape)
    rays = _Rays(ground, starts, starts + reach * directions)
    room = rays.clearance(np.arange(len(directions)), lengths / reach)
    ended = ~(room > 0)
    last = np.maximum(ended.argmax(axis=1), 1)
    above, below = (room[np.arange(len(room)), sample] for sample in (last - 1, last))
    met = lengths[last - 1] + lengths[1] * np.clip(above / np.maximum(above - below, 1e-12), 0, 1)
    return np.where(ended.any(axis=1), met, np.inf)


def _by_curve(ground: Ground, viewpoints: Floats, points: Floats) -> Ints:
    found = np.full(len(points), Cut.CLEAR)
    apart = np.hypot(*(points - viewpoints)[:, :2].T)
    if not (far := apart > _NEAR).any():
        return found
    ends = np.stack([viewpoints[far], points[far]])
    heights = ends[..., 2] - ground.level + (drop(ends[..., 0], ends[..., 1]) if ground.globe else 0)
    # A place below the ground shows that the ground there is lower, by how much only a stated one could tell.
    lowest = heights.min(axis=0)
    heights -= np.where(
        lowest < -0.5, lowest if ground.is_stated else lowest - _UNSTATED_DEPTH, np.minimum(lowest, 0)
    )
    horizons = np.sqrt(2 * EARTH_RADIUS / (1 - REFRACTION) * heights)
    found[far] = np.where(apart[far] > horizons.sum(axis=0), Cut.HORIZON, Cut.CLEAR)
    return found


def _by_terrain(ground: Ground, viewpoints: Floats, points: Floats) -> Ints:
    """Return a `Cut` for each pair, by sampling the terrain along its ray.

    Most hidden points are hidden by far, so coarse passes leave the fine one few rays.
    """
    rays = _Rays(ground, viewpoints, points)
    found = np.full(len(points), Cut.CLEAR)
    needed = np.clip(np.ceil(_SAMPLES_PER_CELL * rays.cells_long), 8, 100_000).astype(int)
    for most in (*_COARSE_PASSES, None):
        waiting = np.flatnonzero((found != Cut.TERRAIN) & (needed > (most or 0)))
        waiting = waiting[np.argsort(-needed[waiting])]
        while len(waiting):
            samples = most or needed[waiting[0]]
            batch, waiting = np.split(waiting, [max(1, _SAMPLES_AT_ONCE // samples)])
            shares = np.linspace(0, 1, samples + 1)
            room = rays.clearance(batch, shares)
            found[batch[np.isnan(room).any(axis=1)]] = Cut.NO_DATA
            found[batch[(room < -_GRAZE).any(axis=1)]] = Cut.TERRAIN
    return found


class _Rays:
    """Rays over the terrain, ready to be sampled.

    In the raster's cells and in height, a straight ray is very nearly the parabola through three of its points.
    """

    def __init__(self, ground: Ground, starts: Floats, ends: Floats) -> None:
        assert ground.globe and ground.terrain
        self._elevations = ground.terrain.elevations
        lat, lon, height = np.moveaxis(ground.globe.to_earth([starts, (starts + ends) / 2, ends]), -1, 0)
        height[1] += REFRACTION * ((ends - starts) ** 2).sum(axis=1) / (8 * EARTH_RADIUS)
        self._three = np.concatenate([self._elevations.cells(lat, lon), height[..., None]], axis=-1)
        self.cells_long = np.hypot(*(self._three[2] - self._three[0])[:, :2].T)

    def clearance(self, rays: Ints, shares: Floats) -> Floats:
        """Return the height above the ground, by ray and by share of its length. It is NaN with no data."""
        weights = np.stack(
            [(1 - shares) * (1 - 2 * shares), 4 * shares * (1 - shares), shares * (2 * shares - 1)]
        )
        along = self._three[:, rays].transpose(2, 1, 0) @ weights
        return np.asarray(along[2] - self._elevations.at(np.moveaxis(along[:2], 0, -1)))
