"""Some tracks as arrays, to say where all of them will be."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ptzd.following.tracks import Track
from ptzd_calibration.rotations import Floats


class Crowd:
    """Several tracks as arrays, so that all their places can be predicted at once."""

    def __init__(self, tracks: Sequence[Track], levels: ArrayLike = 0.0) -> None:
        """Gather at least one track into arrays. `levels` is the z of the ground under each."""
        self.tracks = tracks
        rows = np.array(
            [
                (track.x, track.y, track.east, track.north, track.seen_at, *track.variances, *track.kind)
                for track in tracks
            ]
        )
        self.half_sizes = rows[:, 8:10] / 2
        """Across and up."""
        self._middles = np.column_stack([rows[:, :2], levels + self.half_sizes[:, 1]])
        self._velocities = np.column_stack([rows[:, 2:4], np.zeros(len(rows))])
        self._seen_at, self._variances, self._agility = rows[:, 4], rows[:, 5:8].T, rows[:, 11]

    def at(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """Return the middle of each body and its standard deviation. `times` broadcast against the tracks."""
        ahead, (place, both, speed) = np.asarray(times) - self._seen_at, self._variances
        variances = place + ahead * (2 * both + ahead * speed) + self._agility * np.abs(ahead) ** 3 / 3
        return self._middles + ahead[..., None] * self._velocities, np.sqrt(variances)

    def was_at(self, time: float) -> tuple[Floats, Floats]:
        """Return what `at` does, but for a time that is past, by the paths that were walked."""
        middles, spreads = self.at(np.maximum(time, self._seen_at))
        middles[:, :2] = [track.place_at(time) for track in self.tracks]
        return middles, spreads
