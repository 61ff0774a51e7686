"""What picture checks have added to a camera's pan and tilt. It lies beside the camera's calibration."""

from collections.abc import Callable
from typing import Literal

from pydantic import BaseModel, FiniteFloat, ValidationError

from ptzd.runtime.storage.calibrations import FOLDER
from ptzd.runtime.storage.references import mounting_of
from ptzd.runtime.storage.store import Store
from ptzd.site.model.camera import Camera


class _Saved(BaseModel):
    version: Literal[1] = 1
    rests_on: str
    pan: FiniteFloat
    tilt: FiniteFloat


def load(store: Store, name: str, camera: Camera, warn: Callable[[str], object]) -> tuple[float, float]:
    """Return a camera's stored correction of pan and tilt in degrees, or zeros if none applies.

    A new calibration or heading has taken the knock into account, so it ends the correction.
    """
    try:
        if (content := store.read(name_of(name))) is None:
            return 0.0, 0.0
        saved = _Saved.model_validate_json(content)
    except (OSError, ValidationError):
        warn(f"{store.place_of(name_of(name))} cannot be read, so the aim of {name} must be corrected again")
        return 0.0, 0.0
    # Release 923a9a5 counted the heading of a camera with no position too.
    bases = basis_of(camera), _basis_with(camera, camera.as_written.heading)
    return (saved.pan, saved.tilt) if saved.rests_on in bases else (0.0, 0.0)


async def save(store: Store, name: str, camera: Camera, correction: tuple[float, float]) -> None:
    """Store a camera's correction, with the basis that it rests on. Raises OSError."""
    saved = _Saved(rests_on=basis_of(camera), pan=correction[0], tilt=correction[1])
    await store.write(name_of(name), saved.model_dump())


def basis_of(camera: Camera) -> str:
    """Return a text that changes with whatever ends a correction.

    For a camera with no position, the heading is left out, because it only says where north is.
    """
    return _basis_with(camera, camera.as_written.heading if camera.is_placed else 0.0)


def _basis_with(camera: Camera, heading: float) -> str:
    written = camera.as_written
    # A default origin turns each heading by a hair as the site grows.
    attitude = "" if camera.presets else f" {heading:.1f} {written.pitch:.1f} {written.roll:.1f}"
    return mounting_of(camera) + attitude


def name_of(camera: str) -> str:
    """Return the name in the store of a camera's correction."""
    return f"{FOLDER}/{camera}.aim"
