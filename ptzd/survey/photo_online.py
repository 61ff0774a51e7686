"""The online problem: of the pictures at hand, the one that adds most to those already sent."""

from collections.abc import Mapping, Sequence

import numpy as np

from ptzd.site.model.site import Target
from ptzd.survey.photo_sides import NOTHING, Sides, wanted_of

Showing = Mapping[str, float]
"""The targets in one picture, each with the bearing from it to the camera."""


class Sent:
    """The sides of each target that the pictures sent in this round have shown."""

    def __init__(self, effective_angle: float) -> None:
        self._angle = effective_angle
        self._sides: dict[str, Sides] = {}

    def gain(self, picture: Showing, targets: Mapping[str, Target]) -> float:
        """Return the degrees of new sides that a picture would add, over all its targets."""
        shown = ((name, bearing) for name, bearing in picture.items() if name in targets)
        return sum(float(self._of(name, targets).gains(np.array([bearing]))[0]) for name, bearing in shown)

    def choose(self, pictures: Sequence[Showing], targets: Mapping[str, Target]) -> int | None:
        """Return the index of the picture that adds most, and count it as sent. None means that none adds.

        Once none adds anything, a new round begins: a patrol never runs out of pictures.
        """
        self._sides = {name: sides for name, sides in self._sides.items() if name in targets}
        for _ in range(2):
            gains = [self.gain(picture, targets) for picture in pictures]
            if max(gains, default=0) > NOTHING:
                best = gains.index(max(gains))
                for name in pictures[best].keys() & targets.keys():
                    self._of(name, targets).show(pictures[best][name])
                return best
            if pictures:
                self._sides.clear()
        return None

    def _of(self, name: str, targets: Mapping[str, Target]) -> Sides:
        if name not in self._sides:
            self._sides[name] = Sides(wanted_of(targets[name]), self._angle)
        return self._sides[name]
