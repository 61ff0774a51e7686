"""Fitting a camera, and judging the fit on landmarks that were left out of it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.fitting.adjust import Adjustment, Noise
from ptzd_calibration.fitting.starts import first_guesses
from ptzd_calibration.fitting.sufficiency import Insufficient, require_enough
from ptzd_calibration.model import CameraModel
from ptzd_calibration.rotations import Floats
from ptzd_calibration.zoom import ZoomCurve

_ROUGH = Noise(5, math.radians(1.5), 0.5)
_CLOSER = Noise(3, math.radians(0.2), 0.1)
_PRICE_OF_A_REVERSAL = 3.0
_FOLDS = 10
_REJECTED_AT = 6.0
_USELESS = 2.0
"""Degrees of left-out error beyond which a fit is refused."""


@dataclass(frozen=True)
class Errors:
    """How far a model misses each sighting."""

    degrees: Floats
    metres: Floats
    """On the level plane through the landmark; square to the line of sight where that is nearly level."""

    @classmethod
    def of(cls, model: CameraModel, evidence: Correspondences) -> "Errors":
        """Measure the angle and the distance between each landmark and the model's ray to it."""
        count = len(evidence.sightings)
        origins, rays = model.rays(evidence.pixels[:count], evidence.readings[:count])
        wanted = evidence.positions - origins
        distances = np.linalg.norm(wanted, axis=1)
        across = np.linalg.norm(np.cross(rays, wanted), axis=1)
        degrees = np.degrees(np.arctan2(across, (rays * wanted).sum(axis=1)))
        steep = (np.abs(wanted[:, 2]) > 0.02 * distances) & (rays[:, 2] * wanted[:, 2] > 0)
        on_the_level = np.linalg.norm(
            rays * (wanted[:, 2] / np.where(steep, rays[:, 2], 1))[:, None] - wanted, axis=1
        )
        return cls(degrees, np.where(steep, on_the_level, np.radians(degrees) * distances))


@dataclass(frozen=True)
class Fit:
    """A fitted camera model, with its evidence and its errors on landmarks that were left out."""

    model: CameraModel
    evidence: Correspondences
    left_out: Errors
    rejected: list[int]
    """Indexes of the sightings that were too far off to count."""
    zoom_seen: float
    """The highest zoom in the evidence."""


def fit(default: CameraModel, evidence: Correspondences, max_zoom: float = 1.0) -> Fit:
    """Fit a camera model, and cross-validate it. Raise Insufficient if the evidence cannot fix one.

    `default` holds the rough position and all else that is assumed.
    """
    require_enough(default, evidence)
    model, noise = adjusted(default, evidence)
    left_out = _cross_validate(default, model, evidence, noise)
    count = len(evidence.sightings)
    if count and np.median(left_out.degrees) > _USELESS:
        raise Insufficient(
            f"no camera explains these landmarks: they are missed by {np.median(left_out.degrees):.1f} degrees. "
            "Check their names and positions, the camera's rough position and resolution, and add more of them"
        )
    misses = np.linalg.norm(evidence.misses(model), axis=1)
    limits = np.maximum(_REJECTED_AT * noise.in_pixels(model, evidence), 0.002 * model.resolution[0])
    rejected = np.flatnonzero(misses[:count] > limits[:count]).tolist()
    model = replace(
        model,
        heading=model.heading % 360,
        zoom_curve=completed(
            ZoomCurve.through(model.zoom_curve.zooms, model.zoom_curve.focals), default.zoom_curve, max_zoom
        ),
    )
    return Fit(model, evidence, left_out, rejected, float(evidence.zooms.max()))


def adjusted(
    default: CameraModel, evidence: Correspondences, start: CameraModel | None = None
) -> tuple[CameraModel, Noise]:
    """Return the best model and its noise, unchecked, for any amount of evidence."""
    adjustment = Adjustment(default, evidence)
    if start is None:
        tried = [
            adjustment.solve(guess, evidence, _ROUGH, rounds=25) for guess in first_guesses(default, evidence)
        ]
        start = min(
            tried, key=lambda solution: solution[1] + _PRICE_OF_A_REVERSAL * _reversals(solution[0], default)
        )[0]
    model = adjustment.solve(start, evidence, _CLOSER)[0]
    for _ in range(3):
        noise = Noise.estimate(model, evidence)
        model = adjustment.solve(model, evidence, noise)[0]
    return model, noise


def refined(default: CameraModel, evidence: Correspondences, start: CameraModel) -> CameraModel:
    """Quickly update a model that is already close."""
    adjustment = Adjustment(default, evidence)
    return adjustment.solve(
        adjustment.solve(start, evidence, _ROUGH, 10)[0], evidence, Noise(1, 5e-4, 0.03), 20
    )[0]


def _reversals(model: CameraModel, default: CameraModel) -> int:
    return sum(
        1
        for product in (model.pan_scale * default.pan_scale, model.tilt_scale * default.tilt_scale)
        if product < 0
    )


def _cross_validate(
    default: CameraModel, model: CameraModel, evidence: Correspondences, noise: Noise
) -> Errors:
    """Return each sighting's error under a fit that left it out.

    Every sighting of a landmark leaves together. Each refit starts from the full fit.
    """
    names = sorted({sighting.landmark for sighting in evidence.sightings})
    fold_of = {name: index % _FOLDS for index, name in enumerate(names)}
    folds = np.array([fold_of[sighting.landmark] for sighting in evidence.sightings])
    errors = Errors(np.zeros(len(folds)), np.zeros(len(folds)))
    adjustment = Adjustment(default, evidence)
    for fold in np.unique(folds):
        kept = Correspondences(
            [s for s, its_fold in zip(evidence.sightings, folds, strict=True) if its_fold != fold],
            evidence.ties,
        )
        fold_errors = Errors.of(adjustment.solve(model, kept, noise, rounds=30)[0], evidence)
        errors.degrees[folds == fold] = fold_errors.degrees[folds == fold]
        errors.metres[folds == fold] = fold_errors.metres[folds == fold]
    return errors


def completed(seen: ZoomCurve, default: ZoomCurve, max_zoom: float) -> ZoomCurve:
    """Extend a curve beyond the zooms that were seen, toward the magnification that was assumed."""
    last = seen.zooms[-1]
    scale = seen.focals[0] / float(default.focal(1.0))
    if last > 0.97 * max_zoom:
        return seen
    further = np.union1d([zoom for zoom in default.zooms if last < zoom < max_zoom], [max_zoom])
    assumed = np.log(default.focal(further) / default.focal(last))
    needed = math.log(scale * float(default.focal(max_zoom)) / seen.focals[-1])
    focals = seen.focals[-1] * np.exp(assumed * max(needed / assumed[-1], 0.3))
    return ZoomCurve((*seen.zooms, *further.tolist()), (*seen.focals, *focals.tolist()))
