"""The poses of overlapping frames and the lens, from the overlaps alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse import lil_matrix

from ptzd_calibration.rotations import Floats, axes
from ptzd_calibration.vision.lens import Lens, centred
from ptzd_calibration.vision.matching import Features, find_overlap

_TIES = 24
_TIE_ERROR = math.radians(0.08)
_WRONG_PAIR = 0.8
"""Degrees. A pair that misses by more after the fit shows something that moved, or that is too near."""


@dataclass(frozen=True)
class Pair:
    """Two overlapping frames, by index, and some points that both show."""

    first: int
    second: int
    here: Floats
    there: Floats
    """The same points in the two frames, as a `Lens` takes them."""

    @classmethod
    def of(cls, frames: Sequence[Features], first: int, second: int) -> "Pair | None":
        """Match two of the frames, or return None if they do not overlap."""
        if not (overlap := find_overlap(frames[first], frames[second])):
            return None
        keep = np.random.default_rng(0).permutation(len(overlap.here))[:_TIES]
        size = frames[first].size
        return cls(first, second, centred(overlap.here[keep], size), centred(overlap.there[keep], size))


@dataclass(frozen=True)
class Bundle:
    """The fitted poses of a set of frames, with their lens and the pairs that were used."""

    angles: Floats
    """Each frame's pan and tilt."""
    lens: Lens
    error: float
    """The median degrees by which the frames disagree."""
    pairs: list[Pair]


def pairs_among(frames: Sequence[Features], angles: Floats, lens: Lens) -> list[Pair]:
    """Match the wide frames that should overlap, going by their rough pans and tilts."""
    ahead = axes(angles[:, 0], angles[:, 1])[1].T
    near = ahead @ ahead.T > math.cos(math.radians(0.85 * lens.field()))
    tried = (Pair.of(frames, *indexes) for indexes in combinations(range(len(frames)), 2) if near[indexes])
    return [pair for pair in tried if pair]


def adjusted(
    pairs: Sequence[Pair], angles: Floats, lens: Lens, doubt: float, *, whole_lens: bool = True
) -> Bundle:
    """Fit the frames' angles and the lens to the pairs.

    `angles` may be off by `doubt` degrees, and settle what the overlaps do not. A head pans about the vertical,
    so the overlaps give each frame's true tilt.
    """
    bundle = _fitted(pairs, angles, lens, doubt, whole_lens)
    sound = [pair for pair in pairs if np.median(_misses([pair], bundle.angles, bundle.lens)) < _WRONG_PAIR]
    return _fitted(sound, angles, bundle.lens, doubt, whole_lens) if 0 < len(sound) < len(pairs) else bundle


def _fitted(pairs: Sequence[Pair], angles: Floats, lens: Lens, doubt: float, whole_lens: bool) -> Bundle:
    def unpacked(values: Floats) -> tuple[Floats, Lens]:
        return values[3:].reshape(-1, 2), Lens(math.exp(values[0]), float(values[1]), float(values[2]))

    def residuals(values: Floats) -> Floats:
        apart = _apart(pairs, *unpacked(values)) / _TIE_ERROR
        # A few wrong matches must not pull the rest along.
        softened = apart / (1 + (apart**2).sum(axis=1, keepdims=True) / 4) ** 0.25
        return np.concatenate([softened.ravel(), (values - start) / doubts])

    start = np.concatenate([[math.log(lens.focal), lens.distortion, lens.roll], angles.ravel()])
    doubts = np.concatenate(
        [[1.0, 0.1, 1.0] if whole_lens else [3.0, 1e-3, 1e-2], np.full(angles.size, doubt)]
    )
    rows = 3 * np.cumsum([0, *(len(pair.here) for pair in pairs)])
    sparsity = lil_matrix((rows[-1] + len(start), len(start)), dtype=bool)
    for pair, first, last in zip(pairs, rows, rows[1:], strict=False):
        sparsity[
            first:last,
            [0, 1, 2, *(3 + 2 * frame + axis for frame in (pair.first, pair.second) for axis in (0, 1))],
        ] = True
    sparsity[rows[-1] + np.arange(len(start)), np.arange(len(start))] = True
    scales = np.concatenate([[0.02, 0.02, 1.0], np.ones(angles.size)])
    options = (
        {"jac_sparsity": sparsity, "tr_options": {"atol": 1e-10, "btol": 1e-10, "regularize": False}}
        if len(angles) > 8
        else {}
    )
    found = unpacked(least_squares(residuals, start, x_scale=scales, max_nfev=60, ftol=1e-6, **options).x)
    return Bundle(*found, float(np.median(_misses(pairs, *found))), list(pairs))


def _apart(pairs: Sequence[Pair], angles: Floats, lens: Lens) -> Floats:
    aims = np.column_stack([angles, np.ones(len(angles))])
    counts = [len(pair.here) for pair in pairs]
    here = lens.rays(
        np.concatenate([pair.here for pair in pairs]), aims[np.repeat([pair.first for pair in pairs], counts)]
    )
    there = lens.rays(
        np.concatenate([pair.there for pair in pairs]),
        aims[np.repeat([pair.second for pair in pairs], counts)],
    )
    # In the scale of the picture, or a lens that grew without end would fit best.
    return np.asarray((here - there) * lens.focal)


def _misses(pairs: Sequence[Pair], angles: Floats, lens: Lens) -> Floats:
    return np.asarray(np.degrees(np.linalg.norm(_apart(pairs, angles, lens), axis=1) / lens.focal))
