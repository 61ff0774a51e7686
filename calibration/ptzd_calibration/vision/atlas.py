"""Small features of a scene, with the direction of each, and finding a picture among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from ptzd_calibration.checking.picture import BAND
from ptzd_calibration.checking.verdict import Aim
from ptzd_calibration.rotations import Bools, Floats, Ints, axes, bearings, wrapped
from ptzd_calibration.vision.lens import Lens, centred
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import Features

_LEAST_AGREEING = 11
_LEAST_SPREAD = 0.12
_TRIES = 400
_AROUND = 20.0
"""Degrees beyond a picture's expected edges in which it is looked for first."""
_WIDEST = 0.85


@dataclass(frozen=True)
class Marks:
    """A picture's features, without those where a camera burns in its clock."""

    points: Floats
    descriptors: NDArray[np.uint8]

    @classmethod
    def of(cls, features: Features) -> "Marks":
        """Keep the features outside the caption bands, as points that a `Lens` takes."""
        keep = np.abs(features.pixels[:, 1] / features.size[1] - 0.5) < 0.5 - BAND
        descriptors = features.descriptors[keep] if keep.any() else np.zeros((0, 128))
        return cls(centred(features.pixels[keep], features.size), descriptors.astype(np.uint8))


@dataclass(frozen=True)
class Sheet:
    """The features of one picture whose pose is known, or of a panorama."""

    rays: Floats
    descriptors: NDArray[np.uint8]
    zoom: float = 1.0

    @classmethod
    def of(cls, marks: Marks, aim: Aim, lens: Lens, most: int = 2000) -> "Sheet":
        """Give a sample of at most `most` marks their directions, for a picture taken at `aim`."""
        keep = np.random.default_rng(0).permutation(len(marks.points))[:most]
        return cls(lens.rays(marks.points[keep], aim), marks.descriptors[keep], aim[2])


@dataclass(frozen=True)
class Fix:
    """The pose at which a picture was found, and how well that is borne out."""

    aim: Aim
    agreeing: int
    """How many features bear it out."""
    finest: float = 1.0
    """The longest zoom of the sheets that many of those are from."""


