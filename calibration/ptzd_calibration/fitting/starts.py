"""First guesses for a fit that knows only a rough position: the heading, and each axis's direction and scale."""

from dataclasses import replace
from itertools import product

import numpy as np

from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.model import CameraModel
from ptzd_calibration.rotations import Floats, bearings, rotation, wrapped

_SIZES = (1.0, 0.8, 1.25, 0.65, 1.5, 0.5, 2.0)
_AGREEMENT = 5.0
"""Degrees within which two first guesses agree."""


def first_guesses(default: CameraModel, evidence: Correspondences) -> list[CameraModel]:
    """List the likeliest model for each pairing of axis directions, the default directions first."""
    if not evidence.sightings:
        return [_from_ties(default, evidence)]
    count = len(evidence.sightings)
    pans, tilts, zooms = evidence.readings[:count].T
    offsets = (evidence.pixels[:count] - np.divide(default.resolution, 2)) / default.zoom_curve.focal(zooms)[
        :, None
    ]
    turns, rises = bearings(
        (evidence.positions - default.position) @ rotation(0, default.pitch, default.roll).T
    )
    turns = turns - np.degrees(np.arctan2(offsets[:, 0], np.maximum(np.cos(np.radians(rises)), 0.2)))
    rises = rises + np.degrees(np.arctan(offsets[:, 1]))
    pans = wrapped(pans, default.pan_middle)
    guesses = []
    for pan_sign, tilt_sign in product((1, -1), repeat=2):
        pan_scale, heading = _line(pans, turns, pan_sign * default.pan_scale)
        tilt_scale, tilt_offset = _line(tilts, rises, tilt_sign * default.tilt_scale)
        guesses.append(
            replace(
                default, pan_scale=pan_scale, heading=heading, tilt_scale=tilt_scale, tilt_offset=tilt_offset
            )
        )
    return guesses


def _line(readings: Floats, angles: Floats, usual: float) -> tuple[float, float]:
    """Return the scale and offset that most points agree with. An unusual scale has to earn its place."""
    best = (-np.inf, usual, 0.0)
    for size in _SIZES:
        offsets = angles - size * usual * readings
        apart = wrapped(offsets[:200, None] - offsets)
        support = (1 / (1 + (apart / _AGREEMENT) ** 2)).mean(axis=1) * (1.0 if size == 1 else 0.75)
        best = max(best, (support.max(), size * usual, float(wrapped(offsets[support.argmax()]))))
    return best[1], best[2]


def _from_ties(default: CameraModel, evidence: Correspondences) -> CameraModel:
    """Return the model whose axis scales best explain the ties.

    Overlapping frames give no offsets, so a reversed tilt is taken to mirror about the tilts that were used.
    """
    middle = float(np.median(evidence.readings[:, 1]))
    level = default.tilt_scale * middle + default.tilt_offset
    sizes = [sign * size for size in _SIZES for sign in (1, -1)]

    def miss(model: CameraModel) -> float:
        return float(
            np.log1p(np.linalg.norm(evidence.misses(model), axis=1) / (0.01 * model.resolution[0])).sum()
        )

    models = [
        replace(
            default,
            pan_scale=pan * default.pan_scale,
            tilt_scale=tilt * default.tilt_scale,
            tilt_offset=level - tilt * default.tilt_scale * middle,
        )
        for pan, tilt in product(sizes, repeat=2)
    ]
    return min(models, key=miss)
