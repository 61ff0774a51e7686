"""Turning a camera through its reach, for a panorama."""

import asyncio
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ptzd.commissioning import result
from ptzd.commissioning.live_camera import Frame, LiveCamera, rows_of_poses
from ptzd.errors import BadInput
from ptzd.runtime.storage.calibrations import Calibration, corrected, model_of
from ptzd.site.model.camera import Camera
from ptzd_calibration import CameraModel
from ptzd_calibration.fitting.sufficiency import Insufficient
from ptzd_calibration.fitting.sweep_fit import aligned, error_of, overlapping
from ptzd_calibration.rotations import Floats, axes
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import Features
from ptzd_calibration.vision.stitch import stitch
from ptzd_drivers import Pose

MOST_FRAMES = 300
_WIDTH = 1280
_OVERLAP = 0.3
_WORTH_IT = 0.05
"""Degrees by which a fit must do better, for the camera to be pointed by it."""
_USELESS = 1.0


@dataclass(frozen=True)
class Shot:
    """One frame of a sweep, with its reading and its features."""

    reading: Pose
    image: Image
    features: Features

    @classmethod
    def of(cls, frame: Frame) -> "Shot":
        """Shrink a frame's picture to at most 1280 pixels wide. Its features keep the full size."""
        shrink = min(1.0, _WIDTH / frame.image.shape[1])
        image = cv2.resize(frame.image, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        return cls(frame.reading, image, frame.features)


@dataclass(frozen=True)
class Sweep:
    """The frames of a panorama, and the camera model by which they fit together."""

    shots: list[Shot]
    model: CameraModel
    error: float | None
    """Median degrees where frames overlap. None if too few do, and they lie by their poses alone."""
    calibration: Calibration | None
    """What the camera must be pointed by from now on, to agree with the panorama."""

    def stitched(self) -> Image:
        """Blend the frames into an equirectangular panorama."""
        return stitch([(shot.reading, shot.image) for shot in self.shots], self.model)


async def sweep(live: LiveCamera, saved: Calibration | None) -> Sweep:
    """Take wide frames over all of a camera's reach, and align them.

    If the frames show that the head or the lens is not as was thought, more are taken in the gaps.
    """
    shots = await _take(live, _readings(live.camera, saved))
    live.progress("Matching the frames")
    found = await asyncio.to_thread(align, live.camera, saved, shots)
    if found.calibration is None:
        return found
    taken = np.array([_ahead(found.model, shot.reading) for shot in shots])
    near = np.cos(np.radians(found.model.hfov * _OVERLAP / 2))
    missed = [
        reading
        for reading in _readings(live.camera, found.calibration)
        if (taken @ _ahead(found.model, reading)).max() < near
    ]
    return replace(found, shots=shots + await _take(live, missed))


def align(camera: Camera, saved: Calibration | None, shots: list[Shot]) -> Sweep:
    """Fit the lens and axes to the shots' overlaps, and adopt that fit only if it is clearly better.

    `camera` is as written. A calibration from landmarks is kept, as overlaps cannot better it.
    """
    model = saved.model if saved else model_of(camera)
    pairs = overlapping([(shot.reading, shot.features) for shot in shots], model)
    error = error_of(model, pairs) if pairs else None
    if error is None or (saved and saved.error is not None):
        return Sweep(shots, model, error, None)
    try:
        found = aligned(result.default_model(camera, saved), pairs, camera.zoom)
    except Insufficient:
        return Sweep(shots, model, None, None)
    if found.error >= min(_USELESS, error - _WORTH_IT):
        return Sweep(shots, model, error, None)
    calibration = result.as_calibration(camera, found.fit, saved.timing if saved else {}, saved)
    return Sweep(shots, calibration.model, found.error, calibration)


def _readings(camera: Camera, calibration: Calibration | None) -> list[Pose]:
    true = corrected(camera, calibration) if calibration else camera
    low, high = true.usable.tilt
    half = float(np.degrees(true.frustum.half_angles(1)[1])) * (1 - _OVERLAP)
    poses = map(
        true.usable.nearest, rows_of_poses(true, 1, (max(low - half, -90), min(high + half, 90)), _OVERLAP)
    )
    readings = list(dict.fromkeys(Pose(*model_of(true).reading_for(pose)) for pose in poses))
    if len(readings) > MOST_FRAMES:
        raise BadInput(f"its lens is so narrow that a sweep takes {len(readings)} frames; narrow its limits")
    return readings


async def _take(live: LiveCamera, readings: list[Pose]) -> list[Shot]:
    shots = []
    for number, reading in enumerate(readings, 1):
        live.progress(f"Taking frame {number} of {len(readings)}")
        frame = await live.look(reading._replace(zoom=1.0), exact=False)
        shots.append(asyncio.create_task(asyncio.to_thread(Shot.of, frame)))
    return await asyncio.gather(*shots)


def _ahead(model: CameraModel, reading: Pose) -> Floats:
    return np.asarray(axes(*model.true_pose(reading)[:2])[1])
