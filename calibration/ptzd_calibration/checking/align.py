"""Where a reference lies in a picture, whatever the light.

Edges keep their direction from day to night, though not their strength or even their sign. So each pixel becomes its
edge's direction with the angle doubled, and the two fields are correlated by FFT.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ptzd_calibration.checking.picture import BAND, GreyPicture, Plane, gradients
from ptzd_calibration.rotations import Floats

WORKING_WIDTH = 320
_NOISE = 0.5
_LEAST_OVERLAP = 0.25
_PEAK_RADIUS = 6
_LEAST_LEAD = 1.5
_SOME_LEAD = 1.15
_IN_PLACE = 3.0
_LEAST_SPREAD = 0.012


@dataclass(frozen=True)
class Alignment:
    """Where a reference fits a picture best, and how convincing that fit is."""

    shift: tuple[float, float]
    """Pixels right and down by which the reference's content lies from where it was expected."""
    likeness: float
    """From 0 to 1, over the overlap."""
    lead: float
    """How many times the next best place it scores."""
    spread: float
    """The likeness of the median tile, which is near 0 if only a caption agrees."""

    @property
    def found(self) -> bool:
        """Whether the fit clearly leads, and holds across the picture."""
        return self.lead >= _LEAST_LEAD and self.spread >= _LEAST_SPREAD

    @property
    def found_in_place(self) -> bool:
        """Whether a weaker fit lies where it was expected.

        Chance hardly ever picks the very place that was expected, so that needs less of a lead.
        """
        return self.promising and np.hypot(*self.shift) < _IN_PLACE and self.spread >= _LEAST_SPREAD

    @property
    def promising(self) -> bool:
        """Whether the fit leads by enough to be worth refining."""
        return self.lead >= _SOME_LEAD


class Aligner:
    """One picture's edge field, in which any number of references can be looked for."""

    def __init__(self, picture: GreyPicture, width: int = WORKING_WIDTH) -> None:
        self._scale = width / picture.size[0]
        self._size = (width, round(self._scale * picture.size[1]))
        self._padded = [cv2.getOptimalDFTSize(round(1.33 * side)) for side in self._size]
        grey = cv2.resize(picture.grey, self._size, interpolation=cv2.INTER_AREA)
        self._mask = _without_bands(*self._size)
        self._field = _edge_field(grey.astype(np.float32), self._mask)
        self._spectrum = self._transform(self._field)

    def align(self, reference: GreyPicture, homography: Floats | None = None) -> Alignment | None:
        """Find where a reference fits best, or return None if it hardly overlaps the picture.

        `homography` takes the reference's pixels to where they should lie.
        """
        warp = np.diag([self._scale, self._scale, 1]) @ (np.eye(3) if homography is None else homography)
        grey, mask = self._warped(reference, warp)
        rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
        if mask.sum() < 600:
            return None
        field = _edge_field(grey, mask)
        scores = cv2.idft(
            cv2.mulSpectrums(self._spectrum, self._transform(field), 0, conjB=True), flags=cv2.DFT_SCALE
        )
        surface = np.fft.fftshift(scores[..., 0])
        surface = surface - cv2.blur(surface, (25, 25))  # long edges and the horizon raise whole regions
        _, best, _, (x, y) = cv2.minMaxLoc(surface)
        centre = np.array(self._padded) // 2
        whole = (int(x - centre[0]), int(y - centre[1]))
        shift = (np.array(whole) + _subpixel(surface, x, y)) / self._scale
        cv2.circle(surface, (x, y), _PEAK_RADIUS, (0,), -1)
        box = (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1))
        likeness, spread = self._agreement(field, box, whole)
        return Alignment(
            (float(shift[0]), float(shift[1])), likeness, best / max(float(surface.max()), 1e-6), spread
        )

    def _warped(self, reference: GreyPicture, warp: Floats) -> tuple[Plane, Plane]:
        middle = np.array([*reference.size, 2]) / 2
        shrink = min(1.0, float(np.sqrt(abs(np.linalg.det(warp) / (warp @ middle)[2] ** 3))))
        size = [max(8, round(shrink * side)) for side in reference.size]
        grey = cv2.resize(reference.grey, size, interpolation=cv2.INTER_AREA).astype(np.float32)
        ratios = np.divide(reference.size, size)
        # Coordinates count from the picture's corner, and OpenCV's from the middle of its first pixel.
        matrix = _moved(-0.5) @ warp @ np.diag([*ratios, 1]) @ _moved(0.5)
        warped = cv2.warpPerspective(grey, matrix, self._size, borderMode=cv2.BORDER_REPLICATE)
        mask = cv2.warpPerspective(_without_bands(*size), matrix, self._size, flags=cv2.INTER_NEAREST)
        return np.asarray(warped, np.float32), np.asarray(mask, np.float32)

    def _transform(self, field: Plane) -> Plane:
        right, bottom = (padded - side for padded, side in zip(self._padded, self._size, strict=True))
        return np.asarray(
            cv2.dft(cv2.copyMakeBorder(field, 0, bottom, 0, right, cv2.BORDER_CONSTANT)), np.float32
        )

    def _agreement(
        self, field: Plane, box: tuple[slice, slice], shift: tuple[int, int]
    ) -> tuple[float, float]:
        back = np.array([[1, 0, -shift[0]], [0, 1, -shift[1]]], float)
        ours = cv2.warpAffine(self._field, back, self._size, flags=cv2.INTER_NEAREST)[box]
        seen = cv2.warpAffine(self._mask, back, self._size, flags=cv2.INTER_NEAREST)[box]
        theirs = field[box]
        if seen.mean() < _LEAST_OVERLAP:
            return 0.0, 0.0
        tiles = (min(8, max(2, seen.shape[1] // 12)), min(6, max(2, seen.shape[0] // 12)))
        both, first, second = (
            cv2.resize(product[..., 0] + product[..., 1], tiles, interpolation=cv2.INTER_AREA)
            for product in (ours * theirs, ours * ours, theirs * theirs * seen[..., None])
        )
        detailed = second > 0.3 * second.max()
        alike = both / np.sqrt(np.maximum(first, 0.1 * second) * second + 1e-9)
        likeness = both.sum() / max(float(np.sqrt(first.sum() * second.sum())), 1e-6)
        return float(likeness), float(np.median(alike[detailed])) if detailed.any() else 0.0


def _edge_field(grey: Plane, mask: Plane) -> Plane:
    across, down = gradients(grey, 0.7)
    weight = mask / (across * across + down * down + _NOISE**2)
    field = cv2.merge([(across * across - down * down) * weight, 2 * across * down * weight])
    return np.asarray((field - cv2.blur(field, (15, 15))) * mask[..., None], np.float32)


def _without_bands(width: int, height: int) -> Plane:
    mask = np.zeros((height, width), np.float32)
    mask[round(BAND * height) : height - round(BAND * height), 2:-2] = 1
    return mask


def _moved(pixels: float) -> Floats:
    return np.array([[1, 0, pixels], [0, 1, pixels], [0, 0, 1]])


def _subpixel(surface: Plane, x: int, y: int) -> Floats:
    if not (0 < x < surface.shape[1] - 1 and 0 < y < surface.shape[0] - 1):
        return np.zeros(2)
    lines = (surface[y, x - 1 : x + 2], surface[y - 1 : y + 2, x])
    return np.array(
        [(left - right) / min(2 * (left - 2 * peak + right), -1e-9) for left, peak, right in lines]
    )
