"""What `probe` found, for machines and for people."""

from dataclasses import asdict
from typing import Any

from ptzd.cli.cameras.camera_block import (
    PLACE_TO_FILL_IN,
    as_block,
    camera_entries,
    cannot_be_driven,
    name_for,
    needs_presets,
    usable_presets,
)
from ptzd.cli.cameras.examine import Probed, could_be_steered_by_picture
from ptzd.site.write import as_data


def as_json(probed: Probed) -> dict[str, Any]:
    """Return the findings, with the site file's keys under `camera`."""
    found = probed.found
    return {
        "abilities": asdict(found.abilities),
        "brand": found.brand,
        "pose": found.pose and found.pose._asdict(),
        "presets": found.presets,
        "moves": found.moves,
        "feedback": found.feedback,
        "measured": probed.geometry.error is not None,
        "timing": asdict(found.timing),
        "warnings": found.warnings,
        "camera": {key: as_data(value) for key, value, _ in camera_entries(name_for(probed), probed)},
    }


def as_text(probed: Probed) -> str:
    """Write the findings and the camera's block. All of it is valid YAML, so it can be pasted whole."""
    found = probed.found
    name = name_for(probed)
    abilities = found.abilities
    verdicts = {None: "declared, not checked", True: "yes, it changes with each move", False: "no"}
    stepping = "no; ptzd zeroes it on its end stops and counts steps" if abilities.zeroing else "no"
    facts = {
        "camera": abilities.model or "unnamed",
        "channels": ", ".join(
            f"{channel.number} ({channel.name!a}{'' if channel.steers else ', no PTZ'})"
            for channel in abilities.channels
        ),
        "absolute moves": _moves(probed),
        "direction": _direction(probed),
        "position": verdicts[found.feedback] if abilities.feedback else stepping,
        "snapshots": "{}x{}".format(*found.resolution) + (", from its stream" if found.from_stream else "")
        if found.resolution
        else "no",
        "presets": ", ".join(f"{token!a} ({label!a})" for token, label in usable_presets(found).items())
        or "none",
    }
    lines = [f"# {key + ':':<16}{value}" for key, value in facts.items() if value]
    lines += [f"# warning: {warning}" for warning in found.warnings]
    if needs_presets(probed) and not usable_presets(found):
        return "\n".join([*lines, f"# {cannot_be_driven(probed)}"])
    place = () if needs_presets(probed) else PLACE_TO_FILL_IN
    return "\n".join([*lines, "cameras:", as_block(name, camera_entries(name, probed)), *place])


def _moves(probed: Probed) -> str:
    found = probed.found
    if not found.abilities.poses or found.moves is False:
        if probed.by_picture:
            return f"no; it is steered by picture, with {probed.by_picture['motion']['moves']} moves"
        return (
            "no; with --move, ptzd learns to steer it by picture"
            if found.moves is None and could_be_steered_by_picture(found)
            else "no"
        )
    if found.moves is None:
        return "declared, not checked"
    seen = probed.geometry.error is not None or not found.feedback
    return "yes, seen in its pictures" if seen else "yes, but only by its own report"


def _direction(probed: Probed) -> str:
    if (error := probed.geometry.error) is not None:
        return f"measured by picture; its frames agree to {error:.2f} degrees"
    if not probed.found.abilities.poses:
        return ""
    return (
        "in the camera's own degrees"
        if probed.found.abilities.in_degrees
        else "unverified: the units are a guess"
    )
