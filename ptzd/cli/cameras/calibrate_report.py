"""A calibration for machines and for people."""

from typing import Any

from ptzd.runtime.storage.calibrations import Calibration, corrected
from ptzd.site.model.camera import Camera

_REJECTED_SHOWN = 20


def as_json(name: str, camera: Camera, calibration: Calibration) -> dict[str, Any]:
    """Return a calibration's model, errors and move times as JSON."""
    model = calibration.model
    lens = {"hfov": model.hfov, "zoom": corrected(camera, calibration).zoom, "max_driver_zoom": camera.zoom}
    return {"camera": name} | model.as_json() | lens | calibration.report | {"timing": calibration.timing}


def as_text(result: dict[str, Any]) -> str:
    """Write the result of `ptzd calibrate` for a person to read."""
    lines = {
        "position": "{:.2f}, {:.2f}, {:.2f}".format(*result["position"]),
        "mount": "heading {heading:.2f}, pitch {pitch:.2f}, roll {roll:.2f}".format_map(result),
        "axes": "pan scale {pan_scale:.4f}, tilt scale {tilt_scale:.4f}, tilt offset {tilt_offset:.2f}".format_map(
            result
        ),
        "lens": "{hfov:.1f} degrees wide, {zoom:.1f}x zoom, distortion {distortion:.3f}".format_map(result),
        "moves": ", ".join(f"{key} {value:g}" for key, value in result["timing"].items()) or "not timed",
        "evidence": "{observations} sightings of {landmarks} landmarks, {ties} ties between frames".format_map(
            result
        ),
    }
    if errors := result["left_out"]:
        for unit, figures in errors.items():
            lines[f"error, {unit}"] = (
                "median {median:.3f}, 9 in 10 within {p90:.3f}, on landmarks left out".format_map(figures)
            )
    else:
        lines["position"] = lines["mount"] = "as in the site file: it takes landmarks to measure this"
    if result["zoom_measured_to"] < 0.97 * result["max_driver_zoom"]:
        lines["lens"] += f"; measured up to zoom {result['zoom_measured_to']:g}, and assumed beyond"
    if rejected := result["rejected"]:
        shown = (
            "{landmark} in {frame} ({pixels:g} px)".format_map(sighting)
            for sighting in rejected[:_REJECTED_SHOWN]
        )
        lines["rejected"] = ", ".join(shown) + (", ..." if len(rejected) > _REJECTED_SHOWN else "")
    if result["residuals"]:
        lines["residuals"] = result["residuals"]
    ending = f"Saved as {result['path']}" if result["saved"] else "Not saved, as this was a dry run."
    if result["not_saved_because"]:
        ending = f"Not saved. The saved calibration stays, because {result['not_saved_because']}. --force replaces it."
    return "\n".join([*(f"{key + ':':<16}{value}" for key, value in lines.items()), ending])
