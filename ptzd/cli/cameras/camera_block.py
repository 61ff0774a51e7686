"""A probed camera as a block for the site file, with a comment on how each value is known."""

import json
import re
from collections.abc import Collection
from typing import Any

from ptzd.cli.cameras.examine import USUAL_TIMEOUT, Probed, could_be_steered_by_picture
from ptzd.site.edits.logins import holds_a_secret
from ptzd.site.model.camera import Camera
from ptzd.site.write import as_data
from ptzd_drivers.onvif.presets import is_command
from ptzd_drivers.positioning.stored_views import view_named
from ptzd_drivers.probe import Findings
from ptzd_drivers.units import AxisUnits

Entry = tuple[str, Any, str]
"""A key, its value, and a comment."""
_GUESS = "a guess: see the data sheet"
_UNMEASURED = "a guess: probe --move measures it"
_COUNTING_ERROR = 2
_MOST_NUMBERED = 32
"""More presets than this that are named only by their number are a firmware's empty slots."""
_ABOUT = {
    "resolution": "of its picture",
    "motion": "measured: it has no position, so it is steered by picture",
    "pointing_error": "degrees; it is corrected until it is this near",
    "store_presets": "ptzd may store its views in free preset slots",
    "preset_slots": "the free ones",
}
PLACE_TO_FILL_IN = (
    f"{'    # position: [x, y, z]':<38}  # for targets by position: metres east, north and up",
    f"{'    # heading: 0':<38}  # and the compass bearing of pan 0",
)


def name_for(probed: Probed) -> str:
    """Suggest a name for a camera, from its host and its channel."""
    host = probed.endpoint.parts.hostname or "camera"
    abilities = probed.found.abilities
    name = f"cam-{host.rpartition('.')[2]}" if host[0].isdigit() else host.partition(".")[0]
    return re.sub(r"[^a-z0-9]", "-", name) + (f"-ch{abilities.channel}" if abilities.channel > 1 else "")


def camera_entries(name: str, probed: Probed) -> list[Entry]:
    """Return the keys of a probed camera, each with a comment on how its value is known."""
    found, geometry = probed.found, probed.geometry
    abilities = found.abilities
    head = geometry.head
    measured = geometry.error is not None
    if probed.by_picture:
        keys = sorted(probed.by_picture.items(), key=lambda entry: list(Camera.model_fields).index(entry[0]))
        return _connection_entries(name, probed) + [
            (key, value, _ABOUT.get(key, "measured")) for key, value in keys
        ]
    if needs_presets(probed):
        return preset_entries(name, probed, preset_targets(name, found))
    travel = "" if abilities.in_degrees else "the end stops, in degrees; a guess: see the data sheet"
    travel = "measured" if measured and not abilities.zeroing else travel
    lens = "" if abilities.lens else _UNMEASURED
    entries = _connection_entries(name, probed)
    entries += [
        ("hfov", round(geometry.hfov, 1), "measured" if measured else lens),
        ("resolution", found.resolution or [1920, 1080], "of its picture" if found.resolution else _GUESS),
        (
            "zoom",
            round(head.zoom, 1),
            "measured" if geometry.zoom_measured else lens if head.zoom > 1 else "",
        ),
        ("pan", head.pan or "endless", travel),
        ("tilt", head.tilt, travel),
    ]
    timed = "measured" if measured or abilities.in_degrees else "timed, but in guessed degrees"
    for key in ("pan_speed", "tilt_speed", "settle", *(["zoom_time"] if head.zoom > 1 else [])):
        source = _UNMEASURED if key not in found.timing.measured else timed if "speed" in key else "measured"
        entries.append((key, round(getattr(head, key), 2), source))
    if found.picture_delay:
        entries.append(
            ("picture_delay", found.picture_delay, "measured: until a picture is fresh and in focus")
        )
    if abilities.zeroing:
        entries.append(("pointing_error", _COUNTING_ERROR, "degrees: it counts steps, and loses some"))
    elif geometry.error is not None:
        error = max(0.1, round(3 * geometry.error, 2))  # of the median, which takes in nearly every miss
        entries.append(("pointing_error", error, "degrees, measured; add what your heading may be off by"))
    if found.feedback is False and abilities.feedback:
        entries.append(("feedback", False, "its reported position is false"))
    return entries + _units_entries(probed)


def preset_entries(name: str, probed: Probed, targets: dict[str, str]) -> list[Entry]:
    """Return the keys of a camera that patrols its presets. `targets` has a name for each preset."""
    return [
        *_connection_entries(name, probed),
        ("presets", {token: [target] for token, target in targets.items()}, "what each shows"),
        ("preset_time", 3, "its longest move, in seconds"),
    ]


def needs_presets(probed: Probed) -> bool:
    """Return whether presets are the only way to drive the camera."""
    return (not probed.found.abilities.poses or probed.found.moves is False) and not probed.by_picture


