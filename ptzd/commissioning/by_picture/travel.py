"""Finding an unknown head's lens, its directions and its end stops."""

import asyncio
import itertools
import math
from dataclasses import dataclass

import cv2
import numpy as np

from ptzd.commissioning.by_picture.explorer import PAN, TILT, ZOOM, CannotBeDriven, Explorer, along
from ptzd.commissioning.by_picture.timed_camera import Shot
from ptzd_calibration.vision.bundle import Pair, adjusted
from ptzd_calibration.vision.lens import Lens
from ptzd_calibration.vision.matching import find_overlap
from ptzd_drivers import Pose
from ptzd_drivers.head import Span

_ENOUGH_MARKS = 80
_LEAST_SHIFT = 0.1
"""The share of the picture's width by which a first move must shift it."""
_MORE_THAN_A_TURN = 400.0
_NO_DETAIL = "its pictures have too little detail to steer by; try by day, with the camera where it will be"


@dataclass
class Travel:
    """The end stops that were found, and which way each axis moves. `pan` is None for an endless head."""

    pan: Span | None
    tilt: Span
    gains: list[float]
    """For pan and tilt: the degrees that a nudge of 1 gives, roughly. 0 for an axis that does not move."""
    zoom_sign: int
    """0 if it does not zoom."""
    is_sure: bool = True
    """Its pictures could be followed from end to end."""


async def find_travel(explorer: Explorer, *, can_zoom: bool) -> Travel:
    """Drive an unknown head from end to end, to find its travel and its lens.

    It ends zoomed out at a pan end stop, at a tilt with much to see.
    """
    progress = explorer.live.progress
    progress("Timing its pictures")
    await explorer.measure_staleness()
    progress("Zooming out")
    await _zoom_to_the_end(explorer, -1 if can_zoom else 0)
    progress("Trying its motors")
    await _find_detail(explorer)
    zoom_sign = await _zoom_direction(explorer) if can_zoom else 0
    gains = await _first_moves(explorer)
    progress("Finding the ends of its tilt")
    for sign in (1, -1) if gains[TILT] else ():
        await _to_the_end(explorer, TILT, sign, gains)
    best = max(
        explorer.frames, key=lambda frame: min(len(frame[1].marks.points), 500) - 4 * abs(frame[0].tilt + 20)
    )
    await go_roughly(explorer, TILT, best[0].tilt, gains)
    progress("Finding the ends of its pan")
    ends = [await _to_the_end(explorer, PAN, -1, gains)]
    ends += [await _to_the_end(explorer, PAN, 1, gains)] if ends[0] is not None else []
    progress("Fitting")
    await explorer.adjust()
    pans, tilts = np.array([pose[:2] for pose, _ in explorer.frames]).T
    tilt = max(-90.0, float(tilts.min())), min(90.0, float(tilts.max()))
    pan = None if None in ends else (float(pans.min()), float(pans.max()))
    return Travel(pan, tilt, gains, zoom_sign, False not in ends)


async def go_roughly(explorer: Explorer, axis: int, angle: float, gains: list[float]) -> None:
    """Nudge one axis toward an angle, at most twice, unless it is within 6 degrees already."""
    for _ in range(2):
        if gains[axis] and abs(way := angle - explorer.pose[axis]) > 6:
            await explorer.nudge(axis, 0.9 * way / gains[axis])
            expected = _turned(explorer.pose, axis, way)
            explorer.pose = await explorer.locate(expected) or expected


async def _zoom_to_the_end(explorer: Explorer, sign: int) -> None:
    for _ in range(5 if sign else 0):
        before = explorer.shot
        if (await explorer.nudge(ZOOM, sign * (3 if explorer.live.is_continuous else 6))).is_like(before):
            return


async def _find_detail(explorer: Explorer) -> None:
    for axis, size in (
        (TILT, -1),
        (TILT, -1),
        (TILT, 3),
        (TILT, 1),
        (PAN, 2),
        (TILT, -2),
        (PAN, -4),
        (TILT, -1),
        (None, 0),
    ):
        if len(explorer.shot.marks.points) >= _ENOUGH_MARKS:
            return
        if axis is None:
            raise CannotBeDriven(_NO_DETAIL)
        await explorer.nudge(axis, size)


async def _zoom_direction(explorer: Explorer) -> int:
    """Return which way zooms in, and zoom out."""
    before = explorer.shot
    after = await explorer.nudge(ZOOM, 0.5)
    if after.is_like(before):
        return 0
    overlap = await asyncio.to_thread(lambda: find_overlap(before.features, after.features))
    fit = cv2.estimateAffinePartial2D(overlap.here, overlap.there)[0] if overlap else None
    sign = -1 if fit is not None and math.hypot(*fit[0, :2]) < 1 else 1
    await _zoom_to_the_end(explorer, -sign)
    return sign


