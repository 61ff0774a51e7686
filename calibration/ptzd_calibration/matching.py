"""Ties between overlapping frames."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import cv2
import numpy as np

from ptzd_calibration.evidence import Tie
from ptzd_calibration.frames import wrapped
from ptzd_calibration.markers import Image
from ptzd_calibration.model import CameraModel, Triple

_FEATURES, _TIES_PER_PAIR, _LEAST_MATCHES = 1500, 16, 12
_WORKING_WIDTH = 1280


def find_ties(frames: Sequence[tuple[Triple, Image]], assumed: CameraModel) -> list[Tie]:
    """`frames` have the model's resolution. Only those that may overlap are compared."""
    features = [_features(image) for _, image in frames]
    ties = []
    for first, second in combinations(range(len(frames)), 2):
        readings = frames[first][0], frames[second][0]
        if _may_overlap(*readings, assumed):
            ties += [Tie(readings, pixels) for pixels in _matches(features[first], features[second])]
    return ties


def _may_overlap(first: Triple, second: Triple, model: CameraModel) -> bool:
    wider, narrower = sorted((first[2], second[2]))
    apart = np.hypot(wrapped(first[0] - second[0]), first[1] - second[1])
    return bool(first != second and narrower < 2.6 * wider and apart < 0.8 * model.hfov / wider)


def _features(image: Image) -> tuple[Any, Any]:
    shrink = min(1.0, _WORKING_WIDTH / image.shape[1])
    small = cv2.resize(image, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    points, descriptors = cv2.SIFT.create(_FEATURES, contrastThreshold=0.015).detectAndCompute(small, None)
    return (np.array([point.pt for point in points]).reshape(-1, 2) + 0.5) / shrink, descriptors


def _matches(first: tuple[Any, Any], second: tuple[Any, Any]) -> list[Any]:
    if min(len(first[0]), len(second[0])) < _LEAST_MATCHES:
        return []
    pairs = cv2.BFMatcher().knnMatch(first[1], second[1], k=2)
    clear = [best for best, runner_up in pairs if best.distance < 0.7 * runner_up.distance]
    here, there = first[0][[m.queryIdx for m in clear]], second[0][[m.trainIdx for m in clear]]
    moved = np.linalg.norm(here - there, axis=1) > 2  # what stays put is a caption, or dirt on the dome
    here, there = here[moved], there[moved]
    if len(here) < _LEAST_MATCHES:
        return []
    _, agree = cv2.findHomography(here, there, cv2.RANSAC, 8.0)  # loose enough for lens distortion
    kept = np.flatnonzero(agree) if agree is not None else np.array([], int)
    if len(kept) < _LEAST_MATCHES:
        return []
    chosen = np.random.default_rng(0).permutation(kept)[:_TIES_PER_PAIR]
    return [(tuple(here[index].tolist()), tuple(there[index].tolist())) for index in chosen]
