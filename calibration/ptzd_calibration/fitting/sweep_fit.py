"""The lens and the axes, from where a sweep's frames overlap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ptzd_calibration.correspondences import Correspondences, Tie
from ptzd_calibration.fitting.fit import Fit, fit, refined
from ptzd_calibration.fitting.sufficiency import Insufficient
from ptzd_calibration.fitting.turns import rough_model
from ptzd_calibration.model import CameraModel, Triple
from ptzd_calibration.rotations import axes
from ptzd_calibration.vision.matching import Features, find_overlap

_LEAST_PAIRS = 3
_FOLDS = 4
_NEAR_ENOUGH = 2.0
"""Degrees of error from which a fit cannot be trusted to find its way."""


@dataclass(frozen=True)
class Aligned:
    """A camera model fitted to a sweep, and its error."""

    fit: Fit
    error: float
    """Median degrees, on pairs of frames that were left out of the fit."""


def overlapping(frames: Sequence[tuple[Triple, Features]], assumed: CameraModel) -> list[list[Tie]]:
    """List the ties of each pair of frames that has any. Sky has none."""
    ahead = [axes(*assumed.true_pose(reading)[:2])[1] for reading, _ in frames]
    least = np.cos(np.radians(assumed.hfov))
    pairs = (
        find_overlap(frames[first][1], frames[second][1]).ties(frames[first][0], frames[second][0])
        for first, second in combinations(range(len(frames)), 2)
        if ahead[first] @ ahead[second] > least
    )
    return [ties for ties in pairs if ties]


def error_of(model: CameraModel, pairs: Sequence[list[Tie]]) -> float:
    """Return the median degrees by which a model misses pairs of frames."""
    return float(np.median([_miss(model, ties) for ties in pairs]))


def aligned(default: CameraModel, pairs: Sequence[list[Tie]], max_zoom: float) -> Aligned:
    """Fit a model to pairs of frames, and cross-validate it. Raise Insufficient if they are too few."""
    if len(pairs) < _LEAST_PAIRS:
        raise Insufficient("too few frames overlap with enough detail")
    if error_of(default, pairs) > _NEAR_ENOUGH:
        rough = rough_model(default, [tie for ties in pairs for tie in ties[:4]])
        focals = np.multiply(default.zoom_curve.focals, rough.wide_focal / default.wide_focal)
        default = replace(rough, zoom_curve=replace(default.zoom_curve, focals=tuple(focals.tolist())))
    found = fit(default, Correspondences(ties=[tie for ties in pairs for tie in ties]), max_zoom)
    misses = []
    for fold in range(min(_FOLDS, len(pairs))):
        kept = [tie for number, ties in enumerate(pairs) if number % _FOLDS != fold for tie in ties]
        model = refined(default, Correspondences(ties=kept), found.model)
        misses += [_miss(model, ties) for ties in pairs[fold::_FOLDS]]
    return Aligned(found, float(np.median(misses)))


def _miss(model: CameraModel, ties: list[Tie]) -> float:
    pixels = np.linalg.norm(Correspondences(ties=ties).misses(model), axis=1)
    return float(np.degrees(np.median(pixels) / model.zoom_curve.focal(ties[0].readings[1][2])))
