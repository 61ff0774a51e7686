"""The site in force: the site file, its lasting edits and a profile, validated as a whole."""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import ValidationError

from ptzd.site import check_following, check_places
from ptzd.site.check_consistency import contradictions, dead_names, oversize, unknown_names
from ptzd.site.diagnostics import KeyPath, Level, dotted
from ptzd.site.edits.cameras import camera_with, with_cameras_renamed, without_cameras
from ptzd.site.edits.logins import Passwords, with_password
from ptzd.site.edits.model import CameraEdit, Edits, TargetEdit, TimedChange
from ptzd.site.edits.settings import with_settings
from ptzd.site.model.camera import Camera
from ptzd.site.model.profiles import Profile, ProfileTarget
from ptzd.site.model.site import Site, Target
from ptzd.site.plain_errors import explain

Findings = dict[KeyPath, str]


@dataclass(frozen=True)
class Composed:
    """A site with its edits applied, and what is wrong or doubtful in it."""

    site: Site
    faults: Findings
    """The site is whole all the same, so that one fault need not stop a patrol. A change may not add any."""
    doubts: tuple[tuple[KeyPath, str, Level], ...]
    removed: dict[str, Target]
    """The site file's targets that edits have removed."""

    def new_warnings(self, before: "Composed") -> list[str]:
        """List the doubts that `before` did not have."""
        return [f"{dotted(doubt[0])}: {doubt[1]}" for doubt in self.doubts if doubt not in before.doubts]


def site_in_force(
    file: Site, edits: Edits, profile: str | None = None, passwords: Passwords | None = None
) -> Composed:
    """Make the site from its file and edits, and check it as a site file is checked."""
    renamed, unusable = with_settings(
        with_cameras_renamed(file, edits.renames), edits.settings, passwords or {}
    )
    site, faults = _with_camera_edits(renamed, edits.cameras, passwords or {})
    site = with_target_edits(site, edits.targets)
    site = site.model_copy(
        update={"privacy": site.privacy | {name: edit.zone for name, edit in edits.privacy.items()}}
    )
    removed = {name: target for name, target in renamed.targets.items() if name not in site.targets}
    faults |= _renamed_twice(file, edits)
    strays = list(check_places.strays(site))
    faults |= dict([*oversize(dict(site)), *strays, *contradictions(site), *unknown_names(site, renamed)])
    doubts = () if strays else (*check_places.doubts(site), *check_following.doubts(site))
    faults |= {path: message for path, message, level in doubts if level == Level.ERROR}
    milder = tuple(doubt for doubt in doubts if doubt[2] < Level.ERROR)
    milder += tuple((path, text, Level.SERIOUS) for path, text in unusable.items())
    site = _without_loose_ends(site)
    milder += tuple(
        (path, _about_a_removal(path), Level.SERIOUS)
        for path, _ in dead_names(site, site)
        if path not in faults
    )
    return Composed(site.with_profile(profile), faults, milder, removed)


def _about_a_removal(path: KeyPath) -> str:
    if path[0] == "cues" and path[2] != "onvif":
        return f"a command has removed this {path[2]}, so the cue does nothing"
    return "a command has removed what this names, so it does nothing"


def with_target_edits(site: Site, edits: Mapping[str, TargetEdit]) -> Site:
    """Return the site with its targets added, changed and removed as the edits say."""
    if not edits:
        return site
    targets = dict(site.targets)
    for name, edit in edits.items():
        if edit.change is None:
            targets.pop(name, None)
        elif name in targets or edit.change.is_placed:
            targets[name] = targets.get(name, Target()).changed(edit.change)
    overruling = {name: edit for name, edit in edits.items() if edit.concerns_profiles}
    profiles = {name: _overruled(profile, overruling, targets) for name, profile in site.profiles.items()}
    return site.model_copy(update={"targets": targets, "profiles": profiles})


def with_timed_changes(site: Site, changes: Mapping[str, TimedChange], removed: Mapping[str, Target]) -> Site:
    """Lay the changes that expire over a site. Returns the very same object if there are none."""
    if not changes:
        return site
    targets = dict(site.targets)
    for name, timed in changes.items():
        if (target := targets.get(name) or removed.get(name)) or timed.change.is_placed:
            targets[name] = (target or Target()).changed(timed.change)
    return site.model_copy(update={"targets": targets})


def _with_camera_edits(
    site: Site, edits: Mapping[str, CameraEdit], passwords: Passwords
) -> tuple[Site, Findings]:
    site = without_cameras(site, [name for name, edit in edits.items() if edit.keys is None])
    cameras, targets = dict(site.cameras), dict(site.targets)
    faults: Findings = {}
    for name, edit in edits.items():
        if edit.keys is None:
            continue
        try:
            cameras[name] = camera_with(cameras.get(name), edit.keys)
        except ValidationError as error:
            faults |= {("cameras", name, *path): message for path, message in explain(error, Camera)}
            continue
        for shown in cameras[name].presets.values():
            targets |= {target: Target() for target in shown if target not in targets}
    cameras = {name: with_password(camera, passwords) for name, camera in cameras.items()}
    return site.model_copy(update={"cameras": cameras, "targets": targets}), faults


def _overruled(profile: Profile, edits: Mapping[str, TargetEdit], targets: Mapping[str, Target]) -> Profile:
    entries = dict(profile.targets)
    for name, edit in edits.items():
        if edit.change is None:
            entries.pop(name, None)
        elif entry := entries.get(name):
            keys = {
                key: value
                for key, value in edit.change.applied_to(entry.changes).items()
                if value is not None
            }
            entries[name] = ProfileTarget(**keys, **({} if entry.enabled else {"enabled": False}))
        elif profile.max_gap and edit.change.max_gap and name in targets:
            entries[name] = ProfileTarget(max_gap=edit.change.max_gap)
    return profile.model_copy(update={"targets": entries})


def _without_loose_ends(site: Site) -> Site:
    """Drop what profiles say of targets that do not exist, which would otherwise be made with no place."""
    profiles = {
        profile_name: profile.model_copy(
            update={
                "targets": {
                    name: entry
                    for name, entry in profile.targets.items()
                    if name in site.targets or entry.is_placed
                }
            }
        )
        for profile_name, profile in site.profiles.items()
    }
    return site.model_copy(update={"profiles": profiles})


def _renamed_twice(file: Site, edits: Edits) -> Findings:
    """Find the renamed cameras whose new name the file has since given to another."""
    faults: Findings = {}
    for name, to in edits.renames.items():
        if name in file.cameras and to in file.cameras and to not in edits.renames:
            keys = edits.cameras[to].keys if to in edits.cameras else None
            if file.cameras[to].url not in (file.cameras[name].url, (keys or {}).get("url")):
                faults["cameras", to] = (
                    f"a command gave this name to the camera {name}; choose another, or remove {name}"
                )
    return faults