def cannot_be_driven(probed: Probed) -> str:
    """Say why a camera with no absolute moves and no presets is of no use as it is, and what may help."""
    found = probed.found
    was_tried = any("cannot be steered by" in warning for warning in found.warnings)
    if could_be_steered_by_picture(found) and not was_tried:
        return "it cannot be sent to a position, and has no presets; with --move, ptzd learns to steer it by picture"
    why = "could not be steered by picture" if found.resolution else "gives no picture to steer by"
    advice = "Store some in its own app, and try again"
    return f"it cannot be driven: it cannot be sent to a position, {why}, and has no presets. {advice}"


def usable_presets(found: Findings) -> dict[str, str]:
    """Return the camera's presets, without those that are commands or empty slots."""
    named = {
        token: name
        for token, name in found.presets.items()
        if name and token and token.isprintable() and not (is_command(token, found.brand) or view_named(name))
    }
    numbered = {token for token, name in named.items() if re.fullmatch(r"(preset)?[ _]?\d+", name, re.I)}
    return {
        token: name
        for token, name in named.items()
        if len(numbered) <= _MOST_NUMBERED or token not in numbered
    }


def preset_targets(camera: str, found: Findings, taken: Collection[str] = ()) -> dict[str, str]:
    """Name a target after each preset. Two presets with one name get two, as they may show two places."""
    targets: dict[str, str] = {}
    for token, label in usable_presets(found).items():
        words = "".join(c if c.isprintable() and c not in "/+#" else " " for c in label).split()
        plain = " ".join(words)[:60].strip() or f"{camera} view"
        plain = f"{camera} {plain}" if plain in taken else plain
        names = (plain, *(f"{plain} ({count})" for count in range(2, len(targets) + len(taken) + 3)))
        targets[token] = next(name for name in names if name not in taken and name not in targets.values())
    return targets


def as_block(name: str, entries: list[Entry]) -> str:
    """Write a camera's entries as indented YAML, with their comments."""
    lines = [f"  {as_text(name)}:"]
    for key, value, comment in entries:
        inner = value.items() if isinstance(value, dict) else ()
        line = f"    {key}:" + ("" if inner else f" {_flow(value)}")
        lines.append(f"{line:<38}  # {comment}" if comment else line)
        lines += [f"      {as_text(token)}: {_flow(inner_value)}" for token, inner_value in inner]
    return "\n".join(lines)


def as_text(text: str) -> str:
    """Write text for YAML. It is quoted, unless YAML is sure to read it as this text."""
    plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*( [A-Za-z0-9-]+)*", text)
    special = text.lower() in ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return text if plain and not special else json.dumps(text, ensure_ascii=False)


def _flow(value: Any) -> str:
    match as_data(value):
        case dict() as mapping:
            return (
                "{" + ", ".join(f"{key}: {_flow(inner_value)}" for key, inner_value in mapping.items()) + "}"
            )
        case list() as items:
            return "[" + ", ".join(map(_flow, items)) + "]"
        case float() as number:
            return f"{number:f}".rstrip("0")
        case str() as text:
            return as_text(text)
        case other:
            return json.dumps(other)


def _connection_entries(name: str, probed: Probed) -> list[Entry]:
    endpoint = probed.endpoint
    abilities = probed.found.abilities
    in_use = next((channel for channel in abilities.channels if channel.number == abilities.channel), None)
    entries = [
        ("url", endpoint.url, ""),
        ("username", endpoint.username or None, ""),
        _secret(name, "password") if endpoint.password else ("password", None, ""),
        ("password_text", endpoint.password_text or None, ""),
        ("https", endpoint.https, ""),
        ("certificate", endpoint.certificate, ""),
        ("timeout", None if endpoint.timeout == USUAL_TIMEOUT else endpoint.timeout, ""),
        ("channel", abilities.channel if abilities.channel > 1 else None, ""),
        ("media_profile", in_use and in_use.profile, "keeps to this camera if the channels are renumbered"),
        ("dialect", abilities.dialect, ""),
        _secret(name, "snapshot")
        if holds_a_secret(endpoint.snapshot or "", endpoint.password)
        else ("snapshot", endpoint.snapshot, ""),
    ]
    return [entry for entry in entries if entry[1] is not None]


def _secret(name: str, key: str) -> Entry:
    variable = re.sub(r"[^A-Z0-9]+", "_", f"{name}_{key}".upper())
    return key, f"${{{variable}}}", f"export {variable} before you run ptzd"


def _units_entries(probed: Probed) -> list[Entry]:
    found = probed.found
    units = probed.geometry.units
    written: dict[str, Any] = {"space": units.space, "pan": _axis(units.pan), "tilt": _axis(units.tilt)}
    written["zoom"] = units.zoom and units.zoom.points
    comment = "measured by picture"
    if probed.geometry.error is None:
        written["guessed"] = found.abilities.in_generic_units
        comment = f"a guess, usual for {found.brand or 'some cameras'}: probe --move measures them"
    written = {key: value for key, value in written.items() if value}
    return [("units", written, comment)] if written else []


def _axis(axis: AxisUnits) -> dict[str, Any]:
    written = {
        "scale": axis.scale and float(f"{axis.scale:.5g}"),
        "offset": axis.offset and round(axis.offset, 2),
        "invert": axis.invert or None,
    }
    return {key: value for key, value in written.items() if value is not None}
