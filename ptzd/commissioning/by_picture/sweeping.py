"""A panorama from a head that does not say where it is: the frames' overlaps say."""

import asyncio
import math
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from ptzd.commissioning.by_picture.timed_camera import TimedCamera
from ptzd.commissioning.panorama import MOST_FRAMES, Shot, Sweep
from ptzd.errors import BadInput, Failure
from ptzd.runtime.pictures.eyes import lens_of
from ptzd.site.model.camera import Camera
from ptzd_calibration.checking.picture import decode_small
from ptzd_calibration.rotations import Floats, wrapped
from ptzd_calibration.vision.bundle import Bundle, adjusted, pairs_among
from ptzd_calibration.vision.locator import Locator
from ptzd_calibration.vision.matching import Features
from ptzd_drivers import Pose

_OVERLAP = 0.38
_INTO_THE_STOP = 10.0
_TIMING_ERROR = 5.0
_WIDTH = 1280
_USELESS = 0.6
_AGREEING = 0.7


async def sweep(live: TimedCamera, camera: Camera, earlier: Path) -> Sweep:
    """Take frames in rows by timed moves, and align them. Raise Failure if too few agree.

    Pan 0 is the middle of the travel. But if the `earlier` panorama fits, its angles are kept, and so its boxes.
    """
    motion, poses = camera.timed_moves, list(_rows(camera))
    assert motion
    if len(poses) > MOST_FRAMES:
        raise BadInput(f"its lens is so narrow that a sweep takes {len(poses)} frames; narrow its limits")
    live.progress("Driving to the end stops")
    ends = camera.pan or (0.0, 0.0)
    here = Pose(ends[0], camera.tilt[0])
    await live.take(motion.into_the_corner(here), motion.pause)
    taken = []
    for number, pose in enumerate(poses, 1):
        live.progress(f"Taking frame {number} of {len(poses)}")
        # A row that ends at an end stop drives into it, so that the errors of timing do not add up.
        beyond = (
            math.copysign(_INTO_THE_STOP, pose.pan - here.pan)
            if camera.pan and pose.pan in ends and pose.pan != here.pan
            else 0
        )
        await asyncio.sleep(motion.pause if number == 1 else 0)
        await live.take(
            motion.steps(here, pose._replace(pan=pose.pan + beyond), zoom_first=True), motion.pause
        )
        await asyncio.sleep(motion.head.settle + (motion.focus_time if number == 1 else 0))
        here, shot = pose, await live.shot()
        taken.append(asyncio.create_task(asyncio.to_thread(_prepared, shot.jpeg, camera.resolution[0])))
    frames = await asyncio.gather(*taken)
    live.progress("Matching the frames")
    return await asyncio.to_thread(_aligned, camera, np.array(poses)[:, :2], frames, earlier)


def _rows(camera: Camera) -> Iterator[Pose]:
    """List the poses from the bottom up, to and fro."""
    across, upward = (2 * math.degrees(half) * (1 - _OVERLAP) for half in camera.frustum.half_angles(1))
    head = camera.usable
    low, high = head.pan or (0.0, 360.0)
    for row, tilt in enumerate(
        np.linspace(*head.tilt, 1 + math.ceil((head.tilt[1] - head.tilt[0]) / upward)).tolist()
    ):
        step = across / max(math.cos(math.radians(max(0, abs(tilt) - upward / 2))), 0.7)
        pans = np.linspace(
            low, high, math.ceil((high - low) / step) + (1 if head.pan else 0), endpoint=bool(head.pan)
        )
        yield from (Pose(pan, tilt) for pan in pans[:: -1 if row % 2 else 1].tolist())


def _prepared(jpeg: bytes, width: int) -> tuple[bytes, Shot]:
    image = decode_small(jpeg, min(width, _WIDTH))
    assert image is not None
    return jpeg, Shot(Pose(0, 0), image, Features.of(image))


def _aligned(camera: Camera, planned: Floats, frames: list[tuple[bytes, Shot]], earlier: Path) -> Sweep:
    lens, features = lens_of(camera), [shot.features for _, shot in frames]
    pairs = pairs_among(features, planned, lens)
    bundle = adjusted(pairs, planned, lens, _TIMING_ERROR) if len(pairs) >= len(frames) / 4 else None
    if bundle is None or bundle.error > _USELESS:
        raise Failure(
            "too few frames agree where they overlap, so no panorama was saved. Sweep by day, "
            "and see that nothing else steers the camera"
        )
    angles = bundle.angles.copy()
    tied = np.isin(np.arange(len(frames)), [(pair.first, pair.second) for pair in bundle.pairs])
    at_a_stop = tied & np.isin(planned[:, 0], camera.pan or ())
    if at_a_stop.any():
        angles[tied, 0] += np.median((planned - angles)[at_a_stop, 0])
    angles[:, 0] += _turn_to_the(earlier, camera, bundle, angles, [jpeg for jpeg, _ in frames])
    shots = [
        Shot(Pose(*angle), shot.image, shot.features)
        for angle, (_, shot) in zip(angles.tolist(), frames, strict=True)
    ]
    return Sweep(shots, bundle.lens.as_model(camera.resolution), bundle.error, None)


def _turn_to_the(earlier: Path, camera: Camera, bundle: Bundle, angles: Floats, jpegs: list[bytes]) -> float:
    """Return the degrees of pan that make the frames agree with an earlier panorama. 0 if they cannot be made to."""
    if not earlier.exists() or (image := cv2.imread(str(earlier), cv2.IMREAD_GRAYSCALE)) is None:
        return 0.0
    locator = Locator(image)
    turns: list[float] = []
    for (pan, tilt), jpeg in list(zip(angles.tolist(), jpegs, strict=True))[::2]:
        if aim := locator.locate(jpeg, bundle.lens, 1.0, (pan, tilt, 1.0)):
            turns.append(wrapped(aim[0] - pan, turns[0] if turns else 0.0))
    agreeing = [turn for turn in turns if abs(turn - np.median(turns)) < _AGREEING]
    return float(np.mean(agreeing)) if len(agreeing) >= max(3, len(turns) / 2) else 0.0
