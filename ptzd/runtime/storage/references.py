"""A camera's reference pictures. Only the service's own user may read them."""

import hashlib
import os
import shutil
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.runtime.storage.state_dir import write_json
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.part import StoredTargetId, wholes
from ptzd_calibration.checking.verdict import Aim, Quality
from ptzd_drivers.head import Goal, Pose

FOLDER = "references"
_INDEXES = ("views.json", "views-copy.json")
MOST_SPARE_VIEWS = 24
"""Beyond those in use, for plans that come back and to carry over from."""


class StoredPicture(BaseModel):
    """One reference picture's file, with the aim and the light in which it was taken."""

    file: str
    aim: Aim
    """Where the camera truly pointed, so that a drift is measured from the first picture and never followed."""
    brightness: float = 0.0
    colourless: bool | None = None
    """As under infrared light. None if it is as the view usually is."""
    time: float = 0.0
    """When it was taken or last found useful, in Unix time."""


class StoredView(BaseModel):
    """One view's reference pictures, with the quality that its pictures usually have."""

    goal: Pose | str
    targets: tuple[StoredTargetId, ...]
    usual: Quality
    references: list[StoredPicture]
    """The first is kept for good."""
    confirmed: StoredPicture | None = None
    """A recent picture that matched. None until a second picture has borne out the first."""

    @property
    def pictures(self) -> list[StoredPicture]:
        """The references, and the confirmed picture if there is one."""
        return [*self.references, *([self.confirmed] if self.confirmed else [])]

    def is_colourless(self, picture: StoredPicture) -> bool:
        """Return whether one of the view's pictures has no colour, as under infrared light."""
        return self.usual.colourless if picture.colourless is None else picture.colourless


class _Index(BaseModel):
    version: Literal[1] = 1
    camera: str = ""
    address: str = ""
    mounting: str = ""
    views: list[StoredView] = []
    set_aside: list[StoredView] = []
    """The views from before the last `accept_views`."""
    was_accepted: bool = False
    is_lost: bool = False


def mounting_of(camera: Camera) -> str:
    """Return a digest that changes with whatever changes the meaning of a camera's poses."""
    keys = {"channel"} if camera.presets else {"channel", "hfov", "units"}
    written = camera.as_written
    travel = None if camera.presets or written.units.for_driver.has_angles else (written.pan, written.tilt)
    fit = camera.calibrated and (camera.calibrated.error, camera.calibrated.model.hfov)
    said = camera.model_dump_json(include=keys, exclude_defaults=True)
    return hashlib.sha256(f"{said}{travel}{fit}".encode()).hexdigest()[:16]


def address_of(camera: Camera) -> str:
    """Return a digest of a camera's URL and channel, by which it is known under a new name.

    It is empty for a simulated camera.
    """
    is_real = camera.url and not camera.url.startswith("sim:")
    return hashlib.sha256(f"{camera.url} {camera.channel}".encode()).hexdigest()[:16] if is_real else ""


