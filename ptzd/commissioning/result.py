"""From evidence to a calibration, and whether it should replace the saved one."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from ptzd.runtime.storage.calibrations import Calibration, model_of, settings_of
from ptzd.site.model.camera import Camera
from ptzd_calibration import CameraModel
from ptzd_calibration.fitting.fit import Errors, Fit

_KNOCKED = 3.0
"""How many times worse the saved calibration must do on new landmarks to be thought out of date."""


def default_model(camera: Camera, saved: Calibration | None) -> CameraModel:
    """Return the mount as the site file has it, with the lens and axes as they were last measured."""
    written = model_of(camera)
    if saved is None:
        return written
    return replace(
        saved.model,
        position=written.position,
        heading=written.heading,
        pitch=written.pitch,
        roll=written.roll,
    )


def as_calibration(
    camera: Camera, fit: Fit, timing: dict[str, float], saved: Calibration | None = None
) -> Calibration:
    """Turn a fit into a calibration, with a report of its errors.

    What only some runs find out is carried over from the `saved` one.
    """
    sightings = fit.evidence.sightings
    misses = np.linalg.norm(fit.evidence.misses(fit.model), axis=1)
    report: dict[str, Any] = {
        "time": round(time.time()),
        "observations": len(sightings),
        "landmarks": len({sighting.landmark for sighting in sightings}),
        "ties": len(fit.evidence.ties),
        "residual_pixels": round(float(np.median(misses)), 3),
        "left_out": {unit: _spread(values) for unit, values in vars(fit.left_out).items()}
        if sightings
        else None,
        "rejected": [
            {
                "frame": sightings[i].frame,
                "landmark": sightings[i].landmark,
                "pixels": round(float(misses[i]), 1),
            }
            for i in fit.rejected
        ],
        "zoom_measured_to": fit.zoom_seen,
    }
    error = report["left_out"]["degrees"]["median"] if sightings else None
    model = fit.model
    if not sightings:  # frames alone say nothing of the mount
        model = replace(
            model, position=camera.position, heading=camera.heading, pitch=camera.pitch, roll=camera.roll
        )
    missed_by = report["left_out"]["degrees"]["p90"] if sightings else None
    if missed_by is not None and camera.counts_steps:  # lost steps come after the calibration
        missed_by = max(missed_by, camera.pointing_error)
    made = Calibration(model, settings_of(camera), error, timing, report, pointing_error=missed_by)
    return (
        replace(made, optical_zoom=saved.optical_zoom, endless_degrees=saved.endless_degrees)
        if saved
        else made
    )


def reason_to_keep(saved: Calibration | None, new: Calibration, fit: Fit) -> str | None:
    """Return why the saved calibration should stay, or None if the new one may replace it."""
    if saved is None or saved.error is None:
        return None
    if new.error is None:
        return "it was made from landmarks, and this run had none"
    on_new_landmarks = float(np.median(Errors.of(saved.model, fit.evidence).degrees))
    if new.error <= 1.05 * saved.error + 1e-3 or on_new_landmarks > _KNOCKED * new.error:
        return None
    return f"its error is {saved.error:.3f} degrees, and this run's is {new.error:.3f}"


def _spread(values: np.ndarray) -> dict[str, float]:
    figures = np.percentile(values, [50, 90, 100]).round(4).tolist()
    return dict(zip(("median", "p90", "worst"), figures, strict=True))
