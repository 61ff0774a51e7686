"""Turning a camera through its reach, for a panorama."""

import asyncio
from dataclasses import dataclass

import cv2

from ptzd.calibrating import result
from ptzd.calibrating.live_camera import Frame, LiveCamera
from ptzd.errors import BadInput
from ptzd.runtime.storage.calibrations import Calibration, model_of
from ptzd.site.model.camera import Camera
from ptzd_calibration.fitting.sufficiency import Insufficient
from ptzd_calibration.panorama.overlaps import aligned, error_of, overlapping
from ptzd_calibration.panorama.stitch import stitch
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import Features
from ptzd_drivers import Pose

_MOST_FRAMES = 300
_WIDTH = 1280
_OVERLAP = 0.3
_WORTH_IT = 0.05
"""Degrees by which a fit must do better, for the camera to be pointed by it."""
_USELESS = 1.0


@dataclass(frozen=True)
class Shot:
    reading: Pose
    image: Image
    features: Features

    @classmethod
    def of(cls, frame: Frame) -> "Shot":
        shrink = min(1.0, _WIDTH / frame.image.shape[1])
        image = cv2.resize(frame.image, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
        return cls(frame.reading, image, frame.features)


@dataclass(frozen=True)
class Panorama:
    image: Image
    error: float | None
    """Median degrees where frames overlap. None if too few do, and they are laid by their poses alone."""
    calibration: Calibration | None
    """What the camera must be pointed by from now on, to agree with it."""


async def take_shots(live: LiveCamera) -> list[Shot]:
    low, high = live.head.tilt
    half = live.field(1)[1] * (1 - _OVERLAP) / 2
    rows = live.sweep(1, (max(low - half, -90), min(high + half, 90)), _OVERLAP)
    poses = list(dict.fromkeys(map(live.head.nearest, rows)))
    if len(poses) > _MOST_FRAMES:
        raise BadInput(f"its lens is so narrow that a sweep takes {len(poses)} frames; narrow its limits")
    shots = []
    for number, pose in enumerate(poses, 1):
        live.progress(f"Taking frame {number} of {len(poses)}")
        shots.append(asyncio.create_task(asyncio.to_thread(Shot.of, await live.look(pose, exact=False))))
    return await asyncio.gather(*shots)


def panorama(camera: Camera, saved: Calibration | None, shots: list[Shot]) -> Panorama:
    """`camera` is as written. A calibration from landmarks is kept, as overlaps cannot better it."""
    model = saved.model if saved else model_of(camera)
    pairs = overlapping([(shot.reading, shot.features) for shot in shots], model)
    error = error_of(model, pairs) if pairs else None
    calibration = None
    if error is not None and not (saved and saved.error is not None):
        try:
            found = aligned(result.default_model(camera, saved), pairs, camera.zoom)
        except Insufficient:
            error = None
        else:
            if found.error < min(_USELESS, error - _WORTH_IT):
                calibration = result.as_calibration(camera, found.fit, saved.timing if saved else {}, saved)
                model, error = calibration.model, found.error
    return Panorama(stitch([(shot.reading, shot.image) for shot in shots], model), error, calibration)
