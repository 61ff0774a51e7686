"""The whole measurement: find a view, walk the axes, fit them, and follow the zoom."""

from dataclasses import dataclass, replace

import numpy as np

from ptzd.commissioning.live_camera import Frame, LiveCamera
from ptzd.commissioning.measuring.axes import AxisWalk
from ptzd.commissioning.measuring.start import find_start
from ptzd.commissioning.measuring.zoom import ZoomRun, run_zoom
from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.fitting.fit import Fit, completed, fit
from ptzd_calibration.fitting.sufficiency import Insufficient
from ptzd_drivers.head import Pose, Span

_USELESS = 1.0
"""Degrees of typical error beyond which no such camera explains the frames."""
_GROUND = -25.0
"""The tilt at which a long zoom is likeliest to find detail."""


@dataclass(frozen=True)
class Measurement:
    """What a camera's own pictures show of its axes, its travel and its lens.

    Angles are the driver's readings, which `fit.model` turns into true ones.
    """

    fit: Fit
    error: float
    """The median degrees by which the model misses from one frame to the next."""
    pan: Span | None
    tilt: Span
    closed_the_circle: bool
    zoom: ZoomRun


async def measure(live: LiveCamera, default: CameraModel, near: Pose | None = None) -> Measurement:
    """Measure a camera's axes and zoom from its pictures. Raise Insufficient if they do not suffice.

    A head that counts steps would lose its count at an end stop, so it stays close to `near`.
    """
    far = not live.steering.abilities.zeroing
    walk = AxisWalk(live, default, await find_start(live, None if far else near))
    ends = [await walk.walk_tilt(way, to_the_end=far) for way in (-1, 1)]
    await walk.walk_pan()
    if far:
        await walk.close_the_circle()
    pan = await walk.pan_ends() if far else live.head.pan
    live.progress("Fitting")
    found = fit(walk.model, Correspondences(ties=walk.ties))
    model = found.model
    error = float(
        np.degrees(np.median(np.linalg.norm(found.evidence.misses(model), axis=1)) / model.wide_focal)
    )
    if error > _USELESS:
        raise Insufficient(f"the head's turns do not agree with one another, by {error:.1f} degrees")

    def promise(frame: Frame) -> float:
        return abs(walk.true_tilt(frame.reading.tilt) - _GROUND)

    zoom = await run_zoom(live, model, sorted(walk.frames, key=promise))
    model = replace(model, zoom_curve=_curve(zoom, model.wide_focal, default.zoom_curve, live.head.zoom))
    return Measurement(
        replace(found, model=model, zoom_seen=zoom.measured_to),
        error,
        pan,
        (ends[0].reached(model), ends[1].reached(model)) if far else live.head.tilt,
        walk.closed_the_circle,
        zoom,
    )


def _curve(run: ZoomRun, wide_focal: float, assumed: ZoomCurve, max_zoom: float) -> ZoomCurve:
    """Turn a zoom run into a curve of focal lengths.

    A curve must rise, so where the lens stands at an end stop it rises by next to nothing.
    """
    zooms, sizes = zip(*run.points, strict=True)
    curve = ZoomCurve.through(zooms, wide_focal * np.array(sizes))
    points = list(zip(curve.zooms, curve.focals, strict=True))
    if zooms[0] > 1:
        points.insert(0, (1.0, wide_focal * (1 - 1e-6)))
    if zooms[-1] < run.measured_to:
        points.append((run.measured_to, points[-1][1] * (1 + 1e-6)))
    curve = ZoomCurve(*zip(*points, strict=True))
    return curve if run.measured_to >= max_zoom else completed(curve, assumed, max_zoom)
