"""A camera's reference pictures. Only the service's own user may read them."""

import hashlib
import os
import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.runtime.storage.state_dir import write_json
from ptzd.site.model.camera import Camera
from ptzd.site.model.part import StoredTargetId, wholes
from ptzd_calibration.checking.verdict import Aim, Quality
from ptzd_drivers.head import Goal, Pose

FOLDER = "references"
_INDEX = "views.json"
MOST_SPARE_VIEWS = 24
"""Beyond those in use, for plans that come back and to carry over from."""


class StoredPicture(BaseModel):
    file: str
    aim: Aim
    """Where the camera truly pointed, so that a drift is measured from the first picture and never followed."""
    brightness: float = 0.0
    time: float = 0.0
    """When it was taken or last found useful, in Unix time."""


class StoredView(BaseModel):
    goal: Pose | str
    targets: tuple[StoredTargetId, ...]
    usual: Quality
    references: list[StoredPicture]
    """The first is kept for good."""
    confirmed: StoredPicture | None = None
    """A recent picture that matched. None until a second picture has borne out the first."""


class _Index(BaseModel):
    version: Literal[1] = 1
    camera: str = ""
    mounting: str = ""
    views: list[StoredView] = []


def mounting_of(camera: Camera) -> str:
    """Changes with whatever changes the meaning of a pose."""
    keys = {"channel"} if camera.presets else {"channel", "hfov", "units"}
    written = camera.as_written
    travel = None if camera.presets or written.units.for_driver.has_angles else (written.pan, written.tilt)
    fit = camera.calibrated and (camera.calibrated.error, camera.calibrated.model.hfov)
    said = camera.model_dump_json(include=keys, exclude_defaults=True)
    return hashlib.sha256(f"{said}{travel}{fit}".encode()).hexdigest()[:16]


class References:
    """Owns one camera's folder. With no state directory, or no room in it, pictures stay in memory."""

    def __init__(self, state_dir: Path | None, name: str, mounting: str) -> None:
        self._folder = state_dir and _folder_of(state_dir, name)
        self._unsaved: dict[str, bytes] = {}
        index = _read_index(self._folder) if self._folder else _Index()
        self._index = _Index(camera=name, mounting=mounting)
        self.views: dict[Goal, StoredView] = {
            own.goal: own for own in index.views if index.mounting == mounting
        }
        if len(self.views) < len(index.views):
            self.save()

    def read(self, picture: StoredPicture) -> bytes | None:
        with suppress(OSError):
            if picture.file not in self._unsaved and self._folder:
                return (self._folder / Path(picture.file).name).read_bytes()
        return self._unsaved.get(picture.file)

    def store(self, jpeg: bytes) -> str:
        """Returns its file's name. It is kept only if a view lists it at the next `save`."""
        file = f"{hashlib.sha256(jpeg).hexdigest()[:16]}.jpg"
        self._unsaved[file] = jpeg
        return file

    def keep_only(self, wanted: Callable[[StoredView], bool]) -> None:
        if not all(map(wanted, self.views.values())):
            self.views = {goal: own for goal, own in self.views.items() if wanted(own)}
            self.save()

    def make_room(self, in_use: Collection[Goal]) -> None:
        spare = [own for own in self.views.values() if own.goal not in in_use]
        spare.sort(key=lambda own: -(own.confirmed.time if own.confirmed else 0))
        for view in spare[MOST_SPARE_VIEWS:]:
            del self.views[view.goal]

    def save(self) -> None:
        listed = {
            own.file for view in self.views.values() for own in (*view.references, view.confirmed) if own
        }
        self._unsaved = {file: jpeg for file, jpeg in self._unsaved.items() if file in listed}
        if (folder := self._folder) is None:
            return
        with suppress(OSError):  # the history tells of a full disk
            for path in folder.glob("*.jpg"):
                if path.name not in listed:
                    path.unlink()
            folder.parent.mkdir(0o700, exist_ok=True)
            folder.mkdir(0o700, exist_ok=True)
            for file, jpeg in list(self._unsaved.items()):
                with os.fdopen(
                    os.open(folder / file, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb"
                ) as out:
                    out.write(jpeg)
                del self._unsaved[file]
            self._index.views = list(self.views.values())
            write_json(folder / _INDEX, self._index.model_dump(mode="json"))


def copy_references(state_dir: Path, name: str, to: str) -> None:
    """Give the camera `to` the references of `name`. Raises OSError."""
    source, target = _folder_of(state_dir, name), _folder_of(state_dir, to)
    remove_references(state_dir, to)
    if source.exists():
        shutil.copytree(source, target)
        write_json(
            target / _INDEX, _read_index(source).model_copy(update={"camera": to}).model_dump(mode="json")
        )


def remove_references(state_dir: Path, name: str) -> None:
    shutil.rmtree(_folder_of(state_dir, name), ignore_errors=True)


def remove_others(state_dir: Path, cameras: Collection[str]) -> None:
    for folder in (state_dir / FOLDER).glob("*"):
        if _read_index(folder).camera not in cameras:
            shutil.rmtree(folder, ignore_errors=True)


def last_confirmed(state_dir: Path) -> dict[str, tuple[float, str, Path]]:
    """By target: when, from which camera, and the file."""
    found: dict[str, tuple[float, str, Path]] = {}
    for folder in (state_dir / FOLDER).glob("*"):
        index = _read_index(folder)
        for view in index.views:
            for target in wholes(view.targets):
                if view.confirmed and view.confirmed.time >= found.get(target, (0,))[0]:
                    found[target] = (
                        view.confirmed.time,
                        index.camera,
                        folder / Path(view.confirmed.file).name,
                    )
    return found


def _folder_of(state_dir: Path, camera: str) -> Path:
    return state_dir / FOLDER / hashlib.sha256(camera.encode()).hexdigest()[:16]


def _read_index(folder: Path) -> _Index:
    try:
        return _Index.model_validate_json((folder / _INDEX).read_bytes())
    except (OSError, ValidationError):
        return _Index()
