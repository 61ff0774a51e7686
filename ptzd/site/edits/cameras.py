"""A site with its cameras renamed, changed, added or removed."""

from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from pydantic import TypeAdapter

from ptzd.site.edits.logins import LOGIN_KEYS, login_of
from ptzd.site.edits.model import without
from ptzd.site.model.camera import AnyCamera, Camera
from ptzd.site.model.cues import Cue, OnvifEvent
from ptzd.site.model.following import Detector, FollowingZone
from ptzd.site.model.profiles import TargetChange
from ptzd.site.model.site import PrivacyZone, Site, Target
from ptzd.site.write import as_data

LOGIN = "login"
"""Stands for all of `LOGIN_KEYS`, where an edit records what the site file said."""
_CAMERA: TypeAdapter[Camera] = TypeAdapter(AnyCamera)
Boxed = TypeVar("Boxed", bound=Target | TargetChange | PrivacyZone | FollowingZone)
Naming = TypeVar("Naming", Cue, OnvifEvent, Detector)


def camera_with(camera: Camera | None, keys: Mapping[str, Any]) -> Camera:
    """Apply an edit's keys. A new login never inherits the site file's password. Raises ValidationError."""
    written = as_data(camera) if camera else {}
    if "url" in keys:
        written = without(written, *LOGIN_KEYS, "password")
    merged = {key: value for key, value in {**written, **keys}.items() if value is not None}
    return _CAMERA.validate_python(merged | ({"model": camera.model} if camera and camera.model else {}))


def said_of(camera: Camera | None, keys: Collection[str]) -> dict[str, Any]:
    """Return a camera's values for these keys, as an edit records them."""
    if camera is None:
        return {}
    said = {key: as_data(getattr(camera, key, None)) for key in keys if key not in LOGIN_KEYS}
    if "position" in said and "position" not in camera.model_fields_set:
        said["position"] = None
    return said | ({LOGIN: login_of(camera)} if "url" in keys else {})


def with_cameras_renamed(site: Site, renames: Mapping[str, str]) -> Site:
    """Rename cameras wherever the site names them. One that the site has under both names is kept once."""
    if not renames:
        return site
    cameras = {
        renames.get(name, name): camera
        for name, camera in site.cameras.items()
        if name not in renames or renames[name] not in site.cameras or renames[name] in renames
    }
    cues = {
        name: _naming(cue, renames).model_copy(update={"onvif": _naming(cue.onvif, renames)})
        if cue.onvif
        else _naming(cue, renames)
        for name, cue in site.cues.items()
    }
    detectors = {name: _naming(detector, renames) for name, detector in site.detectors.items()}
    changed: dict[str, Any] = {"cameras": cameras, "cues": cues, "detectors": detectors}
    if following := site.following:
        zones = {name: boxes_moved(zone, renames) for name, zone in following.zones.items()}
        changed["following"] = following.model_copy(update={"zones": zones})
    return _with_boxes(site, renames).model_copy(update=changed)


def _naming(entry: Naming, renames: Mapping[str, str]) -> Naming:
    if entry.camera is None or entry.camera not in renames:
        return entry
    return entry.model_copy(update={"camera": renames[entry.camera]})


def without_cameras(site: Site, names: Collection[str]) -> Site:
    """Remove cameras with their boxes, and the targets and zones that nothing else places."""
    if not names:
        return site
    cameras = without(site.cameras, *names)
    lost = _preset_targets(site.cameras) - _preset_targets(cameras)
    site = _with_boxes(site, dict.fromkeys(names))
    targets = {
        name: target
        for name, target in site.targets.items()
        if name not in lost or target.position or target.corners or target.seen_from
    }
    return site.model_copy(update={"cameras": cameras, "targets": targets})


def boxes_moved(entry: Boxed, names: Mapping[str, str | None]) -> Boxed | None:
    """Give each box to its camera's new name, or drop it for None. Return None if `entry` then has no place."""
    if not (entry.seen_from and entry.seen_from.keys() & names.keys()):
        return entry
    boxes = {to: box for camera, box in entry.seen_from.items() if (to := names.get(camera, camera))}
    moved = entry.model_copy(update={"seen_from": boxes or None})
    return moved if boxes or entry.polygon else None  # type: ignore[return-value]


def _with_boxes(site: Site, names: Mapping[str, str | None]) -> Site:
    def moved(entries: Mapping[str, Boxed]) -> dict[str, Boxed]:
        return {name: kept for name, entry in entries.items() if (kept := boxes_moved(entry, names))}

    profiles = {
        name: profile.model_copy(update={"targets": moved(profile.targets)})
        for name, profile in site.profiles.items()
    }
    return site.model_copy(
        update={"targets": moved(site.targets), "privacy": moved(site.privacy), "profiles": profiles}
    )


def _preset_targets(cameras: Mapping[str, Camera]) -> set[str]:
    return {name for camera in cameras.values() for names in camera.presets.values() for name in names}
