"""Terrain, for maps."""

import numpy as np

from ptzd.site import Site
from ptzd.site.model.ground import Ground
from ptzd_calibration.rotations import Floats

_PIXELS = 400
_LIGHT = np.array([-0.5, 0.5, 0.5**0.5])
_BEARINGS, _STEPS = 90, 40
Bounds = tuple[float, float, float, float]


def map_bounds(site: Site) -> Bounds:
    """Return the west, south, east and north of a square round the site."""
    places = site.places or [(0, 0)]
    low, high = np.min(places, axis=0), np.max(places, axis=0)
    (x, y), half = ((low + high) / 2).tolist(), max(100.0, 0.8 * float((high - low).max()))
    return x - half, y - half, x + half, y + half


def shading(ground: Ground, bounds: Bounds) -> Floats:
    """Return the terrain as a shaded picture, with north at the top.

    It runs from 0 in shadow to 1 in full light from the north-west, and is NaN where there is no data.
    """
    west, south, east, north = bounds
    grid = np.meshgrid(np.linspace(west, east, _PIXELS), np.linspace(north, south, _PIXELS))
    southward, eastward = np.gradient(ground.at(np.stack(grid, axis=-1)), (east - west) / _PIXELS)
    normals = np.stack([-eastward, southward, np.ones_like(eastward)], axis=-1)
    return np.asarray(np.clip(normals @ _LIGHT / np.linalg.norm(normals, axis=-1), 0, 1))


def skyline(ground: Ground, viewpoint: tuple[float, float, float], reach: float) -> tuple[Floats, Floats]:
    """Return distances, and by bearing and distance the steepest slope up to the ground so far."""
    distances = np.geomspace(min(2.0, reach / 2), reach, _STEPS)
    turns = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)[:, None]
    places = viewpoint[:2] + np.stack([distances * np.sin(turns), distances * np.cos(turns)], axis=-1)
    slopes = np.nan_to_num((ground.at(places) - viewpoint[2]) / distances, nan=-100)
    return distances, np.maximum.accumulate(slopes, axis=1)