class References:
    """One camera's folder of reference pictures.

    With no state directory, or no room in it, pictures stay in memory.
    """

    def __init__(
        self, state_dir: Path | None, name: str, mounting: str, warn: Callable[[str], object]
    ) -> None:
        self.mounting = mounting
        self.address = ""
        self._name = name
        self._folder = state_dir and _folder_of(state_dir, name)
        self._unsaved: dict[str, bytes] = {}
        index = _read_index(self._folder, warn) if self._folder else _Index()
        if index.mounting not in (mounting, ""):
            index = _Index()
        whole = [view for view in index.views if self._has_a_file(view)]
        if len(whole) < len(index.views):
            warn(f"reference pictures of {name} are missing from {self._folder}")
        self.views: dict[Goal, StoredView] = {view.goal: view for view in whole}
        self.is_lost = index.is_lost or bool(index.views and not whole)
        """It had references, and they cannot be read. Nothing may be learnt until someone accepts its views."""
        self.was_accepted = index.was_accepted
        self._set_aside = index.set_aside

    @property
    def is_on_disk(self) -> bool:
        """Whether there are references, and all of their pictures have been written."""
        return self._folder is not None and bool(self.views) and not self._unsaved

    def note_if_vanished(self) -> bool:
        """Return whether the whole folder has gone, and if so mark the references as lost.

        Call this only if there were references on disk.
        """
        has_vanished = self._folder is not None and not self._folder.exists()
        self.is_lost |= has_vanished
        return has_vanished

    def take_up(self, copy: "References") -> None:
        """Take over what a worker has done with a copy of these references."""
        self.views, self._unsaved = copy.views, copy._unsaved

    def adopt(self, view: StoredView, jpeg: bytes) -> None:
        """Add a view from another node, unless there is a confirmed one here."""
        if view.goal not in self.views or self.views[view.goal].confirmed is None:
            picture = view.references[0].model_copy(update={"file": self.store(jpeg)})
            self.views[view.goal] = view.model_copy(update={"references": [picture], "confirmed": picture})

    def set_aside(self) -> None:
        """Start with no views, and keep the present ones for `bring_back`."""
        if any(view.confirmed for view in self.views.values()) or not self._set_aside:
            self._set_aside = list(self.views.values())
        self.views, self.is_lost, self.was_accepted = {}, False, True
        self.save()

    def bring_back(self) -> bool:
        """Put the views that were set aside back into use, and return whether there were any."""
        if not self._set_aside:
            return False
        self.views, self._set_aside, self.was_accepted = (
            {view.goal: view for view in self._set_aside},
            [],
            False,
        )
        self.save()
        return True

    def clear(self) -> None:
        """Delete every view, including those that were set aside."""
        self.views, self._set_aside, self.is_lost, self.was_accepted = {}, [], False, False
        self.save()

    def read(self, picture: StoredPicture) -> bytes | None:
        """Return a stored picture's JPEG, or None if it cannot be read."""
        with suppress(OSError):
            if picture.file not in self._unsaved and self._folder:
                return (self._folder / Path(picture.file).name).read_bytes()
        return self._unsaved.get(picture.file)

    def store(self, jpeg: bytes) -> str:
        """Add a JPEG, and return its file's name. It is kept only if a view lists it at the next `save`."""
        file = f"{hashlib.sha256(jpeg).hexdigest()[:16]}.jpg"
        self._unsaved[file] = jpeg
        return file

    def keep_only(self, wanted: Callable[[StoredView], bool]) -> None:
        """Delete the views that are not wanted, including those that were set aside."""
        if not all(map(wanted, (*self.views.values(), *self._set_aside))) or self.is_lost:
            self.views = {goal: view for goal, view in self.views.items() if wanted(view)}
            self._set_aside = list(filter(wanted, self._set_aside))
            self.save()

    def make_room(self, in_use: Collection[Goal]) -> None:
        """Drop the oldest views that are not in use, down to `MOST_SPARE_VIEWS`."""
        spare = [view for view in self.views.values() if view.goal not in in_use]
        spare.sort(key=lambda view: -(view.confirmed.time if view.confirmed else 0))
        for view in spare[MOST_SPARE_VIEWS:]:
            del self.views[view.goal]

    def save(self) -> None:
        """Write the new pictures, then the index, and then delete the old, so that a crash leaves it whole."""
        listed = {
            picture.file for view in (*self.views.values(), *self._set_aside) for picture in view.pictures
        }
        self._unsaved = {file: jpeg for file, jpeg in self._unsaved.items() if file in listed}
        if (folder := self._folder) is None:
            return
        with suppress(OSError):  # the history tells of a full disk
            folder.parent.mkdir(0o700, exist_ok=True)
            folder.mkdir(0o700, exist_ok=True)
            for file, jpeg in list(self._unsaved.items()):
                with os.fdopen(
                    os.open(folder / file, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb"
                ) as out:
                    out.write(jpeg)
                del self._unsaved[file]
            index = _Index(
                camera=self._name,
                address=self.address,
                mounting=self.mounting,
                views=list(self.views.values()),
                set_aside=self._set_aside,
                was_accepted=self.was_accepted,
                is_lost=self.is_lost,
            )
            _write_index(folder, index)
        with suppress(OSError):  # also on a full disk, as one may show a new privacy zone
            for path in folder.glob("*.jpg"):
                if path.name not in listed:
                    path.unlink()

    def has_strays(self) -> bool:
        """Return whether the folder has pictures though there are no views, as after a new calibration."""
        return not (self.views or self._set_aside or self.is_lost) and bool(
            self._folder and any(self._folder.glob("*.jpg"))
        )

    def _has_a_file(self, view: StoredView) -> bool:
        folder = self._folder
        with suppress(OSError):
            return folder is not None and any(
                (folder / Path(picture.file).name).is_file() for picture in view.references
            )
        return False


def copy_references(state_dir: Path, name: str, to: str) -> None:
    """Give the camera `to` the references of `name`. Raises OSError."""
    source, target = _folder_of(state_dir, name), _folder_of(state_dir, to)
    remove_references(state_dir, to)
    if source.exists():
        shutil.copytree(source, target)
        _write_index(target, _read_index(source).model_copy(update={"camera": to}))


def follow_new_names(state_dir: Path, new: Mapping[str, str], cameras: Collection[str]) -> None:
    """Give each `new` camera, by name and address, the folder of a name that had its address and is now gone."""
    in_use = {_folder_of(state_dir, camera) for camera in cameras}
    with suppress(OSError):
        spare = {
            _read_index(folder).address: folder
            for folder in (state_dir / FOLDER).glob("*")
            if folder not in in_use
        }
        for name, address in new.items():
            if address and address in spare and not _folder_of(state_dir, name).exists():
                spare.pop(address).rename(_folder_of(state_dir, name))


def remove_references(state_dir: Path, name: str) -> None:
    """Delete a camera's folder of references, and ignore any error."""
    shutil.rmtree(_folder_of(state_dir, name), ignore_errors=True)


def remove_others(state_dir: Path, cameras: Collection[str]) -> None:
    """Delete the references of every camera that is not one of these."""
    kept = {_folder_of(state_dir, camera) for camera in cameras}
    for folder in (state_dir / FOLDER).glob("*"):
        if folder not in kept:
            shutil.rmtree(folder, ignore_errors=True)


def last_confirmed(state_dir: Path, site: Site | None) -> dict[str, tuple[float, str, Path]]:
    """Find each target's latest confirmed picture: its time, its camera and its file.

    A picture that shows one of the site's privacy zones is left out.
    """
    # The picture worker imports this module, and has no use for shapely.
    from ptzd.planning.geometry.obstacles import Obstacles
    from ptzd.planning.geometry.privacy import guard_for

    found: dict[str, tuple[float, str, Path]] = {}
    for folder in (state_dir / FOLDER).glob("*"):
        index = _read_index(folder)
        camera = site.cameras.get(index.camera) if site and site.privacy else None
        guard = guard_for(index.camera, camera, site.privacy, Obstacles(site)) if site and camera else None
        for view in index.views:
            if guard and not isinstance(view.goal, str) and guard.zones_shown(view.goal):
                continue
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


def _read_index(folder: Path, warn: Callable[[str], object] = lambda _: None) -> _Index:
    """Read a folder's index, or else its copy. If neither can be read, the references may be marked lost.

    They are marked lost if the folder has an index file, or more than one picture.
    """
    for name in _INDEXES:
        with suppress(OSError, ValidationError):
            index = _Index.model_validate_json((folder / name).read_bytes())
            if name != _INDEXES[0]:
                warn(f"{folder / _INDEXES[0]} cannot be read, so its last good copy is used")
            return index
    with suppress(OSError):
        if any((folder / name).exists() for name in _INDEXES) or sum(1 for _ in folder.glob("*.jpg")) > 1:
            warn(
                f"{folder / _INDEXES[0]} cannot be read and has no good copy, so a camera's references are lost"
            )
            return _Index(is_lost=True)
    return _Index()


def _write_index(folder: Path, index: _Index) -> None:
    content = index.model_dump(mode="json")
    for name in _INDEXES:
        write_json(folder / name, content)
