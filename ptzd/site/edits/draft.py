"""What each command does to the edits. The result is a draft, which is validated as a whole before it counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from ptzd.errors import BadInput, Failure, unknown
from ptzd.site.edits import settings
from ptzd.site.edits.cameras import boxes_moved, said_of, with_cameras_renamed
from ptzd.site.edits.file_entry import FileEntry
from ptzd.site.edits.logins import Passwords
from ptzd.site.edits.model import CameraEdit, Edits, Overrides, TargetEdit, TimedChange, ZoneEdit, without
from ptzd.site.edits.reconcile import stamped
from ptzd.site.model.profiles import SHAPES, TargetChange
from ptzd.site.model.site import PrivacyZone, Site

MOST_TARGET_EDITS = 1000
MOST_ZONE_EDITS = 200


@dataclass(frozen=True)
class Draft:
    """All that a site is made from. Each method returns a changed copy, or raises Failure."""

    file: Site
    edits: Edits
    overrides: Overrides
    passwords: Passwords

    @cached_property
    def written(self) -> Site:
        """The file, with its cameras under their present names."""
        return with_cameras_renamed(self.file, self.edits.renames)

    @cached_property
    def scheduled(self) -> Site:
        """The file, with the settings that decide which profile is due."""
        deciding = {
            key: value
            for key, value in self.edits.settings.items()
            if key.startswith(("profiles/", "timezone", "location"))
        }
        return settings.with_settings(self.file, deciding, {})[0]

    def with_setting(self, key: str, value: Any) -> Self:
        """Store a setting, or remove it with None. Its secret goes to the passwords."""
        earlier = self.edits.settings
        if key in settings.entries_of(self.file):
            raise Failure(f"{key} is set in the site file, and can be changed only there")
        if value is None and key not in earlier:
            raise unknown("setting", key, earlier)
        if value is not None and key not in earlier and len(earlier) >= settings.MOST_SETTINGS:
            raise Failure(
                f"commands have given {len(earlier)} settings already; export them to the site file"
            )
        passwords: Passwords
        stored, passwords = None, settings.without_secret_of(key, self.passwords)
        if value is not None:
            stored, passwords = settings.checked(key, value, self.passwords)
        changed = without(earlier, key) if stored is None else earlier | {key: stored}
        return replace(self.with_edits(settings=changed), passwords=passwords)

    def with_target_renamed(self, name: str, to: str, site: Site) -> Self:
        """Add a target under its new name, and remove the old one. `site` is the lasting site."""
        if (target := site.targets.get(name)) is None:
            raise unknown("target", name, site.targets)
        if to in site.targets or to in self.overrides.targets:
            raise BadInput(f"there is a target called {to} already; choose another name")
        change = TargetChange(**{key: getattr(target, key) for key in TargetChange.model_fields})
        if not change.is_placed or target.sides or target.frigate or _names_target(self.written, name):
            raise Failure(f"the site file or a camera's presets rely on the name {name}; rename it there")
        draft = self.with_edits(settings=settings.with_target_renamed(self.edits.settings, name, to))
        return draft.with_target(to, change, site).without_target(name, site)

    def has_lasting_target(self, name: str, site: Site) -> bool:
        """Return whether the file, an edit or a profile of `site` has a target of this name."""
        profiles = (*site.profiles.values(), *self.file.profiles.values())
        named: tuple[Mapping[str, object], ...] = (
            site.targets,
            self.file.targets,
            self.edits.targets,
            *(profile.targets for profile in profiles),
        )
        return any(name in targets for targets in named)

    def with_target(self, name: str, change: TargetChange, site: Site) -> Self:
        """Change a target for good. One that was only there for a while now stays. `site` is the lasting site."""
        edit, timed = self.edits.targets.get(name), self.overrides.targets.get(name)
        lasts = self.has_lasting_target(name, site)
        earlier = edit.change if edit else timed.change if timed and not lasts else None
        merged = _merged(earlier, change)
        if not (lasts or merged.is_placed):
            raise BadInput("a new target needs a position, a line, a polygon or seen_from")
        only_in_profiles = not (name in site.targets or name in self.file.targets or merged.is_placed)
        outranks = only_in_profiles or bool(edit and edit.outranks_profiles)
        edit = stamped(TargetEdit(change=merged, outranks_profiles=outranks), self.written, name)
        still_timed = _less(timed, change) if timed and lasts else None
        return self._with_targets(
            self.edits.targets | {name: edit},
            without(self.overrides.targets, name) | ({name: still_timed} if still_timed else {}),
        )

    def with_timed_target(self, name: str, change: TargetChange, expires: float, site: Site) -> Self:
        """Change a target until `expires`, in Unix time. `site` is the lasting site under its profile."""
        earlier = self.overrides.targets.get(name)
        merged = _merged(earlier.change if earlier else None, change)
        if not (merged.is_placed or name in site.targets or name in self.file.targets):
            raise BadInput("a new target needs a position, a line, a polygon or seen_from")
        timed = TimedChange(
            change=merged, expires=expires, file_entry=FileEntry.of_target(self.written, name)
        )
        return self._with_targets(self.edits.targets, self.overrides.targets | {name: timed})

    def without_target(self, name: str, site: Site) -> Self:
        """Remove a target. `site` is the lasting site."""
        edits = without(self.edits.targets, name)
        by_presets = any(
            name in shown for camera in site.cameras.values() for shown in camera.presets.values()
        )
        by_profiles = any(
            name in profile.targets and profile.targets[name].is_placed
            for profile in self.file.profiles.values()
        )
        if name in self.file.targets or by_presets or by_profiles:
            edits[name] = stamped(TargetEdit(change=None), self.written, name)
        return self._unscheduled(name)._with_targets(edits, without(self.overrides.targets, name))

    def _unscheduled(self, target: str) -> Self:
        """Take a target out of the profiles that commands have made."""
        kept = settings.with_target_renamed(self.edits.settings, target, None)
        return self if kept == self.edits.settings else self.with_edits(settings=kept)

    def with_target_reset(self, name: str) -> Self:
        """Drop a target's edits and timed changes, so that the site file decides."""
        if name not in (changed := {**self.edits.targets, **self.overrides.targets}):
            raise unknown("override", name, changed)
        return self._with_targets(without(self.edits.targets, name), without(self.overrides.targets, name))

    def with_zone(self, name: str, zone: PrivacyZone) -> Self:
        """Add a privacy zone, or replace one that was added."""
        if name not in self.edits.privacy and len(self.edits.privacy) >= MOST_ZONE_EDITS:
            raise Failure(f"{MOST_ZONE_EDITS} zones have been added already; export them to the site file")
        edit = ZoneEdit(zone=zone, file_entry=FileEntry.of_zone(self.written, name))
        return self.with_edits(privacy=self.edits.privacy | {name: edit})

    def with_camera(self, name: str, keys: Mapping[str, Any]) -> Self:
        """Add a camera, or change some of its keys."""
        earlier = self.edits.cameras.get(name)
        merged = {**((earlier and earlier.keys) or {}), **keys}
        edit = CameraEdit(keys=merged, file_keys=said_of(self.written.cameras.get(name), merged))
        return self.with_edits(cameras=self.edits.cameras | {name: edit})

    def without_camera(self, name: str, site: Site) -> Self:
        """Remove a camera, with the targets that only it has a box for. `site` is the lasting site."""
        cameras = without(self.edits.cameras, name)
        if name in self.written.cameras:
            cameras[name] = CameraEdit(keys=None, file_keys=said_of(self.written.cameras[name], ["url"]))
        draft = self._with_boxes_moved({name: None}).with_edits(cameras=cameras)
        for target_name, target in site.targets.items():
            if list(target.seen_from or ()) == [name]:
                draft = draft._unscheduled(target_name)
        return draft

    def with_camera_renamed(self, name: str, to: str) -> Self:
        """Rename a camera in every edit.

        This also serves a `name` that only boxes and zones still have, because the site file has renamed the camera.
        """
        in_file = {self.edits.renames.get(written, written): written for written in self.file.cameras}
        renames = self.edits.renames | ({in_file[name]: to} if name in in_file else {})
        cameras = {to if camera == name else camera: edit for camera, edit in self.edits.cameras.items()}
        draft = self._with_boxes_moved({name: to})
        draft = draft.with_edits(
            settings=settings.with_camera_renamed(self.edits.settings, name, to),
            cameras=cameras,
            renames={old: new for old, new in renames.items() if old != new},
        )
        return draft._stamped_again()

    def with_edits(self, **sections: Any) -> Self:
        """Replace whole sections of the edits."""
        return replace(self, edits=self.edits.model_copy(update=sections))

    def with_overrides(self, **keys: Any) -> Self:
        """Replace keys of the overrides."""
        return replace(self, overrides=self.overrides.model_copy(update=keys))

    def _with_targets(self, edits: dict[str, TargetEdit], timed: dict[str, TimedChange]) -> Self:
        before = len(self.edits.targets.keys() | self.overrides.targets.keys())
        added = (name for name in edits.keys() | timed.keys() if name not in edits or edits[name].change)
        if len(edits.keys() | timed.keys()) > before and sum(1 for _ in added) > MOST_TARGET_EDITS:
            raise Failure(
                f"commands have set {MOST_TARGET_EDITS} targets already; remove some, or export them to the site file"
            )
        draft = self if edits == self.edits.targets else self.with_edits(targets=edits)
        return draft if timed == self.overrides.targets else draft.with_overrides(targets=timed)

    def _with_boxes_moved(self, names: Mapping[str, str | None]) -> Self:
        targets = {}
        for name, edit in self.edits.targets.items():
            change = edit.change and boxes_moved(edit.change, names)
            if change or edit.change is None:
                targets[name] = edit.model_copy(update={"change": change})
            elif name in self.file.targets:  # the file's older place for it must not come back unasked
                targets[name] = stamped(TargetEdit(change=None), self.written, name)
        timed = {
            name: timed.model_copy(update={"change": change})
            for name, timed in self.overrides.targets.items()
            if (change := boxes_moved(timed.change, names))
        }
        zones = {
            name: edit.model_copy(update={"zone": zone})
            for name, edit in self.edits.privacy.items()
            if (zone := boxes_moved(edit.zone, names))
        }
        return self.with_edits(targets=targets, privacy=zones).with_overrides(targets=timed)

    def _stamped_again(self) -> Self:
        site = self.written
        targets = {name: stamped(edit, site, name) for name, edit in self.edits.targets.items()}
        zones = {
            name: edit.model_copy(update={"file_entry": FileEntry.of_zone(site, name)})
            for name, edit in self.edits.privacy.items()
        }
        timed = {
            name: timed.model_copy(update={"file_entry": FileEntry.of_target(site, name)})
            for name, timed in self.overrides.targets.items()
        }
        return self.with_edits(targets=targets, privacy=zones).with_overrides(targets=timed)


def _merged(earlier: TargetChange | None, later: TargetChange) -> TargetChange:
    return TargetChange(**later.applied_to(earlier.changes if earlier else {}))


def _less(timed: TimedChange, change: TargetChange) -> TimedChange | None:
    """Take from a timed change the keys that a lasting one has set since."""
    keys = without(timed.change.changes, *change.changes, *(SHAPES if change.is_placed else ()))
    return timed.model_copy(update={"change": TargetChange(**keys)}) if keys else None


def _names_target(site: Site, name: str) -> bool:
    return (
        any(name in profile.targets for profile in site.profiles.values())
        or any(cue.target == name for cue in site.cues.values())
        or any(name in (recipient.targets or ()) for recipient in site.notify.values())
        or any(name in shown for camera in site.cameras.values() for shown in camera.presets.values())
    )
