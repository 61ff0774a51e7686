"""Bringing edits into line with a site file that has changed since. The later word counts.

An edit that the file now says itself, as after an export was pasted, ends silently.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from ptzd.site.edits.cameras import LOGIN, camera_with, said_of, with_cameras_renamed
from ptzd.site.edits.compose import with_target_edits
from ptzd.site.edits.file_entry import SAME_PLACE, FileEntry
from ptzd.site.edits.logins import LOGIN_KEYS
from ptzd.site.edits.model import CameraEdit, Edits, Overrides, TargetEdit, TimedChange, ZoneEdit, without
from ptzd.site.edits.settings import entries_of, is_as_in_the_file
from ptzd.site.model.camera import Camera
from ptzd.site.model.site import Site
from ptzd_calibration.rotations import wrapped

_SAME_ANGLE = 0.05
"""Degrees. A default origin turns each heading by a hair as the site grows."""


@dataclass
class Dropped:
    """The names whose edits have given way to a different word in the site file."""

    targets: list[str] = field(default_factory=list)
    privacy: list[str] = field(default_factory=list)
    cameras: list[str] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """A message for each dropped edit. Targets are left out, as they are always listed separately."""
        named = [f"the privacy zone {name}" for name in self.privacy] + [
            f"the camera {name}" for name in self.cameras
        ]
        named += [f"the setting {key}" for key in self.settings]
        return [f"the site file's later edit replaces what a command did to {name}" for name in named]

    def __bool__(self) -> bool:
        return bool(self.targets or self.privacy or self.cameras or self.settings)


def reconciled(file: Site, edits: Edits, overrides: Overrides) -> tuple[Edits, Overrides, Dropped]:
    """Return the edits and overrides that still hold beside a site file, and the names that were dropped."""
    edits, overrides = edits.in_frame_of(file), overrides.in_frame_of(file)
    renames = {name: to for name, to in edits.renames.items() if name in file.cameras}
    site = with_cameras_renamed(file, renames)
    dropped = Dropped()
    cameras = {
        name: kept
        for name, edit in edits.cameras.items()
        if (kept := _camera(site, name, edit, dropped.cameras))
    }
    targets = {
        name: still
        for name, change in edits.targets.items()
        if (still := _target(site, name, change, dropped.targets))
    }
    privacy = {
        name: edit for name, edit in edits.privacy.items() if _zone_holds(site, name, edit, dropped.privacy)
    }
    timed = {name: change for name, change in overrides.targets.items() if _timed_holds(site, name, change)}
    dropped.targets += [
        name for name in overrides.targets if name not in timed and name not in dropped.targets
    ]
    written = [key for key in entries_of(file) if key in edits.settings]
    dropped.settings = [key for key in written if not is_as_in_the_file(key, edits.settings[key], site)]
    edits = edits.model_copy(update={"settings": without(edits.settings, *written)})
    return (
        edits.model_copy(
            update={"renames": renames, "cameras": cameras, "targets": targets, "privacy": privacy}
        ),
        overrides.model_copy(update={"targets": timed}),
        dropped,
    )


def stamped(edit: TargetEdit, site: Site, name: str) -> TargetEdit:
    """Record what `site`, which is the file with its cameras renamed, says of the target now."""
    entry = FileEntry.of_target(site, name, with_profiles=edit.concerns_profiles)
    return edit.model_copy(update={"file_entry": entry})


def _target(site: Site, name: str, edit: TargetEdit, dropped: list[str]) -> TargetEdit | None:
    current = stamped(edit, site, name)
    if edit.file_entry is None or current.file_entry is None or edit.file_entry.matches(current.file_entry):
        return current
    in_file = FileEntry.of_target(site, name)
    if edit.change and edit.file_entry.matches(in_file):  # only a profile is new, and it applies on top
        return stamped(edit.model_copy(update={"outranks_profiles": False}), site, name)
    alone = site.model_copy(update={"targets": {name: site.targets[name]} if name in site.targets else {}})
    edited = with_target_edits(alone, {name: edit})
    gone_from_file = name not in site.targets and edit.change is not None
    if gone_from_file or not FileEntry.of_target(edited, name).matches(in_file):
        dropped.append(name)
        return None
    with_profiles = (FileEntry.of_target(version, name, with_profiles=True) for version in (edited, alone))
    return None if edit.change is None or FileEntry.matches(*with_profiles) else current


def _timed_holds(site: Site, name: str, timed: TimedChange) -> bool:
    entries = (FileEntry.of_target(site, name, with_profiles=wide) for wide in (False, True))
    return timed.file_entry is None or any(map(timed.file_entry.matches, entries))


def _zone_holds(site: Site, name: str, edit: ZoneEdit, dropped: list[str]) -> bool:
    in_file = FileEntry.of_zone(site, name)
    if edit.file_entry.matches(in_file):
        return True
    if not in_file.matches(FileEntry.of_zone(site.model_copy(update={"privacy": {name: edit.zone}}), name)):
        dropped.append(name)
    return False


def _camera(site: Site, name: str, edit: CameraEdit, dropped: list[str]) -> CameraEdit | None:
    camera = site.cameras.get(name)
    if camera is None:
        if edit.file_keys and edit.keys is not None:
            dropped.append(name)
        return None if edit.file_keys else edit
    if edit.keys is None:
        if is_another := said_of(camera, ["url"]) != edit.file_keys:
            dropped.append(name)
        return None if is_another else edit
    said = said_of(camera, edit.keys)
    changed = [
        key
        for key, value in said.items()
        if key not in edit.file_keys or not _same(key, value, edit.file_keys[key])
    ]
    if changed and not _says_the_same(camera, edit.keys, changed):
        dropped.append(name)
    keys = without(edit.keys, *changed, *(LOGIN_KEYS if LOGIN in changed else ()))
    return CameraEdit(keys=keys, file_keys=without(edit.file_keys, *changed)) if keys else None


def _says_the_same(camera: Camera, keys: dict[str, Any], compared: list[str]) -> bool:
    try:
        edited, written = said_of(camera_with(camera, keys), keys), said_of(camera, keys)
    except ValidationError:
        return False
    return all(_same(key, edited[key], written[key]) for key in compared)


def _same(key: str, first: Any, second: Any) -> bool:
    if key == "position" and first and second:
        return math.dist(first, second) < SAME_PLACE
    if key in ("heading", "pitch", "roll"):
        return bool(abs(wrapped(first - second)) < _SAME_ANGLE)
    return bool(first == second)
