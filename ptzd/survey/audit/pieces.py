"""Short pieces of lines and circles, in one form.

With k its curvature and n its normal, a piece runs through middle + (s tangent + k s² n / 2) / (1 + k² s² / 4).
So the places where it meets any other line or circle are the roots of a quadratic in s.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ptzd.planning.geometry.shadows import Shape
from ptzd_calibration.rotations import Floats, Ints


def left_of(vectors: Floats) -> Floats:
    """Return the vectors turned a quarter of a turn to the left."""
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)


def dot(first: Floats, second: Floats) -> Floats:
    """Return the dot products along the last axis."""
    return np.asarray((first * second).sum(axis=-1))


def edges_of(shapes: Shape) -> tuple[Floats, Floats]:
    """Return the starts and ends of the shapes' edges, each with its polygon on the left."""
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(shapes)))
    corners, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
    joined = (ring[:-1] == ring[1:]) & (corners[:-1] != corners[1:]).any(axis=1)
    return corners[:-1][joined], corners[1:][joined]


@dataclass(frozen=True)
class Pieces:
    """Short pieces of lines and circles, as arrays with a row for each."""

    middles: Floats
    tangents: Floats
    curvatures: Floats
    halves: Floats
    """Each runs from s = -half to half, and no point of it is further than that from its middle."""
    sources: Ints
    """The line or circle that it was cut from."""

    @classmethod
    def of_lines(cls, starts: Floats, ends: Floats, longest: float, leftward: float = 0.0) -> "Pieces":
        """Cut lines into pieces no longer than `longest`, moved `leftward` metres to the side."""
        lengths = np.hypot(*(ends - starts).T)
        source, share, counts = _shares(np.ceil(lengths / longest))
        tangents = (ends - starts)[source] / lengths[source, None]
        middles = starts[source] + (ends - starts)[source] * share[:, None] + leftward * left_of(tangents)
        return cls(middles, tangents, np.zeros(len(source)), lengths[source] / counts / 2, source)

    @classmethod
    def of_circles(cls, centres: Floats, radii: Floats, longest: float) -> "Pieces":
        """Cut each circle into at least eight pieces, none longer than `longest`."""
        source, share, counts = _shares(np.maximum(8, np.ceil(7 * radii / longest)))
        outward = np.column_stack([np.cos(2 * np.pi * share), np.sin(2 * np.pi * share)])
        middles = centres[source] + radii[source, None] * outward
        halves = 2 * radii[source] * np.tan(np.pi / counts / 2)
        return cls(middles, left_of(outward), 1 / radii[source], halves, source)

    @classmethod
    def joined(cls, *parts: "Pieces") -> "Pieces":
        """Put several sets of pieces together. Their `sources` are not renumbered."""
        return cls(
            *(np.concatenate(column) for column in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def __len__(self) -> int:
        return len(self.halves)

    def __getitem__(self, which: Any) -> "Pieces":
        return Pieces(*(column[which] for column in vars(self).values()))

    def at(self, s: Floats) -> Floats:
        """Return one point on each piece, at its parameter `s`."""
        bend = (self.curvatures * s / 2)[:, None]
        return np.asarray(
            self.middles + s[:, None] * (self.tangents + bend * left_of(self.tangents)) / (1 + bend**2)
        )

    def meetings(self, a: Floats | float, b: Floats, c: Floats) -> Floats:
        """Return two rows of s at which a |q|² + b·q + c = 0, with q from the middle. NaN stands for none."""
        k = self.curvatures
        square = a + k * dot(b, left_of(self.tangents)) / 2 + c * k * k / 4
        linear = dot(b, self.tangents)
        with np.errstate(all="ignore"):
            larger = -(linear + np.copysign(np.sqrt(linear**2 - 4 * square * c), linear)) / 2
            roots = np.array([larger / square, c / larger])
        return np.where(np.abs(roots) < self.halves, roots, np.nan)


def _shares(counts: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut wholes into so many parts. Return each part's whole, how far along its middle is, and the count."""
    whole = np.repeat(np.arange(len(counts)), counts.astype(int))
    place = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
    return whole, (place + 0.5) / counts[whole], counts[whole]
