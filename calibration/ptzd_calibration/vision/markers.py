"""Finding printed markers and circles in a picture."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ptzd_calibration.families import CIRCLE, FAMILIES
from ptzd_calibration.rotations import Floats

Image = NDArray[Any]
_SMALLEST_CIRCLE = 8.0


@dataclass(frozen=True)
class Detection:
    """A marker or circle in a picture, measured in pixels."""

    family: str
    number: int | None
    """None for a circle."""
    centre: tuple[float, float]
    width: float
    corners: Floats | None = None
    """Clockwise from the marker's top left."""


def detect(image: Image, families: Iterable[str]) -> list[Detection]:
    """List the markers of those families that a picture shows."""
    grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return [
        found
        for family in families
        for found in (_circles(grey) if family == CIRCLE else _coded(grey, family))
    ]


def pattern(family: str, number: int) -> Image:
    """Return a marker's image, with one pixel for each cell and the black border."""
    dictionary = _dictionary(family)
    return cv2.aruco.generateImageMarker(dictionary, number, dictionary.markerSize + 2)


@cache
def _dictionary(family: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, FAMILIES[family][0]))


def _coded(grey: Image, family: str) -> list[Detection]:
    settings = cv2.aruco.DetectorParameters()
    settings.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    settings.minMarkerPerimeterRate = 48 / max(grey.shape)
    outlines, numbers, _ = cv2.aruco.ArucoDetector(_dictionary(family), settings).detectMarkers(grey)
    found = []
    for outline, number in zip(outlines, [] if numbers is None else np.ravel(numbers), strict=True):
        corners = outline.reshape(4, 2).astype(float) + 0.5  # OpenCV counts from the first pixel's middle
        ends = np.column_stack([corners, np.ones(4)])
        u, v, w = np.cross(
            np.cross(ends[0], ends[2]), np.cross(ends[1], ends[3])
        )  # perspective keeps this crossing
        width = float(np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).max())
        found.append(Detection(family, int(number), (float(u / w), float(v / w)), width, corners))
    return found


def _circles(grey: Image) -> list[Detection]:
    """Find dark filled ellipses on a light surround."""
    found: list[Detection] = []
    for level in (70, 110, 150):
        contours, _ = cv2.findContours((grey < level).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
        for contour in (
            outline for outline in contours if 2.5 * _SMALLEST_CIRCLE <= len(outline) <= 2 * len(grey)
        ):
            circle = _as_circle(grey, contour)
            if circle and all(
                np.hypot(*np.subtract(circle.centre, earlier.centre)) > earlier.width / 2 for earlier in found
            ):
                found.append(circle)
    return found


def _as_circle(grey: Image, contour: Image) -> Detection | None:
    (u, v), (first, second), degrees = cv2.fitEllipse(contour)
    if not _SMALLEST_CIRCLE / 2 <= max(first, second) * 0.3 + 1.6 <= min(first, second):
        return None
    sin = np.sin(np.radians(degrees))
    cos = np.cos(np.radians(degrees))
    unit = np.array([[cos, sin], [-sin, cos]]) * [[first / 2], [second / 2]]
    radii = np.linalg.norm((contour.reshape(-1, 2) - (u, v)) @ np.linalg.inv(unit), axis=1)
    if np.abs(radii - 1).max() > 0.04 + 1.6 / min(first, second):
        return None
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) @ unit
    inner, outer = (
        np.round((u, v) + ring * size).astype(int) for size in (0.5, 1.15 + 3 / min(first, second))
    )
    if outer.min() < 0 or (outer.max(axis=0) >= grey.shape[::-1]).any():
        return None
    if float(grey[outer[:, 1], outer[:, 0]].min()) < 1.8 * float(grey[inner[:, 1], inner[:, 0]].max()) + 30:
        return None
    return Detection(CIRCLE, None, (u + 0.5, v + 0.5), max(first, second) + 1)
