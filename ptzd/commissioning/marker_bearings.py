"""Getting a first bearing on the landmarks, with no heading and no trust in the axes' directions."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ptzd.commissioning.landmarks import LandmarkFinder
from ptzd.commissioning.live_camera import Frame, LiveCamera
from ptzd.errors import Failure
from ptzd_calibration import CameraModel
from ptzd_calibration.correspondences import Sighting
from ptzd_calibration.rotations import bearings, rotation, wrapped
from ptzd_calibration.vision.circle_names import name_directions
from ptzd_calibration.vision.markers import Detection
from ptzd_drivers import Pose
from ptzd_drivers.head import clamp

_MOST_FRAMES = 150
_TILT_DOUBT = 6.0
_SAME_CIRCLE = math.cos(math.radians(2.5))


async def first_bearings(
    live: LiveCamera, finder: LandmarkFinder, default: CameraModel
) -> tuple[CameraModel, list[Sighting]]:
    """Sweep until a landmark is recognised, and return a rough model with the first sightings.

    Raise Failure if none is found.
    """
    for number, pose in enumerate(islice(_search(live, finder, default), _MOST_FRAMES), 1):
        live.progress(f"Sweeping for a landmark: frame {number}")
        frame = await live.look(pose)
        for detection in sorted(finder.detect(frame), key=lambda seen: seen.number is None)[:1]:
            if not (model := await _learn_axes(live, finder, default, frame, detection)):
                continue
            if finder.name_of(detection):
                sightings = finder.sightings(frame, None)
            else:
                sightings = await _name_circles(live, finder, model, frame.reading)
            if sightings:
                return _turned_onto(model, sightings[0]), sightings
    raise Failure(
        "no landmark was found; check that the markers face the camera and match the site file's numbers, family and "
        "size, or print them larger"
    )


def _search(live: LiveCamera, finder: LandmarkFinder, model: CameraModel) -> Iterator[Pose]:
    """Yield poses round the likely tilts, then mirrored in case tilt is reversed, zoomed in, and everywhere."""
    easiest = sorted(finder.landmarks.values(), key=finder.magnification)[: 1 + len(finder.landmarks) // 2]
    zoom = clamp(finder.magnification(easiest[0]), (1, live.head.zoom))
    rises = bearings([np.subtract(landmark.position, model.position) for landmark in easiest])[1]
    likely = float(np.median(rises))
    yield from live.sweep(zoom, (likely, likely))
    for mirrored in dict.fromkeys(
        clamp(tilt, live.head.tilt) for tilt in (sum(live.head.tilt) - likely, -likely)
    ):
        yield from live.sweep(zoom, (mirrored, mirrored))
    yield from live.sweep(
        min(2.5 * zoom, live.head.zoom), (rises.min() - _TILT_DOUBT, rises.max() + _TILT_DOUBT)
    )
    yield from live.sweep(zoom, live.head.tilt)


async def _learn_axes(
    live: LiveCamera, finder: LandmarkFinder, model: CameraModel, frame: Frame, seen: Detection
) -> CameraModel | None:
    """Nudge each axis, and return the model with the scales that the marker's shift shows, or None."""
    scales = []
    focal = float(model.zoom_curve.focal(frame.reading.zoom))
    for axis, sign in (("pan", -1), ("tilt", 1)):
        index = 1 if axis == "tilt" else 0
        step = live.field(frame.reading.zoom)[0] / 14
        for turn in (step, -step):
            nudged = await live.look(frame.reading._replace(**{axis: frame.reading[index] + turn}))
            same = [
                detection.centre
                for detection in finder.detect(nudged)
                if (detection.family, detection.number) == (seen.family, seen.number)
            ]
            turned = wrapped(nudged.reading[index] - frame.reading[index])
            if same and abs(turned) > step / 3:
                pixels = (min(same, key=lambda centre: math.dist(centre, seen.centre)), seen.centre)
                after, before = (
                    math.atan((pixel[index] - model.resolution[index] / 2) / focal) for pixel in pixels
                )
                scales.append(sign * math.degrees(after - before) / turned)
                break
        else:
            travel = live.head.tilt if index else live.head.pan
            if not travel or travel[1] - travel[0] > step:
                return None
            scales.append(1.0)  # an axis that hardly moves
    # One nudge measures the size coarsely, and mixed with the lens's error, so only a gross one is kept.
    pan, tilt = (
        scale if not 0.7 < abs(scale) < 1.3 and frame.reading.zoom == 1 else math.copysign(1, scale)
        for scale in scales
    )
    return replace(model, pan_scale=pan, tilt_scale=tilt) if min(map(abs, scales)) > 0.2 else None


async def _name_circles(
    live: LiveCamera, finder: LandmarkFinder, model: CameraModel, first: Pose
) -> list[Sighting]:
    offsets = np.array([finder.landmarks[name].position for name in finder.circles]) - model.position
    rises = bearings(offsets)[1]
    if model.tilt_scale < 0:
        model = replace(model, tilt_offset=float(np.median(rises)) - model.tilt_scale * first.tilt)
    low, high = sorted(
        (rise - model.tilt_offset) / model.tilt_scale
        for rise in (rises.min() - _TILT_DOUBT, rises.max() + _TILT_DOUBT)
    )
    base = rotation(model.heading, model.pitch, model.roll)
    directions = np.empty((0, 3))
    seen = list[tuple[str, Pose, Detection]]()
    for pose in islice(live.sweep(first.zoom, (low, high)), _MOST_FRAMES):
        live.progress(f"Sweeping for circles: {len(seen)} found")
        frame = await live.look(pose)
        for detection in finder.detect(frame):
            direction = base @ model.rays(detection.centre, frame.reading)[1]
            if detection.number is None and (directions @ direction).max(initial=0) < _SAME_CIRCLE:
                directions = np.vstack([directions, direction])
                seen.append((frame.name, frame.reading, detection))
    named = name_directions(directions, offsets) if len(seen) >= 3 else {}
    return [finder.sighting(*seen[row], finder.circles[column]) for row, column in named.items()]


def _turned_onto(model: CameraModel, sighting: Sighting) -> CameraModel:
    wanted = bearings(np.subtract(sighting.position, model.position))
    for _ in range(3):
        got = bearings(model.rays(sighting.pixel, sighting.reading)[1])
        model = replace(
            model,
            heading=model.heading + float(wanted[0] - got[0]),
            tilt_offset=model.tilt_offset + float(wanted[1] - got[1]),
        )
    return model
