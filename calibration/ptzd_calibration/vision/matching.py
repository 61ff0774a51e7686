"""Finding the same points in overlapping frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import cv2
import numpy as np

from ptzd_calibration.correspondences import Tie
from ptzd_calibration.model import CameraModel, Triple
from ptzd_calibration.rotations import Floats, wrapped
from ptzd_calibration.vision.markers import Image

_FEATURES = 1500
_TIES_PER_PAIR = 16
_LEAST_MATCHES = 12
_WORKING_WIDTH = 1280
_STAYS_PUT = 2.0
"""Pixels."""
_CONTRAST = 24.0
_MOST_GAIN = 6.0


@dataclass(frozen=True)
class Features:
    """A picture's SIFT features, and its size in pixels."""

    pixels: Floats
    descriptors: Any
    size: tuple[int, int]

    @classmethod
    def of(cls, image: Image) -> "Features":
        """Find a picture's features, after evening out its contrast."""
        shrink = min(1.0, _WORKING_WIDTH / image.shape[1])
        small = cv2.resize(image, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        sift = cv2.SIFT.create(_FEATURES, 3, 0.03, 10, 1.6, True)
        points, descriptors = sift.detectAndCompute(evened(small), None)
        pixels = (np.array([point.pt for point in points]).reshape(-1, 2) + 0.5) / shrink
        return cls(pixels, descriptors, (image.shape[1], image.shape[0]))

    @property
    def fill_the_picture(self) -> bool:
        """Whether the features are spread over the picture, and are not only those of a caption."""
        return _is_widespread(self.pixels, self.size)


@dataclass(frozen=True)
class Overlap:
    """The same points in two frames. False if there are none."""

    here: Floats
    there: Floats
    still: bool = False
    """The two show the same view, so there is no turn to measure."""

    @classmethod
    def none(cls, *, still: bool = False) -> "Overlap":
        """Return an overlap with no points."""
        return cls(np.empty((0, 2)), np.empty((0, 2)), still)

    def __bool__(self) -> bool:
        return len(self.here) > 0

    @property
    def is_of_jpeg_blocks(self) -> bool:
        """Whether the bands of a bare sky have matched. They repeat after whole pixels, which no turn gives."""
        shifts = self.there - self.here
        return bool(self and (np.abs(shifts - shifts.round()).max(axis=1) < 0.01).mean() > 0.5)

    def ties(self, first: Triple, second: Triple, most: int = _TIES_PER_PAIR) -> list[Tie]:
        """Return a repeatable sample of the points as ties, for frames at those two readings."""
        chosen = np.random.default_rng(0).permutation(len(self.here))[:most]
        return [
            Tie((first, second), (tuple(self.here[i].tolist()), tuple(self.there[i].tolist())))
            for i in chosen
        ]


def find_overlap(first: Features, second: Features) -> Overlap:
    """Match two frames. The overlap is empty if too few points agree, or if the view is the same."""
    if min(len(first.pixels), len(second.pixels)) < _LEAST_MATCHES:
        return Overlap.none()
    pairs = cv2.BFMatcher().knnMatch(first.descriptors, second.descriptors, k=2)
    clear = [best for best, runner_up in pairs if best.distance < 0.75 * runner_up.distance]
    # Many points that all match one are chance.
    clear = list(
        {match.trainIdx: match for match in sorted(clear, key=lambda candidate: -candidate.distance)}.values()
    )
    here = first.pixels[[m.queryIdx for m in clear]]
    there = second.pixels[[m.trainIdx for m in clear]]
    # What stays put is a caption, or dirt on the dome, unless it is all over the picture.
    moved = np.linalg.norm(here - there, axis=1) > _STAYS_PUT
    if 2 * moved.sum() < len(moved) and _is_widespread(here[~moved], first.size):
        return Overlap.none(still=True)
    here = here[moved]
    there = there[moved]
    if len(here) < _LEAST_MATCHES:
        return Overlap.none()
    _, agree = cv2.findHomography(here, there, cv2.RANSAC, 8.0)  # loose enough for lens distortion
    kept = np.flatnonzero(agree) if agree is not None else np.array([], int)
    # A clock's digits match one another, but all in one line.
    if len(kept) < _LEAST_MATCHES or np.ptp(there[kept], axis=0).min() < 0.08 * second.size[1]:
        return Overlap.none()
    overlap = Overlap(here[kept], there[kept])
    return Overlap.none() if overlap.is_of_jpeg_blocks else overlap


def find_ties(frames: Sequence[tuple[Triple, Image]], assumed: CameraModel) -> list[Tie]:
    """List the ties among frames, which must have the model's resolution.

    Only frames that may overlap are compared.
    """
    features = [Features.of(image) for _, image in frames]
    ties = []
    for first, second in combinations(range(len(frames)), 2):
        readings = frames[first][0], frames[second][0]
        if _may_overlap(*readings, assumed):
            ties += find_overlap(features[first], features[second]).ties(*readings)
    return ties


def _may_overlap(first: Triple, second: Triple, model: CameraModel) -> bool:
    wider, narrower = sorted((first[2], second[2]))
    apart = np.hypot(wrapped(first[0] - second[0]), first[1] - second[1])
    return bool(first != second and narrower < 2.6 * wider and apart < 0.8 * model.hfov / wider)


def evened(image: Image) -> Image:
    """Return the picture in grey, with the same contrast everywhere.

    Dull ground then counts for as much as a bright caption.
    """
    grey = (image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)).astype(np.float32)
    window = (grey.shape[1] // 10 + 1,) * 2

    def around(values: Image) -> Image:
        return cv2.blur(cv2.blur(values, window), window)

    detail = grey - around(grey)
    gain = _CONTRAST / np.maximum(around(np.abs(detail)), _CONTRAST / _MOST_GAIN)
    return np.asarray(np.clip(128 + gain * detail, 0, 255), np.uint8)


def _is_widespread(pixels: Floats, size: tuple[int, int]) -> bool:
    """Return whether many points are spread over the picture.

    Captions keep to the top and the bottom, so only the band between them counts.
    """
    cells = np.floor(pixels / size * 6).astype(int)
    between = cells[(cells[:, 1] > 0) & (cells[:, 1] < 5)]
    return len(between) >= 2 * _LEAST_MATCHES and len(np.unique(between, axis=0)) >= 6
