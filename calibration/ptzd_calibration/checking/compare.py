"""A picture against references taken at known poses: is it the same scene, as clear, and where it should be?"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ptzd_calibration.checking.align import WORKING_WIDTH, Aligner
from ptzd_calibration.checking.picture import GreyPicture
from ptzd_calibration.checking.verdict import Aim, Kind, Quality, Verdict, degrees_apart
from ptzd_calibration.rotations import Floats, rotation

_STILL = 0.007
"""The share of the width by which light alone can seem to shift a scene."""
_STILL_DEGREES = 0.1
_FURTHEST = 10.0
_FADED = 0.28
_DARK = 20
_SOFTENED = 0.55
_SOFT = 0.25
_SAME_LIGHT = 0.35
_MOST_HIDDEN = 0.4


@dataclass(frozen=True)
class Reference:
    """An earlier picture, and the pose at which it was taken."""

    picture: GreyPicture
    aim: Aim


class Comparison:
    """One picture, ready to be compared with references.

    It was taken at `aim`, through a lens whose wide focal length is `focal` picture widths.
    """

    def __init__(self, picture: GreyPicture, aim: Aim, focal: float, width: int = WORKING_WIDTH) -> None:
        self.picture = picture
        self._aim = aim
        self._focal = focal
        self._aligner = Aligner(picture, width)

    def judge(self, references: Iterable[Reference], usual: Quality) -> Verdict:
        """Return the verdict on the picture. The references are tried in order, until one is found."""
        verdict = Verdict("different")
        tried = []
        for reference in references if self.picture.has_detail else ():
            tried.append(reference)
            if (verdict := self.locate(reference)).found:
                tried = [reference]
                break
        if tried and not verdict.found and not self._fault(usual, verdict):
            verdict = self._locate_turned(tried[0])
        if fault := self._fault(usual, verdict):
            return replace(verdict, kind=fault)
        comparable = verdict.kind == "different" or (
            verdict.kind == "matches" and verdict.likeness > _SAME_LIGHT
        )
        if comparable and all(
            earlier.aim[2] == self._aim[2] and self._hides_much_of(earlier.picture) for earlier in tried
        ):
            return replace(verdict, kind="blocked")
        if not verdict.found and all(
            self.picture.colourless != reference.picture.colourless for reference in tried
        ):
            return Verdict("unknown")  # infrared shows a scene too differently to call it another
        return verdict

    def locate(self, reference: Reference, pan: float = 0.0) -> Verdict:
        """Return whether a reference matches, is shifted or is different. Start from a turn of `pan`."""
        offset = np.array([pan, 0.0])
        verdict = Verdict("different")
        for _ in range(3):  # a large turn also bends the picture, so the estimate is warped in and refined
            found = self._aligner.align(reference.picture, self._homography(reference, offset))
            if not (found and found.promising):
                break
            is_sure = found.found or (found.found_in_place and not offset.any())
            offset = offset + self._turn_for(reference, offset, np.array(found.shift))
            if is_sure:
                verdict = self._verdict(offset, found.likeness)
            if math.hypot(*found.shift) < _STILL * self.picture.size[0]:
                break
        return verdict

    def _locate_turned(self, reference: Reference) -> Verdict:
        """Look for a reference again, from several starting pans.

        Looking down, a pan also rotates the picture, which correlation bears for only a degree or so.
        """
        step = 2.2 / max(0.05, abs(math.sin(math.radians(self._aim[1]))))
        pans = [
            side * count * step for count in (1, 2) for side in (1, -1) if (count - 0.5) * step < _FURTHEST
        ]
        return next(
            (verdict for pan in pans if (verdict := self.locate(reference, pan)).found), Verdict("different")
        )

    def overlap(self, aim: Aim) -> float:
        """Return the share of this picture that one taken at `aim` also shows."""
        size = np.array(self.picture.size)
        grid = (np.mgrid[:8, :8].reshape(2, -1).T + 0.5) / 8 * size
        points = np.column_stack([grid, np.ones(len(grid))])
        there = points @ np.linalg.inv(self._homography(Reference(self.picture, aim), np.zeros(2))).T
        inside = (there[:, :2] >= 0) & (there[:, :2] <= size * there[:, 2:]) & (there[:, 2:] > 0)
        return float(inside.all(axis=1).mean())

    def _verdict(self, offset: Floats, likeness: float) -> Verdict:
        pan, tilt = offset.tolist()
        width, height = self.picture.size
        per_degree = self._focal * self._aim[2] * math.radians(1)
        shift = (-pan * math.cos(math.radians(self._aim[1])) * per_degree, tilt * per_degree * width / height)
        still = degrees_apart((pan, tilt), (0, 0), self._aim[1]) <= max(_STILL_DEGREES, _STILL / per_degree)
        return Verdict("matches" if still else "shifted", (pan, tilt), shift, likeness)

    def _fault(self, usual: Quality, verdict: Verdict) -> Kind | None:
        now = self.picture.quality
        faded = now.contrast < _FADED * usual.contrast
        # A dim night keeps its contrast in proportion to its brightness. Fog and a cover do not.
        veiled = now.contrast * usual.brightness < _FADED * usual.contrast * now.brightness
        if not self.picture.has_detail or (faded and (veiled or now.brightness < _DARK or not verdict.found)):
            return "blocked"
        return "blurred" if now.sharpness < min(_SOFT, _SOFTENED * usual.sharpness) else None

    def _hides_much_of(self, reference: GreyPicture) -> bool:
        detailed = reference.tile_contrast > 0.3 * reference.contrast
        bare = self.picture.tile_contrast < 0.15 * reference.tile_contrast
        return bool(detailed.any() and bare[detailed].mean() > _MOST_HIDDEN)

    def _homography(self, reference: Reference, offset: Floats) -> Floats:
        pan, tilt, zoom = self._aim
        ours = self._projection(self.picture, (pan + offset[0], tilt + offset[1], zoom))
        return np.asarray(ours @ np.linalg.inv(self._projection(reference.picture, reference.aim)))

    def _projection(self, picture: GreyPicture, aim: Aim) -> Floats:
        width, height = picture.size
        focal = self._focal * aim[2] * width
        return np.asarray(
            np.array([[focal, width / 2, 0], [0, height / 2, -focal], [0, 1, 0]]) @ rotation(*aim[:2])
        )

    def _turn_for(self, reference: Reference, offset: Floats, shift: Floats) -> Floats:
        """Return the further turn that would move the middle of the overlap by `shift`."""
        homography = self._homography(reference, offset)
        size = np.array(self.picture.size)
        middle = homography @ [*np.divide(reference.picture.size, 2), 1]
        place = np.clip(middle[:2] / middle[2], 0.25 * size, 0.75 * size)
        point = np.linalg.solve(homography, [*place, 1])
        moved = [self._homography(reference, offset + 0.01 * axis) @ point for axis in np.eye(2)]
        per_degree = np.column_stack([(shifted[:2] / shifted[2] - place) / 0.01 for shifted in moved])
        return np.asarray(
            np.linalg.lstsq(per_degree, shift, rcond=0.1)[0]
        )  # straight down, pan shifts nothing
