"""What overlapping frames say of how a head turned and zoomed, with no good guess to start from."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from ptzd_calibration.correspondences import Correspondences, Tie
from ptzd_calibration.model import CameraModel
from ptzd_calibration.rotations import Floats
from ptzd_calibration.vision.matching import Overlap
from ptzd_calibration.zoom import ZoomCurve

_LEVELS = (-75.0, -30.0, 30.0, 75.0)


def rough_model(default: CameraModel, ties: Sequence[Tie], start: CameraModel | None = None) -> CameraModel:
    """Fit both axes' scales, the level of the horizon, and the lens, from wide frames alone."""
    evidence = Correspondences(ties=ties)
    width = default.resolution[0]
    # An upside-down camera fits as well, so one tilt is held upright. It must not be the end that looks straight down.
    tilts = [reading[1] for tie in ties for reading in tie.readings]
    tilt = tilts[0] if start else (min(tilts) + max(tilts)) / 2

    def model(terms: Floats) -> CameraModel:
        pan_scale, tilt_scale, level, log_focal, distortion = terms.tolist()
        return replace(
            default,
            pan_scale=pan_scale,
            tilt_scale=tilt_scale,
            tilt_offset=level - tilt_scale * tilt,
            zoom_curve=ZoomCurve.proportional(width * float(np.exp(log_focal))),
            distortion=distortion * _share_of_distortion(log_focal),
        )

    def terms_of(camera: CameraModel) -> Floats:
        level = camera.tilt_offset + camera.tilt_scale * tilt
        log_focal = float(np.log(camera.wide_focal / width))
        distortion = camera.distortion / _share_of_distortion(log_focal)
        return np.array([camera.pan_scale, camera.tilt_scale, level, log_focal, distortion])

    usual = terms_of(default)

    def residuals(terms: Floats) -> Floats:
        """Return the misses, and a pull toward the default.

        The faint pull toward the default only settles what the frames leave open.
        """
        pull = (np.abs(terms) - np.abs(usual)) * [0.3, 0.3, 0, 0.3, 5]
        return np.concatenate([evidence.misses(model(terms)).ravel() * 1000 / width, pull])

    starts = (
        [terms_of(start)]
        if start
        else [
            np.array([pan, rise, level, usual[3], 0])
            for pan, rise, level in product((1, -1), (1, -1), _LEVELS)
        ]
    )
    # Without bounds the focal length can run away, with the scales shrinking to suit.
    bounds = np.array([[-20, -20, -90, -2, -0.3], [20, 20, 90, 3, 0.2]])
    solutions = [
        least_squares(
            residuals,
            np.clip(first_terms, *bounds),
            bounds=bounds,
            loss="soft_l1",
            x_scale="jac",
            max_nfev=30,
        )
        for first_terms in starts
    ]
    return model(min(solutions, key=lambda solution: solution.cost).x)


def _share_of_distortion(log_focal: float) -> float:
    """Return the share of the distortion term that applies at this focal length.

    In a wide picture, the corners would fold back under the distortion that a narrow one can have.
    """
    return min(1.0, float(np.exp(2 * log_focal)) / 0.8)


def tilt_reached(model: CameraModel, ties: Sequence[Tie]) -> float:
    """Return the tilt reading that the second frame's picture shows, whatever the camera said of it."""
    evidence = Correspondences(ties=ties)
    start, claimed = (reading[1] for reading in ties[0].readings)

    def miss(share: float) -> float:
        evidence.readings[:, 1] = start + share * (claimed - start)
        return float(np.median(np.linalg.norm(evidence.misses(model), axis=1)))

    return start + float(minimize_scalar(miss, bounds=(-0.1, 1.3), options={"xatol": 1e-4}).x) * (
        claimed - start
    )


def magnification_after(model: CameraModel, overlap: Overlap, before: float) -> float:
    """Return the magnification of the second frame, given that of the first.

    The angles between points are the same in both, wherever the head pointed.
    """
    lens = replace(model, zoom_curve=ZoomCurve.proportional(model.wide_focal))

    def apart(pixels: Floats, magnification: float) -> Floats:
        rays = lens.rays(pixels[:120], (0, 0, magnification))[1]
        return np.asarray(np.linalg.norm(rays[:, None] - rays, axis=2))

    angles = apart(overlap.here, before)
    after = before
    far = angles > np.median(angles)
    for _ in range(4):
        after *= float(np.median(apart(overlap.there, after)[far] / angles[far]))
    return after
