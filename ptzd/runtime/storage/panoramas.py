"""Each camera's panorama, with the privacy zones blanked."""

import hashlib
import json
import threading
from collections.abc import Set
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import guard_for
from ptzd.runtime.storage.state_dir import write_file, write_json
from ptzd.site import Site
from ptzd.site.model.values import Section
from ptzd_calibration.rotations import bearings

FOLDER = "panoramas"
_VERSION = 1
_GREY = (110, 110, 110)
_ANY_DETAIL = 1e-3
_blanking = threading.Lock()


class Turn(Section):
    """How a replaced camera's panorama lies in that of the new one."""

    version: Literal[1] = 1
    doubt_since: float
    """Says which replacement it is for."""
    attitude: tuple[float, float, float]
    """Of the rotation that takes an old direction to the new."""
    zoom: float
    """The factor that takes an old magnification to one with the same field of view."""
    error: float
    """In degrees."""


def path_of(state_dir: Path, camera: str) -> Path:
    """Return the path of a camera's panorama in the state directory."""
    return state_dir / FOLDER / f"{camera}.jpg"


def paths_of(state_dir: Path, camera: str) -> tuple[Path, Path]:
    """Return the picture, and the record of the zones that are blanked in it."""
    return path_of(state_dir, camera), path_of(state_dir, camera).with_suffix(".json")


def learnt_path(panorama: Path) -> Path:
    """Return where a panorama's features are kept, with any that steering by picture has learnt since."""
    return panorama.with_suffix(".npz")


def turn_path(state_dir: Path, camera: str) -> Path:
    """Return the path of the file that says how a camera's old panorama lies in its new one."""
    return state_dir / FOLDER / f"{camera}#turn.json"


def load_turn(state_dir: Path, camera: str) -> Turn | None:
    """Return a replaced camera's turn, or None if there is none that can be read."""
    try:
        return Turn.model_validate_json(turn_path(state_dir, camera).read_bytes())
    except (OSError, ValueError):
        return None


def blank_again(state_dir: Path, site: Site) -> None:
    """Blank the site's zones in every panorama that lacks one of them."""
    for camera in site.cameras:
        with suppress(OSError):
            load(state_dir, site, camera)


def has_old_patches(state_dir: Path, site: Site, camera: str) -> bool:
    """Return whether a panorama is grey where a zone was that has since been moved or removed."""
    return not _blanked(state_dir, camera) <= _each_zone(site, camera)


def save(state_dir: Path, site: Site, camera: str, image: Any, blanked: Set[str] = frozenset()) -> Path:
    """Blank the zones in the image, write it as the camera's panorama, and return its path.

    `blanked` are the zones that are grey in the image already. Raises OSError.
    """
    import cv2

    path = path_of(state_dir, camera)
    _blank(image, site, camera)
    learnt_path(path).unlink(missing_ok=True)  # they may be of a new zone
    write_file(path, cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes())
    write_json(
        path.with_suffix(".json"),
        {
            "version": _VERSION,
            "zones": _zones(site, camera),
            "blanked": sorted({*blanked, *_each_zone(site, camera)}),
        },
    )
    return path


def load(state_dir: Path, site: Site, camera: str) -> bytes:
    """Return a camera's panorama as a JPEG, with every privacy zone blanked.

    A zone that is new since the sweep is blanked in the file too. Raises OSError.
    """
    with _blanking:
        return _load(state_dir, site, camera)


def _load(state_dir: Path, site: Site, camera: str) -> bytes:
    path = path_of(state_dir, camera)
    jpeg = path.read_bytes()
    with suppress(OSError, ValueError, KeyError, TypeError):
        if json.loads(path.with_suffix(".json").read_bytes())["zones"] == _zones(site, camera):
            return jpeg
    import cv2

    if (image := cv2.imdecode(np.frombuffer(jpeg or b"?", np.uint8), cv2.IMREAD_COLOR)) is None:
        raise FileNotFoundError(path)
    return save(state_dir, site, camera, image, _blanked(state_dir, camera)).read_bytes()


def _blanked(state_dir: Path, camera: str) -> set[str]:
    try:
        return set(json.loads(paths_of(state_dir, camera)[1].read_bytes())["blanked"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _each_zone(site: Site, camera: str) -> set[str]:
    shapes = ((zone.polygon, (zone.seen_from or {}).get(camera)) for zone in site.privacy.values())
    return {hashlib.sha256(repr(shape).encode()).hexdigest()[:16] for shape in shapes if any(shape)}


def _zones(site: Site, camera: str) -> str:
    rig = site.cameras[camera]
    zones = {
        name: zone for name, zone in site.privacy.items() if zone.polygon or camera in (zone.seen_from or ())
    }
    return hashlib.sha256(repr((zones, rig.position, rig.heading, rig.pitch, rig.roll)).encode()).hexdigest()


def _blank(image: Any, site: Site, camera: str) -> None:
    """Paint every privacy zone grey in the image, however far off the zone is."""
    import cv2

    zones = {name: zone.model_copy(update={"density": _ANY_DETAIL}) for name, zone in site.privacy.items()}
    if not zones or (guard := guard_for(camera, site.cameras[camera], zones, Obstacles(site))) is None:
        return
    scale = image.shape[1] / 360
    pans, tilts = bearings(guard.points)
    radii = np.degrees(np.arcsin(np.minimum(1, guard.radii / np.linalg.norm(guard.points, axis=1))))
    widths = np.minimum(360, radii / np.cos(np.radians(np.minimum(np.abs(tilts) + radii, 89.9))))
    for pan, tilt, width, height in np.column_stack([pans + 180, 90 - tilts, widths, radii]) * scale:
        for middle in (pan - image.shape[1], pan, pan + image.shape[1]):
            corners = (
                (int(middle - width), int(tilt - height)),
                (int(middle + width) + 1, int(tilt + height) + 1),
            )
            cv2.rectangle(image, *corners, _GREY, -1)
