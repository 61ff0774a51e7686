"""What a fit is made from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptzd_calibration.model import CameraModel, Triple
from ptzd_calibration.rotations import Floats

Pixel = tuple[float, float]
_FAR = 1e4


@dataclass(frozen=True)
class Sighting:
    """A landmark of known position, in one frame."""

    frame: str
    reading: Triple
    pixel: Pixel
    landmark: str
    position: Triple


@dataclass(frozen=True)
class Tie:
    """One unknown point, in two frames."""

    readings: tuple[Triple, Triple]
    pixels: tuple[Pixel, Pixel]


class Correspondences:
    """Sightings and then ties, as arrays with a row for each."""

    def __init__(self, sightings: Sequence[Sighting] = (), ties: Sequence[Tie] = ()) -> None:
        self.sightings = list(sightings)
        self.ties = list(ties)
        self.readings = np.array(
            [s.reading for s in sightings] + [t.readings[1] for t in ties], float
        ).reshape(-1, 3)
        self.pixels = np.array([s.pixel for s in sightings] + [t.pixels[1] for t in ties], float).reshape(
            -1, 2
        )
        self.positions = np.array([s.position for s in sightings], float).reshape(-1, 3)
        self._tied_readings = np.array([tie.readings[0] for tie in ties], float).reshape(-1, 3)
        self._tied_pixels = np.array([tie.pixels[0] for tie in ties], float).reshape(-1, 2)

    @property
    def zooms(self) -> Floats:
        """The zoom reading of each sighting, and of both frames of each tie."""
        return np.concatenate([self.readings[:, 2], self._tied_readings[:, 2]])

    def misses(self, model: CameraModel) -> Floats:
        """Return the pixels from where each point was seen to where the model has it."""
        points = self.positions
        if self.ties:
            origins, directions = model.rays(self._tied_pixels, self._tied_readings)
            points = np.concatenate([points, origins + _FAR * directions])
        return np.asarray(model.project(points, self.readings) - self.pixels)

    def distances(self, model: CameraModel) -> Floats:
        """Return the metres from the camera to each point. Ties count as very far."""
        distances = np.full(len(self.readings), _FAR)
        distances[: len(self.positions)] = np.linalg.norm(self.positions - model.position, axis=1)
        return distances