class Atlas:
    """The features of several sheets together, among which a picture can be found."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self._rays = np.concatenate([np.zeros((0, 3)), *(sheet.rays for sheet in sheets)])
        self._descriptors = np.concatenate(
            [np.zeros((0, 128), np.uint8), *(sheet.descriptors for sheet in sheets)]
        )
        self._zooms = np.repeat([sheet.zoom for sheet in sheets], [len(sheet.rays) for sheet in sheets])

    def locate(self, marks: Marks, lens: Lens, most_zoom: float, near: Aim | None = None) -> Fix | None:
        """Find a picture: close to where it is expected, or else anywhere. Its pan is within half a turn of that."""
        fix = None
        if near:
            reach = lens.field(max(1.0, near[2] / 1.3), 1.2) / 2 + _AROUND
            fix = self._among(np.flatnonzero(self.within(near, reach)), marks, lens, most_zoom)
        fix = fix or self._among(np.arange(len(self._rays)), marks, lens, most_zoom)
        return fix and Fix(
            (float(wrapped(fix.aim[0], near[0] if near else 0)), *fix.aim[1:]), fix.agreeing, fix.finest
        )

    def within(self, aim: Aim, degrees: float) -> Bools:
        """Return a mask of the features that lie within so many degrees of an aim."""
        return np.asarray(self._rays @ axes(*aim[:2])[1] > math.cos(math.radians(min(degrees, 180))))

    def _among(self, known: Ints, marks: Marks, lens: Lens, most_zoom: float) -> Fix | None:
        if min(len(known), len(marks.points)) < _LEAST_AGREEING:
            return None
        ours, theirs = self._matches(known, marks)
        if len(ours) < _LEAST_AGREEING:
            return None
        points, rays, zooms = marks.points[ours], self._rays[theirs], self._zooms[theirs]

        def agreeing(aims: Floats) -> Bools:
            """Return which matches each aim explains.

            A sheet places a feature to about a pixel of its own, and the picture to a few.
            """
            allowed = 0.007 / (lens.focal * aims[..., 2]) + math.radians(0.12) / zooms
            return np.asarray(np.linalg.norm(lens.rays(points, aims) - rays, axis=-1) < allowed)

        if not len(guesses := _guesses(points, rays, lens, most_zoom)):
            return None
        aim = guesses[agreeing(guesses[:, None]).sum(axis=1).argmax()]
        for _ in range(3):
            if (agree := agreeing(aim)).sum() < _LEAST_AGREEING / 2:
                return None
            aim = _refined(aim, points[agree], rays[agree], lens)
        agree = agreeing(aim)
        count = len(np.unique(points[agree].round(2), axis=0))  # one corner often gives several features
        if count < _LEAST_AGREEING or np.ptp(points[agree], axis=0).max() < _LEAST_SPREAD or aim[2] < _WIDEST:
            return None
        pan, tilt, zoom = aim.tolist()
        return Fix((pan, tilt, zoom), count, float(np.sort(zooms[agree])[-_LEAST_AGREEING]))

    def _matches(self, known: Ints, marks: Marks) -> tuple[Ints, Ints]:
        """Pair the features that are clearly most alike. A point on several sheets is no rival of itself."""
        ours, theirs = marks.descriptors.astype(np.float32), self._descriptors[known].astype(np.float32)
        distances = (theirs * theirs).sum(axis=1) - 2 * (ours @ theirs.T)
        best = distances.argmin(axis=1)
        rows, rays = np.arange(len(ours)), self._rays[known].astype(np.float32)
        lengths = (ours * ours).sum(axis=1)
        nearest = distances[rows, best] + lengths
        distances[rays[best] @ rays.T > math.cos(math.radians(0.6))] = np.inf
        clear = np.flatnonzero(nearest < 0.8**2 * (distances.min(axis=1) + lengths))
        return clear, known[best[clear]]


def _guesses(points: Floats, rays: Floats, lens: Lens, most_zoom: float) -> Floats:
    """Return the aims that random pairs of matches give. The angle between two gives the zoom, and one the rest."""
    first, second = np.random.default_rng(0).integers(len(points), size=(2, _TRIES))
    apart = np.linalg.norm(rays[first] - rays[second], axis=1)
    usable = (np.linalg.norm(points[first] - points[second], axis=1) > 0.05) & (apart > 1e-5)
    first, second, apart = first[usable], second[usable], apart[usable]
    zoom = np.ones(len(first))
    for _ in range(6):
        seen = lens.sight_lines(points[first], zoom) - lens.sight_lines(points[second], zoom)
        zoom = np.clip(zoom * np.linalg.norm(seen, axis=1) / apart, 0.5, 2 * most_zoom)
    right, forward, up = lens.sight_lines(points[first], zoom).T
    tilt = np.arcsin(np.clip(rays[first, 2] / np.hypot(forward, up), -1, 1)) - np.arctan2(up, forward)
    pan = bearings(rays[first])[0] - np.degrees(np.arctan2(right, forward * np.cos(tilt) - up * np.sin(tilt)))
    guesses = np.column_stack([pan, np.degrees(tilt), zoom])
    is_possible = (zoom > _WIDEST) & (zoom < 1.4 * most_zoom) & (np.abs(tilt) < math.radians(93))
    return np.asarray(guesses[is_possible][:150])


def _refined(aim: Floats, points: Floats, rays: Floats, lens: Lens) -> Floats:
    """Take one step of Gauss and Newton."""
    steps = np.diag([1e-3, 1e-3, 1e-4 * aim[2]])
    here, *moved = lens.rays(points, (aim + np.vstack([np.zeros(3), steps]))[:, None]).reshape(4, -1)
    slopes = (np.array(moved) - here).T
    return np.asarray(aim + np.linalg.lstsq(slopes, rays.ravel() - here, rcond=None)[0] @ steps)


def view_of(panorama: Image, aim: Aim, lens: Lens, size: tuple[int, int]) -> Image:
    """Return the picture that a camera would take, by an equirectangular panorama."""
    coarse = (size[0] // 4, size[1] // 4)
    grid = np.stack(
        np.meshgrid(
            *((np.arange(count) + 0.5) * side / count for count, side in zip(coarse, size, strict=True))
        ),
        -1,
    )
    rays = cv2.resize(
        lens.rays(centred(grid, size), aim).astype(np.float32), size, interpolation=cv2.INTER_CUBIC
    )
    pans, tilts = bearings(rays)
    scale = panorama.shape[1] / 360
    maps = (np.float32((pans + 180) * scale - 0.5), np.float32((90 - tilts) * scale - 0.5))
    return cv2.remap(panorama, *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)  # type: ignore[call-overload,no-any-return]


def sheet_of_panorama(panorama: Image) -> Sheet:
    """Find a panorama's features in flat views all round, since a camera's pictures are flat."""
    aims = [
        (pan, tilt, 1.0)
        for tilt, count in ((-75, 3), (-38, 7), (0, 9), (38, 7), (75, 3))
        for pan in np.arange(count) * 360 / count
    ]
    middles = np.array([axes(*aim[:2])[1] for aim in aims])
    lens = Lens.of(68)
    side = round(panorama.shape[1] / (2 * math.pi) / lens.focal * 0.85)
    rays, descriptors = [np.zeros((0, 3))], [np.zeros((0, 128), np.uint8)]
    for index, aim in enumerate(aims):
        view = view_of(panorama, aim, lens, (side, side))
        if view.any() and len((features := Features.of(view)).pixels):
            found = lens.rays(centred(features.pixels, features.size), aim)
            keep = (found @ middles.T).argmax(axis=1) == index
            rays.append(found[keep])
            descriptors.append(features.descriptors[keep].astype(np.uint8))
    return Sheet(np.concatenate(rays), np.concatenate(descriptors))