async def _first_moves(explorer: Explorer) -> list[float]:
    """Pan and tilt a little. How the picture bends gives the lens, and how it turns gives the tilt."""
    if explorer.live.is_continuous:
        lags = []
        for sign in (1, -1):
            await explorer.live.motors.run(along(PAN, 0.6 * sign), 0.3)
            lags.append((await explorer.watch())[0])
        explorer.lag = max(0.3, max(lags) - explorer.staleness)
    moves = [await _telling_move(explorer, PAN), await _telling_move(explorer, TILT)]
    if moves[PAN] is None:
        raise CannotBeDriven(
            "it accepts moves, but its picture does not change; check that it may be steered"
        )
    made = [move for move in moves if move]
    pairs = [Pair(2 * index, 2 * index + 1, move[2].here, move[2].there) for index, move in enumerate(made)]
    bundles = []
    for focal, tilt in itertools.product((0.5, 1.2), (-50.0, -10.0)):
        shifts = [np.degrees(np.median(pair.here - pair.there, axis=0) / focal) for pair in pairs]
        angles = np.array([[(0, tilt), np.add(shift, [0, tilt])] for shift in shifts]).reshape(-1, 2)
        bundles.append(await asyncio.to_thread(adjusted, pairs, angles, Lens(focal), 60.0, whole_lens=False))
    bundle = min(bundles, key=lambda bundle: bundle.error * bundle.lens.focal)
    explorer.lens = bundle.lens
    for (pan, tilt), shot in zip(bundle.angles[:2].tolist(), made[PAN][1], strict=True):
        explorer.keep(Pose(pan, tilt), shot)
    explorer.pose = explorer.frames[-1][0]
    if not await explorer.locate(keep=True):
        raise CannotBeDriven(_NO_DETAIL)
    await explorer.adjust()
    gains = [
        float(np.diff(bundle.angles[2 * axis : 2 * axis + 2, axis])[0]) / move[0]
        for axis, move in enumerate(made)
    ]
    return [*gains, 0.0][:2]


async def _telling_move(explorer: Explorer, axis: int) -> tuple[float, tuple[Shot, Shot], Pair] | None:
    """Return the size of a nudge that shifts the picture by a good part, its two pictures, and their overlap."""
    size, stills = 0.5, 0
    for _ in range(9):
        shots = explorer.shot, await explorer.nudge(axis, size)
        if shots[1].is_like(shots[0]):  # it is at an end stop, or that was too little
            size, stills = -size * (1.8 if stills else 1), stills + 1
            if stills == 5:
                return None
        elif pair := await asyncio.to_thread(Pair.of, [shot.features for shot in shots], 0, 1):
            shift = float(np.linalg.norm(np.median(pair.here - pair.there, axis=0)))
            if shift >= _LEAST_SHIFT * (1 if axis == PAN else 0.5):
                return size, shots, pair
            size *= -min(3.0, 2 * _LEAST_SHIFT / shift)  # the other way, in case an end stop cut it short
        else:
            await explorer.nudge(axis, -size)
            size *= -0.5
    raise CannotBeDriven(_NO_DETAIL)


async def _to_the_end(explorer: Explorer, axis: int, sign: int, gains: list[float]) -> bool | None:
    """Turn until the head stops. Return whether each picture could be placed, or None if it never stops."""
    known = [pose[axis] for pose, _ in explorer.frames]
    await go_roughly(explorer, axis, max(known) if sign > 0 else min(known), gains)
    height = len(explorer.shot.image) / explorer.shot.image.shape[1]
    stride, is_sure = sign * explorer.lens.field(share=0.5 if axis == PAN else 0.36 * height), True
    while (
        np.ptp([pose.pan for pose, _ in explorer.frames]) < _MORE_THAN_A_TURN and len(explorer.frames) < 150
    ):
        before, start, size = explorer.shot, explorer.pose, stride / gains[axis]
        shot, expected = await explorer.nudge(axis, size), _turned(start, axis, stride)
        if found := await explorer.locate(expected, keep=True):
            if abs(moved := found[axis] - start[axis]) < 0.1 * abs(stride):
                return is_sure
            if abs(moved) > 0.5 * abs(stride):
                gains[axis] = (gains[axis] + moved / size) / 2
        elif axis == TILT:  # only sky or bare ground is left, where it could not be steered anyway
            await explorer.nudge(axis, -size)
            await explorer.locate(start)
            return False
        elif shot.is_like(before) and len(shot.marks.points) >= _ENOUGH_MARKS:
            return False
        else:
            explorer.pose, is_sure = expected, False
            explorer.keep(expected, shot)
    return None


def _turned(pose: Pose, axis: int, degrees: float) -> Pose:
    return pose._replace(pan=pose.pan + degrees) if axis == PAN else pose._replace(tilt=pose.tilt + degrees)
