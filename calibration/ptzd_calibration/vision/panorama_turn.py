"""Finding how one panorama of a place is turned against another, as after a camera was swapped."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ptzd_calibration.rotations import Bools, Floats, axes
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import evened

_WIDTH = 2048
_FEATURES = 8000
_STEEPEST = 70.0
"""Degrees of tilt beyond which a panorama is too stretched to match."""
_NEAR = 1.0
"""Degrees within which a match agrees with a turn."""
_TRIES = 2000
_LEAST_MATCHES = 25
_LEAST_SHARE = 0.35
"""Of the matches. Two heads whose scales differ agree in one corner only."""
_LEAST_SPREAD = 15.0


@dataclass(frozen=True)
class Match:
    """The rotation between two panoramas, and how well it fits."""

    rotation: Floats
    """Takes a direction in the old panorama to the same in the new."""
    error: float
    """Degrees within which nine in ten of the agreeing points lie."""


def find_turn(old: Image, new: Image) -> Match | None:
    """Match two equirectangular panoramas. Returns None unless one rotation fits many points, far apart."""
    here, there = _matched(*_features(old), *_features(new))
    if len(here) < _LEAST_MATCHES:
        return None
    pairs = np.random.default_rng(0).integers(len(here), size=(_TRIES, 2))
    agree: Bools = max(
        (_misses(_rotation(here[pair], there[pair]), here, there) < _NEAR for pair in pairs), key=np.sum
    )
    for _ in range(3):
        if agree.sum() < max(_LEAST_MATCHES, _LEAST_SHARE * len(here)):
            return None
        rotation = _rotation(here[agree], there[agree])
        misses = _misses(rotation, here, there)
        agree = misses < _NEAR
    # Points that nearly agree are true matches too, and say that no one rotation fits the whole.
    close = misses[misses < 10 * _NEAR]
    spread = np.degrees(np.arccos(np.clip(np.linalg.norm(here[agree].mean(axis=0)), 0, 1)))
    error = float(np.percentile(close, 90))
    return Match(rotation, error) if spread >= _LEAST_SPREAD and error <= 2 * _NEAR else None


def _features(panorama: Image) -> tuple[Floats, Any]:
    """Return directions and descriptors, away from what was not seen or is blanked."""
    image = cv2.resize(panorama, (_WIDTH, _WIDTH // 2), interpolation=cv2.INTER_AREA)
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    window = np.ones((9, 9), np.uint8)
    is_flat = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, window) == 0
    mask = np.asarray(cv2.dilate(is_flat.astype(np.uint8), np.ones((17, 17), np.uint8)) == 0, np.uint8)
    edge = round(len(mask) * (90 - _STEEPEST) / 180)
    mask[:edge] = mask[-edge:] = 0
    points, descriptors = cv2.SIFT.create(_FEATURES, 3, 0.03, 10, 1.6, True).detectAndCompute(
        evened(grey), mask
    )
    across, down = (np.array([point.pt for point in points]).reshape(-1, 2).T + 0.5) * 360 / _WIDTH
    return np.asarray(axes(across - 180, 90 - down)[1].T), descriptors


def _matched(old: Floats, old_descriptors: Any, new: Floats, new_descriptors: Any) -> tuple[Floats, Floats]:
    if min(len(old), len(new)) < _LEAST_MATCHES:
        return old[:0], new[:0]
    pairs = cv2.BFMatcher().knnMatch(old_descriptors, new_descriptors, k=2)
    clear = {
        best.trainIdx: best.queryIdx for best, runner_up in pairs if best.distance < 0.75 * runner_up.distance
    }
    return old[list(clear.values())], new[list(clear)]


def _rotation(here: Floats, there: Floats) -> Floats:
    """Fit the rotation by least squares."""
    left, _, right = np.linalg.svd(there.T @ here)
    return np.asarray(left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right)


def _misses(rotation: Floats, here: Floats, there: Floats) -> Floats:
    return np.asarray(np.degrees(np.arccos(np.clip(((here @ rotation.T) * there).sum(axis=1), -1, 1))))
