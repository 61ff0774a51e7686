"""Robust least squares over the camera model, with priors that hold each term that the data cannot fix."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize

from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.model import CameraModel
from ptzd_calibration.rotations import Floats
from ptzd_calibration.zoom import ZoomCurve

# How far each term is expected to be from its default. The priors have heavy tails, so data can overrule them.
_SPREADS = {
    "position": (5.0, 5.0, 3.0),
    "heading": (1e4,),
    "pitch": (3.0,),
    "roll": (3.0,),
    "pan_scale": (0.01,),
    "tilt_scale": (0.02,),
    "tilt_offset": (3.0,),
    "sensor_roll": (1.0,),
    "distortion": (0.1,),
    "principal": (0.006, 0.006),  # of the picture's width
    "centre_offset": (0.05, 0.03),
}
_FOCAL_SPREAD = 0.2
_ZOOM_SLOPE_SPREAD = 0.7
_MOST_KNOTS = 16
_KNOT_SPACING = 0.03
_TOLERANCE = 2.4
"""Multiples of the noise at which a point starts to count for less."""


@dataclass(frozen=True)
class Noise:
    """One standard deviation of each source of error."""

    pixels: float
    radians: float
    """Of the head's pointing."""
    metres: float
    """Of the landmarks' positions."""

    def in_pixels(self, model: CameraModel, evidence: Correspondences) -> Floats:
        """Return one standard deviation of each point's miss, from all the sources together."""
        focal = model.zoom_curve.focal(evidence.readings[:, 2])
        return np.asarray(
            np.hypot(self.pixels, focal * np.hypot(self.radians, self.metres / evidence.distances(model)))
        )

    @classmethod
    def estimate(cls, model: CameraModel, evidence: Correspondences) -> "Noise":
        """Return the likeliest noise, if misses follow a heavy-tailed distribution.

        The misses are enlarged first, because a few points can be fitted too well.
        """
        squares = (evidence.misses(model) ** 2).sum(axis=1) * (1 + 10 / len(evidence.readings))
        floor = np.array([0.15, 2e-5, 1e-3])

        def surprise(logs: Floats) -> float:
            variance = cls(*(floor + np.exp(logs))).in_pixels(model, evidence) ** 2
            return float((np.log(variance) + 2.5 * np.log1p(squares / variance / 3)).sum())

        start = np.log([1.0, 5e-4, 0.02])
        return cls(
            *(
                floor
                + np.exp(
                    minimize(surprise, start, method="Nelder-Mead", options={"fatol": 0.05, "xatol": 0.2}).x
                )
            )
        )


class Adjustment:
    """The least-squares problem for one camera.

    `default` is the camera as the priors have it. The zoom curve gets a knot at each zoom in the evidence.
    """

    def __init__(self, default: CameraModel, evidence: Correspondences) -> None:
        self._default = default
        self._knots = _knots(evidence.zooms)
        self._rises = np.diff(np.log(default.zoom_curve.focal(self._knots)))
        spreads = _SPREADS | {
            "principal": tuple(share * default.resolution[0] for share in _SPREADS["principal"])
        }
        self._spreads = np.concatenate(
            [*spreads.values(), [_FOCAL_SPREAD], np.full(len(self._rises), _ZOOM_SLOPE_SPREAD)]
        )
        self._centre = self._terms(default)

    def solve(
        self, start: CameraModel, evidence: Correspondences, noise: Noise, rounds: int = 60
    ) -> tuple[CameraModel, float]:
        """Return the fitted model and its cost. Each axis keeps the direction that it has in `start`."""
        scales = noise.in_pixels(start, evidence)[:, None]
        signs = np.sign([start.pan_scale, start.tilt_scale])

        def residuals(steps: Floats) -> Floats:
            misses = evidence.misses(self._model(steps, signs)) / scales
            return np.concatenate([_cauchy(misses).ravel(), _cauchy(steps[:, None]).ravel()])

        first = (self._terms(start) - self._centre) / self._spreads
        # Unless this is zero, scipy's first step is no longer than it, so a rounding error would end the search.
        first[np.abs(first) < 1e-9] = 0
        solved = least_squares(residuals, first, x_scale="jac", ftol=1e-5, max_nfev=rounds)
        return self._model(solved.x, signs), float(solved.cost)

    def _terms(self, model: CameraModel) -> Floats:
        unsigned = replace(model, pan_scale=abs(model.pan_scale), tilt_scale=abs(model.tilt_scale))
        logs = np.log(model.zoom_curve.focal(self._knots))
        slopes = np.log(np.maximum(np.diff(logs), 1e-6) / self._rises)
        return np.concatenate([*(np.ravel(getattr(unsigned, name)) for name in _SPREADS), logs[:1], slopes])

    def _model(self, steps: Floats, signs: Floats) -> CameraModel:
        terms = iter((self._centre + steps * self._spreads).tolist())
        values: dict[str, Any] = {
            name: tuple(next(terms) for _ in spreads) if len(spreads) > 1 else next(terms)
            for name, spreads in _SPREADS.items()
        }
        for name, sign in zip(("pan_scale", "tilt_scale"), signs.tolist(), strict=True):
            values[name] = sign * abs(values[name])
        wide = next(terms)
        slopes = np.clip(list(terms), -8, 4)
        focals = np.exp(np.clip(wide + np.cumsum([0, *self._rises * np.exp(slopes)]), 0, 20))
        curve = ZoomCurve(tuple(self._knots.tolist()), tuple(focals.tolist()))
        return replace(self._default, zoom_curve=curve, **values)


def _cauchy(vectors: Floats) -> Floats:
    """Shorten each row so that its square is the Cauchy loss."""
    squares = (vectors**2).sum(axis=1, keepdims=True) / _TOLERANCE**2 + 1e-12
    return np.asarray(vectors * np.sqrt(np.log1p(squares) / squares))


def _knots(zooms: Floats) -> Floats:
    knots = [1.0]
    for zoom in np.unique(zooms).tolist():
        if np.log(zoom / knots[-1]) > _KNOT_SPACING:
            knots.append(zoom)
    return np.unique(
        [knots[round(index)] for index in np.linspace(0, len(knots) - 1, _MOST_KNOTS).tolist()]
    ).astype(float)
