"""Zooming in by steps, each small enough for its picture to be found in the one before."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from ptzd.commissioning.live_camera import Frame, LiveCamera
from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_calibration.fitting.turns import magnification_after
from ptzd_calibration.vision.detail import optical_steps, richest_pixel, sharpness
from ptzd_calibration.vision.matching import find_overlap
from ptzd_drivers import Pose
from ptzd_drivers.head import clamp

_RATIO = 1.6
"""Aimed for from one step to the next."""
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.025, 0.14, 0.004
"""Shares of the zoom's travel."""
_NO_CHANGE = 1.015
_MOST_FRAMES = 40
_MOST_VIEWS = 4


@dataclass(frozen=True)
class Step:
    """One zoom that was tried, with the magnification and the sharpness that its picture showed."""

    zoom: float
    """As sent to the driver."""
    magnification: float
    sharpness: float


@dataclass(frozen=True)
class ZoomRun:
    """What zooming in by steps showed of a lens."""

    points: tuple[tuple[float, float], ...]
    """Rising pairs of the zoom sent and the magnification seen, from the last that is still wide."""
    measured_to: float
    """The highest zoom that was sent and followed."""
    optical: float | None
    """The magnification at which digital zoom takes over, if it was seen to."""


async def run_zoom(live: LiveCamera, model: CameraModel, views: Sequence[Frame]) -> ZoomRun:
    """Zoom in by steps, and measure the magnification at each.

    `views` are wide frames, best first. Where one runs out of detail, it goes on in the next.
    """
    steps = [Step(1.0, 1.0, sharpness(views[0].image))]
    for view in views[:_MOST_VIEWS]:
        if steps[-1].zoom >= live.head.zoom:
            break
        frame = (
            view
            if len(steps) == 1
            else await live.look(view.reading._replace(zoom=steps[-1].zoom), exact=False)
        )
        await _zoom_in(live, model, frame, steps)
    rising = _without_flat_ends(steps)
    count = optical_steps([step.magnification for step in rising], [step.sharpness for step in rising])
    return ZoomRun(
        _smoothed(rising),
        steps[-1].zoom,
        rising[count - 1].magnification if count < len(rising) else None,
    )


async def _zoom_in(live: LiveCamera, model: CameraModel, frame: Frame, steps: list[Step]) -> None:
    travel = live.head.zoom - 1
    misses = 0
    for _ in range(_MOST_FRAMES):
        last = steps[-1]
        if last.zoom >= live.head.zoom or misses > 2:
            return
        stride = _stride(steps, travel) / 2.5**misses
        zoom = live.head.zoom if last.zoom + 1.2 * stride > live.head.zoom else last.zoom + stride
        live.progress(f"Measuring the zoom, from {last.magnification:.1f}x")
        closer = await live.look(
            _toward_detail(model, frame, last.magnification)._replace(zoom=zoom), exact=False
        )
        overlap = find_overlap(frame.features, closer.features)
        seen = magnification_after(model, overlap, last.magnification) if overlap else last.magnification
        if not (overlap or overlap.still) or not 0.95 < seen / last.magnification < 5:
            misses += 1
            continue
        grew = seen > _NO_CHANGE * last.magnification
        steps.append(Step(zoom, seen if grew else last.magnification, sharpness(closer.image)))
        frame = closer
        misses = 0


def _stride(steps: Sequence[Step], travel: float) -> float:
    if len(steps) == 1:
        return _FIRST_STEP * travel
    before, last = steps[-2:]
    stride = last.zoom - before.zoom
    rise = math.log(last.magnification / before.magnification)
    wanted = stride * (min(math.log(_RATIO) / rise, 2) * 1.15 if rise else 1.5)
    just_started = before.magnification == 1 and len(steps) > 2  # it may have risen in only part of that step
    return clamp(
        min(wanted, stride) if just_started and rise else wanted,
        (_SHORTEST_STEP * travel, _LONGEST_STEP * travel),
    )


def _toward_detail(model: CameraModel, frame: Frame, magnification: float) -> Pose:
    lens = replace(model, zoom_curve=ZoomCurve.proportional(model.wide_focal))
    pixel = richest_pixel(frame.features, 1 / _RATIO)
    origin, direction = lens.rays(pixel, frame.reading._replace(zoom=magnification))
    steep = (
        abs(model.true_pose(frame.reading._replace(zoom=1))[1]) > 70
    )  # a small shift would spin the picture
    return frame.reading if steep else Pose(*lens.aim(origin + 1e4 * direction, magnification))


def _without_flat_ends(steps: Sequence[Step]) -> list[Step]:
    """Keep the steps at which the magnification rises, and work out where that begins and ends.

    A lens may stand at an end stop over part of its values. Where it leaves or meets one lies between two steps.
    """
    wide = max(index for index, step in enumerate(steps) if step.magnification == 1)
    if wide == len(steps) - 1:
        return [steps[0]]
    rising = [steps[wide]]
    for step in steps[wide + 1 :]:
        if step.magnification > rising[-1].magnification:
            rising.append(step)
    if len(rising) > 2 and (wide > 0 or _is_straight(rising[1:4])):
        rising[0] = replace(rising[0], zoom=_continued(rising[2], rising[1], rising[0], lambda size: size))
    if len(rising) > 2 and rising[-1].zoom < steps[-1].zoom:
        rising[-1] = replace(rising[-1], zoom=_continued(rising[-3], rising[-2], rising[-1], math.sqrt))
    return rising


def _smoothed(steps: Sequence[Step]) -> tuple[tuple[float, float], ...]:
    """Return the steps as points of zoom and magnification.

    A driver joins the points by straight lines, so one is added wherever the curve bends away from those.
    """
    points = [(step.zoom, step.magnification) for step in steps]
    if len(points) > 2:
        curve = PchipInterpolator(*zip(*points, strict=True))
        for first, second in pairwise(steps):
            middle, straight = (
                (first.zoom + second.zoom) / 2,
                (first.magnification + second.magnification) / 2,
            )
            if abs(curve(middle) / straight - 1) > 0.015:
                points.append((middle, float(curve(middle))))
    return tuple(sorted(points))


def _is_straight(steps: Sequence[Step]) -> bool:
    slopes = np.diff([step.magnification for step in steps]) / np.diff([step.zoom for step in steps])
    return len(slopes) > 1 and bool(np.ptp(slopes) < 0.05 * slopes[0])


def _continued(far: Step, near: Step, end: Step, scale: Callable[[float], float]) -> float:
    """Return the zoom at which the line through two steps, straight on this scale, magnifies as `end` does."""
    far_size, near_size, end_size = (scale(step.magnification) for step in (far, near, end))
    zoom = near.zoom + (end_size - near_size) * (near.zoom - far.zoom) / (near_size - far_size)
    ends = near.zoom + 0.01 * (end.zoom - near.zoom), end.zoom
    return clamp(zoom, (min(ends), max(ends)))
