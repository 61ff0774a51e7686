"""Whether landmarks can fix a camera, and what to add if not."""

import numpy as np

from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.model import CameraModel

LEAST_LANDMARKS = 4
_LEAST_TIES = 30
_NARROWEST = 8.0
"""Degrees between the two landmarks that the camera sees furthest apart."""
_THINNEST = 0.02


class Insufficient(Exception):
    """The evidence cannot fix a camera. The message says what to add or check."""


def require_enough(default: CameraModel, evidence: Correspondences) -> None:
    """Raise Insufficient if the evidence is too little, or its landmarks are in line or too close."""
    points = np.unique(evidence.positions.round(3), axis=0)
    if not len(points) and evidence.ties:
        if len(evidence.ties) < _LEAST_TIES:
            raise Insufficient(
                "the frames have too little detail in common; aim at a richer scene, or add landmarks"
            )
        return
    if len(points) < LEAST_LANDMARKS:
        raise Insufficient(
            f"too few landmarks: {len(points)}, and at least {LEAST_LANDMARKS} are needed; "
            f"add {LEAST_LANDMARKS - len(points)} or more, in different directions and at different distances"
        )
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if extents[1] < _THINNEST * extents[0]:
        raise Insufficient("the landmarks lie along one line; add at least two that are well off it")
    directions = points - default.position
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-9)
    widest = np.degrees(np.arccos(np.clip((directions[:500] @ directions.T).min(), -1, 1)))
    if widest < _NARROWEST:
        raise Insufficient(
            f"the landmarks lie within {widest:.0f} degrees of each other; add some at least 30 degrees to either side"
        )
