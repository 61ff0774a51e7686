"""Taking in detections: placing them on the ground, and leaving out what must not be tracked."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ptzd.errors import BadInput, Failure, unknown
from ptzd.following.ground import ground_of_a_preset
from ptzd.following.tracker import MOST_TRACKS, Report
from ptzd.following.tracks import SITE, Sighting
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now
from ptzd.runtime.following.rests import Rests
from ptzd.runtime.following.scene import Scene
from ptzd.runtime.signals import Signal, Signals
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site.model.following import Detector
from ptzd_calibration.rotations import Floats

MOST_OBJECTS = 200
OLDEST, FURTHEST_AHEAD = 10.0, 1.0
"""Seconds by which the time of a report may differ from ours."""
_ANY_DETECTOR = Detector()


class Detection(NamedTuple):
    """One object that a detector reports, with its position on the ground or its box in a picture."""

    id: str | None
    label: str
    """Empty for something that the detector has not named yet."""
    position: tuple[float, float] | None = None
    box: tuple[float, float, float, float] | None = None
    score: float = 1.0


@dataclass(frozen=True)
class Frame:
    """What one detector saw at one time."""

    detector: str
    camera: str | None
    age: float
    """Seconds since the time that its report has."""
    detections: Sequence[Detection]
    is_whole: bool = True
    ended: Collection[str] = ()
    usual_delay: float = 0.0


class Intake:
    """The entry point for detections, which places them on the ground and gives them to the tracker."""

    def __init__(self, scene: Scene, fleet: Fleet, signals: Signals) -> None:
        self.taken = Signal[None]()
        self.rests = Rests(fleet, signals)
        self._scene = scene
        self._fleet = fleet

    def take(self, frame: Frame) -> Counter[str]:
        """Track a frame's detections, and return how many were left out, by reason.

        Raise Failure if following is off, or if the camera of the boxes is missing or unknown.
        """
        site, settings = self._scene.grounds.site, self._scene.settings
        if site.following is None:
            raise Failure("following is off; add a `following` section to the site file")
        if settings is None:
            return Counter({"the profile in force follows nobody": len(frame.detections)})
        detector = site.detectors.get(frame.detector, _ANY_DETECTOR)
        time = now() - max(0.0, frame.age) - (frame.usual_delay if detector.delay is None else detector.delay)
        labelled = [
            detection
            for detection in frame.detections
            if not detection.label or detection.label in settings.labels
        ]
        wanted = [detection for detection in labelled if detection.score >= detector.min_score]
        left_out = Counter(
            {
                f"its label is none of: {', '.join(settings.labels)}": len(frame.detections) - len(labelled),
                "its score is below min_score": len(labelled) - len(wanted),
            }
        )
        placed = [detection for detection in wanted if detection.position]
        if boxed := [detection for detection in wanted if detection.box]:
            boxes = np.array([detection.box for detection in boxed])
            feet = np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, 3]])
            found = self._on_the_ground(frame, detector, feet, time)
            if isinstance(found, str):
                left_out[found] += len(boxed)
            elif placed and found[0] == SITE:
                positions = [(*detection.position, 0) for detection in placed if detection.position]
                self._track(frame, SITE, time, [*boxed, *placed], np.vstack([found[1], positions]), left_out)
                placed = []
            else:
                self._track(frame, found[0], time, boxed, found[1], left_out)
        if placed or not boxed:
            places = np.array(
                [(*detection.position, 0) for detection in placed if detection.position]
            ).reshape(-1, 3)
            self._track(frame, SITE, time, placed, places, left_out)
        self.taken.emit(None)
        return +left_out

    def _track(
        self,
        frame: Frame,
        ground: str,
        time: float,
        detections: list[Detection],
        places: Floats,
        left_out: Counter[str],
    ) -> None:
        """Give detections to the tracker, except those that are off the ground or in a privacy zone.

        `places` has x, y and the error that placing has added.
        """
        grounds = self._scene.grounds
        error = grounds.site.detectors.get(frame.detector, _ANY_DETECTOR).error
        misses = np.isnan(places[:, 0])
        is_private = grounds.inside_any(grounds.site.privacy, ground, np.nan_to_num(places[:, :2])) & ~misses
        sightings = [
            Sighting(detection.id, detection.label, x, y, error + added)
            for detection, (x, y, added), is_out in zip(
                detections, places.tolist(), misses | is_private, strict=True
            )
            if not is_out
        ]
        report = Report(frame.detector, ground, time, sightings, frame.is_whole, frame.ended)
        left_out[f"ptzd tracks at most {MOST_TRACKS} things at once"] += self._scene.tracker.take(
            report, now()
        )
        left_out["its box does not stand on the ground"] += int(misses.sum())
        left_out["it is in a privacy zone"] += int(is_private.sum())

    def _on_the_ground(
        self, frame: Frame, detector: Detector, feet: Floats, time: float
    ) -> tuple[str, Floats] | str:
        """Return the ground and the places, or else why they cannot be told."""
        grounds, site = self._scene.grounds, self._scene.grounds.site
        name = frame.camera or (frame.detector if detector.is_a_spotter else detector.camera)
        if name is None:
            raise BadInput("give the camera in whose picture the boxes are")
        if name in site.detectors and site.detectors[name].is_a_spotter:
            if site.detectors[name].camera not in (None, *site.cameras):
                return "the camera that its spotter is paired with has been removed"
            return grounds.from_a_spotter(name, feet)
        if name not in site.cameras:
            spotters = [spotter for spotter, keys in site.detectors.items() if keys.is_a_spotter]
            raise unknown("camera", name, [*site.cameras, *spotters])
        if self._fleet[name].health.closed or self._fleet[name].sight.is_suspect:
            return "the camera may not point where it should"
        if (place := self.rests.place_at(name, time)) is None:
            return "the camera was not at rest at that time"
        if isinstance(place, str):
            return ground_of_a_preset(name, place), grounds.from_a_preset(feet)
        camera, model = site.cameras[name], model_of(site.cameras[name])
        directions = model.rays(feet * camera.resolution, model.reading_for(place))[1]
        return grounds.of_camera(name), grounds.hits(
            grounds.of_camera(name), grounds.eye_of(name), directions
        )
