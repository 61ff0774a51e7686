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
    """For the marked landmarks that one camera may be able to read."""

    def __init__(self, site: Site, model: CameraModel, max_zoom: float) -> None:
        self._position = model.position
        self._wide = model.wide_focal
        marked = {name: own for name, own in site.landmarks.items() if own.marker is not None}
        self.landmarks: Mapping[str, Landmark] = {
            name: own for name, own in marked.items() if self.magnification(own, _READABLE / 2) <= max_zoom
        }
        points = np.array([own.position for own in self.landmarks.values()]).reshape(-1, 3)
        blocked = Obstacles(site).blocking(model.position, points) >= 0
        self.hidden = {name for name, hidden in zip(self.landmarks, blocked, strict=True) if hidden}
        """From the rough position, so they may yet turn up."""
        self._coded = {
            (own.kind, own.marker): name for name, own in self.landmarks.items() if own.kind != CIRCLE
        }
        self.circles = [name for name, own in self.landmarks.items() if own.kind == CIRCLE]

    def magnification(self, landmark: Landmark, pixels: float = _READABLE) -> float:
        """That makes it so many pixels wide."""
        return pixels * math.dist(self._position, landmark.position) / landmark.size / self._wide

    def detect(self, frame: Frame) -> list[Detection]:
        found = detect(frame.image, sorted({own.kind for own in self.landmarks.values()}))
        return [own for own in found if own.family == CIRCLE or self.name_of(own)]

    def name_of(self, detection: Detection) -> str | None:
        return self._coded.get((detection.family, detection.number))

    def sighting(self, frame: str, reading: Triple, detection: Detection, name: str) -> Sighting:
        return Sighting(frame, reading, detection.centre, name, self.landmarks[name].position)

    def sightings(self, frame: Frame, model: CameraModel | None, gate: float = 3.0) -> list[Sighting]:
        """A circle is taken for a landmark if `model` has just one within `gate` degrees of it."""
        found = []
        for detection in self.detect(frame):
            name = self.name_of(detection)
            if name is None and model:
                origin, ray = model.rays(detection.centre, frame.reading)
                offsets = np.array([self.landmarks[own].position for own in self.circles]) - origin
                near = np.flatnonzero(
                    offsets @ ray > np.linalg.norm(offsets, axis=1) * math.cos(math.radians(gate))
                )
                name = self.circles[near[0]] if len(near) == 1 else None
            if name:
                found.append(self.sighting(frame.name, frame.reading, detection, name))
        return found
