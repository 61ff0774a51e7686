"""All that differs between a site in force and its file, as entries for that file."""

import re
from typing import Any

import numpy as np

from ptzd.site.check_consistency import dead_names
from ptzd.site.edits import settings
from ptzd.site.edits.compose import site_in_force
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.logins import LOGIN_KEYS, holds_a_secret
from ptzd.site.edits.model import Edits, without
from ptzd.site.model.camera import Camera
from ptzd.site.model.globe import Globe
from ptzd.site.model.secrets import REFERENCE
from ptzd.site.model.site import PrivacyZone, Site
from ptzd.site.model.values import Section
from ptzd.site.write import as_data, as_yaml

_SECTIONS = ("cameras", "targets", "privacy", "profiles", "cues", "detectors")
_ATTITUDE = ("heading", "pitch", "roll")
_ADVICE = "# Put each entry into its section of the site file, in place of any entry with the same name.\n"


def exported(file: Site, edits: Edits) -> dict[str, Any]:
    """Return whole entries by section, the names that are `removed`, and all that as `yaml`. No password is in it."""
    site = _without_dead_names(site_in_force(file, edits).site)
    sections: dict[str, Any] = {}
    removed: dict[str, list[str]] = {}
    for section in _SECTIONS:
        written, in_force = getattr(file, section), getattr(site, section)
        changed = {name: entry for name, entry in in_force.items() if entry != written.get(name)}
        if changed or section == "targets":
            sections[section] = {name: _as_entry(site, entry) for name, entry in changed.items()}
        if gone := [name for name in written if name not in in_force]:
            removed[section] = gone
    notes = [f"# Delete from {section}: {', '.join(names)}\n" for section, names in removed.items()]
    for name, keys in sections.get("cameras", {}).items():
        if secret := [key for key, value in keys.items() if _is_secret(key, value)]:
            sections["cameras"][name] = without(keys, *secret)
            notes.append(f"# Keep the {' and '.join(secret)} that the site file has for {name}.\n")
        elif "username" in keys and "password" not in keys:
            notes.append(f"# {name} keeps the password that a command gave it, unless you add one here.\n")
    for name, keys in sections.get("cues", {}).items():
        if name in file.cues and _is_secret("password", keys.get("onvif", {}).get("password", "${NONE}")):
            keys["onvif"] = without(keys["onvif"], "password")
            notes.append(f"# Keep the password that the site file has for the cue {name}.\n")
    if file.following and site.following != file.following:
        notes.append("# Under following.zones, give the renamed cameras their new names.\n")
    notes += _add_settings(sections, edits.settings)
    filled = {section: entries for section, entries in sections.items() if entries}
    text = "".join([*notes, _ADVICE, as_yaml(filled)] if filled else [*notes, "targets: {}\n"])
    return {**sections, "removed": removed, "yaml": text}


def _add_settings(sections: dict[str, Any], given: settings.Settings) -> list[str]:
    """Add the settings that `sections` lacks, and name a variable for each secret. Return notes on those."""
    notes = []
    entries = {key: value for key, value in given.items() if key.partition("/")[0] not in _SECTIONS}
    for key, name in settings.secrets_of(given):
        variable = re.sub(r"\W", "_", f"{key}_{name}".upper(), flags=re.ASCII)
        entries[key] = settings.with_stand_in(key, given[key], f"${{{variable}}}")
        notes.append(f"# Set {variable} to the {name} of {key}.\n")
    for section, entry in settings.nested(entries).items():
        sections[section] = sections.get(section, {}) | entry if section in settings.NAMED else entry
    return notes


def target_changes(draft: Draft) -> dict[str, dict[str, Any]]:
    """List what commands have done to each target. Only what has a time in `expires` is an override."""
    changes: dict[str, dict[str, Any]] = {
        name: {"change": as_data(edit.change.changes), "expires": None}
        if edit.change
        else {"removed": True, "expires": None}
        for name, edit in draft.edits.targets.items()
    }
    for name, timed in draft.overrides.targets.items():
        lasting = draft.edits.targets[name].change if name in draft.edits.targets else None
        keys = timed.change.applied_to(lasting.changes if lasting else {})
        changes[name] = {
            "change": as_data({key: value for key, value in keys.items() if value is not None}),
            "expires": timed.expires,
        }
    return changes


def _without_dead_names(site: Site) -> Site:
    """Drop what cues and presets say of removed targets and cameras, which a file may not say."""
    cameras = dict(site.cameras)
    for name, camera in site.cameras.items():
        presets = {
            preset: kept
            for preset, shown in camera.presets.items()
            if (kept := type(shown)(target for target in shown if target in site.targets))
        }
        if camera.presets and not presets:
            del cameras[name]
        elif presets != camera.presets:
            cameras[name] = camera.model_copy(update={"presets": presets})
    site = site.model_copy(update={"cameras": cameras})
    dead = [path for path, _ in dead_names(site, site)]
    return site.model_copy(
        update={
            section: without(getattr(site, section), *(str(path[1]) for path in dead if path[0] == section))
            for section in ("cues", "detectors")
        }
    )


def _is_secret(key: str, value: Any) -> bool:
    """Return whether a value holds a secret. A `${NAME}` does not, as it only says where one is kept."""
    if key == "password":
        return not REFERENCE.fullmatch(value)
    return key in LOGIN_KEYS and isinstance(value, str) and holds_a_secret(value)


def _as_entry(site: Site, entry: Section) -> dict[str, Any]:
    keys: dict[str, Any] = as_data(entry)
    if isinstance(entry, PrivacyZone):  # a stored one has every key set
        keys = {key: value for key, value in keys.items() if value != PrivacyZone.model_fields[key].default}
    if "targets" in keys:
        return keys | {"targets": {name: _placed(site, target) for name, target in keys["targets"].items()}}
    return _placed(site, _camera_keys(site, entry, keys) if isinstance(entry, Camera) else keys)


def _camera_keys(site: Site, camera: Camera, keys: dict[str, Any]) -> dict[str, Any]:
    if site.globe and "position" in keys:  # a camera with a latitude has its heading from its own north
        lat, lon, _ = site.globe.to_earth(camera.position).tolist()
        angles = Globe(lat, lon).turned((camera.heading, camera.pitch, camera.roll), site.globe)
        keys |= {key: round(angle, 4) for key, angle in zip(_ATTITUDE, angles, strict=True)}
    return keys


def _placed(site: Site, keys: dict[str, Any]) -> dict[str, Any]:
    """Give places by latitude where the site has one, since a default origin shifts as places are added."""
    keys = without(keys, "height") if "position" in keys else keys  # with a point, it would mean its z
    if (globe := site.globe) is None:
        return keys
    if "position" in keys:
        lat, lon, z = globe.to_earth(keys["position"]).tolist()
        keys = {"lat": round(lat, 9), "lon": round(lon, 9), "z": round(z, 4)} | without(keys, "position")
    for key in keys.keys() & {"line", "polygon"}:
        level = site.surface if site.terrain else site.model_copy(update={"ground": 0.0}).surface
        places = globe.to_earth(np.nan_to_num(level.under(keys[key]))).tolist()
        keys[key] = [{"lat": round(lat, 9), "lon": round(lon, 9)} for lat, lon, _ in places]
    return keys
