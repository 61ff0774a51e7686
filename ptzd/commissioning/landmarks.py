"""Recognising a site's landmarks in frames."""

import math
from collections.abc import Mapping

import numpy as np

from ptzd.commissioning.live_camera import Frame
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.site import Site
from ptzd.site.model.site import Landmark
from ptzd_calibration import CameraModel
from ptzd_calibration.correspondences import Sighting
from ptzd_calibration.families import CIRCLE
from ptzd_calibration.model import Triple
from ptzd_calibration.vision.markers import Detection, detect

_READABLE = 26.0
"""Pixels across at which a marker is read reliably."""


class LandmarkFinder:
    """A reader of the marked landmarks that are large enough for one camera."""

    def __init__(self, site: Site, model: CameraModel, max_zoom: float) -> None:
        self._position = model.position
        self._wide = model.wide_focal
        marked = {name: landmark for name, landmark in site.landmarks.items() if landmark.marker is not None}
        self.landmarks: Mapping[str, Landmark] = {
            name: landmark
            for name, landmark in marked.items()
            if self.magnification(landmark, _READABLE / 2) <= max_zoom
        }
        points = np.array([landmark.position for landmark in self.landmarks.values()]).reshape(-1, 3)
        blocked = Obstacles(site).blocking(model.position, points) >= 0
        self.hidden = {name for name, hidden in zip(self.landmarks, blocked, strict=True) if hidden}
        """From the rough position, so they may yet turn up."""
        self._coded = {
            (landmark.kind, landmark.marker): name
            for name, landmark in self.landmarks.items()
            if landmark.kind != CIRCLE
        }
        self.circles = [name for name, landmark in self.landmarks.items() if landmark.kind == CIRCLE]

    def magnification(self, landmark: Landmark, pixels: float = _READABLE) -> float:
        """Return the magnification that makes a landmark so many pixels wide."""
        return pixels * math.dist(self._position, landmark.position) / landmark.size / self._wide

    def detect(self, frame: Frame) -> list[Detection]:
        """List the circles in a frame, and the markers that belong to a landmark."""
        found = detect(frame.image, sorted({landmark.kind for landmark in self.landmarks.values()}))
        return [detection for detection in found if detection.family == CIRCLE or self.name_of(detection)]

    def name_of(self, detection: Detection) -> str | None:
        """Return the landmark that has this marker, or None for a circle or an unknown marker."""
        return self._coded.get((detection.family, detection.number))

    def sighting(self, frame: str, reading: Triple, detection: Detection, name: str) -> Sighting:
        """Return the evidence that the landmark `name` was at a detection's centre in that frame."""
        return Sighting(frame, reading, detection.centre, name, self.landmarks[name].position)

    def sightings(self, frame: Frame, model: CameraModel | None, gate: float = 3.0) -> list[Sighting]:
        """List the landmarks that a frame shows.

        A circle is taken for a landmark if `model` has just one within `gate` degrees of it.
        """
        found = []
        for detection in self.detect(frame):
            name = self.name_of(detection)
            if name is None and model:
                origin, ray = model.rays(detection.centre, frame.reading)
                offsets = np.array([self.landmarks[circle].position for circle in self.circles]) - origin
                near = np.flatnonzero(
                    offsets @ ray > np.linalg.norm(offsets, axis=1) * math.cos(math.radians(gate))
                )
                name = self.circles[near[0]] if len(near) == 1 else None
            if name:
                found.append(self.sighting(frame.name, frame.reading, detection, name))
        return found
