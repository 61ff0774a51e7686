"""Saved calibrations, and the site as they correct it."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ptzd.runtime.storage.state_dir import write_json
from ptzd.runtime.storage.store import Store
from ptzd.site import Site
from ptzd.site.model.calibrated import CalibratedCamera
from ptzd.site.model.camera import Calibrated, Camera
from ptzd.site.model.globe import Globe
from ptzd.site.model.rig import Limits
from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_drivers.head import Span, clamp

FOLDER = "calibrations"
VERSION = 1
_MOVED = 5.0
"""Metres by which a new position in the site file says that the camera has been moved."""


@dataclass(frozen=True)
class Calibration:
    """A camera's fitted model, with the settings that it rests on and what else was measured."""

    model: CameraModel
    settings: dict[str, Any]
    """The camera's keys that the calibration rests on."""
    error: float | None = None
    """Median degrees on left-out landmarks; None if only the lens and axes were learnt."""
    timing: dict[str, float] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    optical_zoom: float | None = None
    """The magnification beyond which the pictures gained no detail."""
    pointing_error: float | None = None
    """Replaces the site file's. None in files from before it was measured, and without landmarks."""
    endless_degrees: bool = True
    """As the driver had it. Files without this key were made in the generic space of such a camera."""


def settings_of(camera: Camera) -> dict[str, Any]:
    """Return the camera's keys that a calibration rests on, as JSON values."""
    keys = {"position", "resolution", "zoom", "pan", "tilt", "units"}
    unsaid = {"guessed"} | (set() if camera.units.space else {"space"})
    return camera.model_dump(mode="json", include=keys, exclude={"units": unsaid})


def path_of(state_dir: Path, camera: str) -> Path:
    """Return the path of a camera's calibration in the state directory."""
    return state_dir / name_of(camera)


def name_of(camera: str) -> str:
    """Return the name in the store of a camera's calibration."""
    return f"{FOLDER}/{camera}.json"


def save(state_dir: Path, site: Site, camera: str, calibration: Calibration) -> Path:
    """Write a camera's calibration, and return its path. The one that it replaces is kept beside it."""
    path = path_of(state_dir, camera)
    if path.exists():
        path.with_suffix(".json.previous").write_bytes(path.read_bytes())
    write_json(path, {"version": VERSION, "origin": site.globe and asdict(site.globe), **asdict(calibration)})
    return path


def load(store: Store, site: Site, name: str, warn: Callable[[str], object]) -> Calibration | None:
    """Return a camera's calibration, or None. Warn if it is unreadable, or if the camera has changed."""
    camera = site.cameras[name]
    try:
        if (content := store.read(name_of(name))) is None:
            return None
        data = json.loads(content)
        if data["version"] != VERSION:
            raise ValueError("another version")
        saved = Calibration(
            CameraModel.from_json(data["model"]),
            data["settings"],
            data["error"],
            data["timing"],
            data["report"],
            data.get("optical_zoom"),
            data.get("pointing_error"),
            data.get("endless_degrees", False),
        )
        if data["origin"] and site.globe and site.globe != (source := Globe(**data["origin"])):
            saved = _carried(saved, source, site.globe)
        changed = [
            key
            for key, value in settings_of(camera).items()
            if key != "position" and saved.settings[key] != value
        ]
        if (
            saved.error is not None
            and min(
                math.dist(camera.position, position)
                for position in (saved.model.position, saved.settings["position"])
            )
            > _MOVED
        ):
            changed.append("position")
        Camera.model_validate(
            corrected(camera, saved).model_dump(exclude={"pan", "limits", "presets"})
            | {"pan": camera.pan or "endless"}
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, IndexError, ArithmeticError):
        place = store.place_of(name_of(name))
        warn(f"{place} cannot be read, so {name} is used uncalibrated; run `ptzd calibrate` again")
        return None
    if changed:
        warn(
            f"{name} is used uncalibrated, because its {changed[0]} has changed since; run `ptzd calibrate` again"
        )
    return None if changed else saved


def _carried(saved: Calibration, source: Globe, globe: Globe) -> Calibration:
    """Move a calibration to another origin, since a site's default origin shifts as places are added."""
    model = saved.model
    heading, pitch, roll = globe.turned((model.heading, model.pitch, model.roll), source)
    model = replace(
        model, position=globe.carried(model.position, source), heading=heading, pitch=pitch, roll=roll
    )
    return replace(
        saved,
        model=model,
        settings=saved.settings | {"position": globe.carried(saved.settings["position"], source)},
    )


def with_calibrations(site: Site, store: Store, warn: Callable[[str], object]) -> Site:
    """Return the site with each camera corrected by its stored calibration, if it has a usable one."""
    cameras = dict(site.cameras)
    for name, camera in site.cameras.items():
        if not (camera.presets or camera.calibrated) and (saved := load(store, site, name, warn)):
            cameras[name] = corrected(camera, saved)
    return site.model_copy(update={"cameras": cameras})


def corrected(camera: Camera, calibration: Calibration) -> Camera:
    """Return the camera in true angles, so that planning needs to know nothing of calibration."""
    model = calibration.model
    if calibration.error is None:  # it knows nothing of the mount, which the site file may have gained since
        model = replace(
            model, position=camera.position, heading=camera.heading, pitch=camera.pitch, roll=camera.roll
        )
    # The middle of the picture is this far off the axis at most, and a limit must hold at every zoom.
    inset = math.degrees(math.hypot(*model.principal) / model.wide_focal)
    full_circle = camera.pan is None and abs(model.pan_scale) > 0.995

    def true_span(span: Span, scale: float, offset: float, most: float) -> Span:
        low, high = sorted(clamp(scale * end + offset, (-most, most)) for end in span)
        middle = (low + high) / 2
        return min(low + inset, middle), max(high - inset, middle)

    def pans(span: Span) -> Span:
        return true_span(span, model.pan_scale, 0, 360)

    def tilts(span: Span) -> Span:
        return true_span(span, model.tilt_scale, model.tilt_offset, 90)

    limits = camera.limits
    zoom = float(np.round(model.zoom_curve.focal(camera.zoom) / model.wide_focal, 9))
    changes = {
        "position": model.position,
        "heading": model.heading,
        "pitch": model.pitch,
        "roll": model.roll,
        "hfov": model.hfov,
        "zoom": min(zoom, calibration.optical_zoom or zoom),
        "pan": None if full_circle else pans(camera.pan or (-180, 180)),
        "tilt": tilts(camera.tilt),
        "limits": Limits.model_construct(
            pan=limits.pan and pans(limits.pan), tilt=limits.tilt and tilts(limits.tilt)
        ),
        "pan_speed": camera.pan_speed * abs(model.pan_scale),
        "tilt_speed": camera.tilt_speed * abs(model.tilt_scale),
    }
    if calibration.pointing_error is not None:
        changes["pointing_error"] = calibration.pointing_error
    fit = Calibrated(model, model.safe_share(), calibration.error, camera, calibration.endless_degrees)
    return CalibratedCamera.of(fit, changes | calibration.timing)


def model_of(camera: Camera) -> CameraModel:
    """Return a camera's model as calibrated, or else as the site file has it."""
    if camera.calibrated:
        return camera.calibrated.model
    return CameraModel(
        resolution=camera.resolution,
        zoom_curve=ZoomCurve.proportional(camera.frustum.focal),
        position=camera.position,
        heading=camera.heading,
        pitch=camera.pitch,
        roll=camera.roll,
        pan_middle=camera.head.middle,
    )
