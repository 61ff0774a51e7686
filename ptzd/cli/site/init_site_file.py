"""The site file that `ptzd init` writes."""

import asyncio
import math
import sys
from collections.abc import Collection, Sequence
from itertools import chain, count
from typing import Literal

import typer

from ptzd.cli.cameras import camera_block, examine
from ptzd.cli.cameras.camera_block import Entry
from ptzd.cli.cameras.examine import Probed
from ptzd.cli.output import note
from ptzd.errors import Failure
from ptzd.site import schema
from ptzd_drivers import Endpoint, Head
from ptzd_drivers.head import clamp

_BASICS = f"""\
# yaml-language-server: $schema=./{schema.FILE}
version: 1
name: my-site                           # used in MQTT topics

planning:
  pace: gentle                          # the fewest moves that meet every max_gap; or fast
"""
EMPTY = f"{_BASICS}\n# The rest is set up in the console.\n"
_HEADER = f"""\
{_BASICS}
history:
  pictures: {{every: 60, days: 14, megabytes: 2000}}   # a picture of each target; remove this to keep none
"""
_FOOTER = """\
# notify: {me: {url: "${MY_URL}"}}      # to be told of incidents, by ntfy, e-mail, Telegram and more
# mqtt: {host: localhost}               # to take commands, and to appear in Home Assistant
"""
_SIMULATED: list[Entry] = [
    ("url", "sim://", "or onvif://host:80, axis://host, dlink://host"),
    ("position", [0, 0, 5], "metres east, north and up"),
    ("heading", 0, "the compass bearing of pan 0"),
    ("hfov", 60, "degrees across, zoomed out"),
    ("resolution", [1920, 1080], ""),
    ("zoom", 20, ""),
    ("pan", "endless", "or its end stops, like [-170, 170]"),
    ("tilt", [-90, 0], ""),
    ("pan_speed", 90, "degrees a second"),
    ("tilt_speed", 60, ""),
]
_EXAMPLE_PLACE: list[Entry] = [
    ("position", [0, 0, 5], "fill in: metres east, north and up"),
    ("heading", 0, "fill in: the compass bearing of pan 0"),
]
"""The example targets lie around this."""
Way = Literal["directions", "coordinates", "presets"]
"""Of saying where the targets are."""
_HEIGHT = 5.0
_RANGE = 15.0


def examine_all(
    endpoint: Endpoint, move: bool | None, way: Way, channel: int | None, *, store_presets: bool = False
) -> Probed:
    """Examine a camera for `ptzd init`, and print its warnings. Raises Failure if it cannot be driven.

    If `move` is None, a person at a terminal is asked, where moving would help.
    """
    timed: examine.Timed = "leave" if way == "presets" else "store" if store_presets else "measure"
    probed = asyncio.run(examine.examine(endpoint, move=bool(move), channel=channel, timed=timed))
    is_timed = way != "presets" and examine.could_be_steered_by_picture(probed.found)
    if move is None and sys.stdin.isatty() and (is_timed or not uses_presets(probed, way)):
        length = "about 3 minutes" if is_timed else "about a minute"
        question = f"Move {endpoint.url} for {length}, to measure its aim, lens and speed?"
        if typer.confirm(question, default=True, err=True):
            move, probed = (
                True,
                asyncio.run(examine.examine(endpoint, move=True, channel=channel, timed=timed)),
            )
    abilities = probed.found.abilities
    warnings = list(probed.found.warnings)
    if abilities.channels and channel is None:
        warnings.append(
            f"it has {len(abilities.channels)} channels, and this is {abilities.channel}; see --channel"
        )
    if abilities.in_generic_units and probed.geometry.error is None and not uses_presets(probed, way):
        warnings.append(
            "its units are a guess, so it may point wrong; a sweep, or `ptzd probe --move`, measures them by day"
        )
    if way == "directions" and not uses_presets(probed, way) and camera_block.usable_presets(probed.found):
        warnings.append("it has presets; to patrol those instead, add --presets")
    if is_timed and not move:
        warnings.append("it cannot be sent to a position; with --move, ptzd learns to steer it by picture")
    if store_presets and move and not probed.by_picture:
        warnings.append("--store-presets is only for a head that is steered by picture, so it is left out")
    for warning in warnings:
        note(f"{endpoint.url}: {warning}")
    if uses_presets(probed, way) and not camera_block.usable_presets(probed.found):
        reason = "it has no presets; store some in its own app, or leave out --presets"
        raise Failure(
            f"{endpoint.url}: {reason if way == 'presets' else camera_block.cannot_be_driven(probed)}"
        )
    return probed


def uses_presets(probed: Probed, way: Way) -> bool:
    """Return whether the camera is to patrol its presets. One with no pictures has no panorama to draw on."""
    found = probed.found
    lacks_pictures = way == "directions" and not found.resolution and camera_block.usable_presets(found)
    return bool(way == "presets" or camera_block.needs_presets(probed) or lacks_pictures)


def free_name(probed: Probed, taken: Collection[str]) -> str:
    """Return a name for the camera that is not yet taken."""
    name = camera_block.name_for(probed)
    return next(
        choice
        for choice in chain([name], (f"{name}-{number}" for number in count(len(taken) + 1)))
        if choice not in taken
    )


def site_text(probed_cameras: Sequence[Probed], way: Way) -> str:
    """Write a new site file with these cameras and example targets. With none, it gets a simulated camera."""
    blocks: dict[str, list[Entry]] = {} if probed_cameras else {"camera-1": _SIMULATED}
    targets = [] if probed_cameras else _examples("camera-1", Head())
    taken: list[str] = []
    for probed in probed_cameras:
        name = free_name(probed, blocks)
        if uses_presets(probed, way):
            named = camera_block.preset_targets(name, probed.found, taken)
            blocks[name] = camera_block.preset_entries(name, probed, named)
            taken += named.values()
            targets += [f"  {camera_block.as_text(target)}: {{max_gap: 60}}" for target in named.values()]
        elif way == "directions":
            blocks[name] = camera_block.camera_entries(name, probed)
            head = probed.geometry.head
            box = f"{{pan: {head.middle:.0f}, tilt: {clamp(-15, head.tilt):.0f}, size: [20, 10]}}"
            targets.append(f"  {name} ahead: {{seen_from: {{{name}: {box}}}, max_gap: 60}}")
        else:
            blocks[name] = camera_block.camera_entries(name, probed) + _EXAMPLE_PLACE
            targets += _examples(name, probed.geometry.head)
    cameras = "\n".join(camera_block.as_block(name, entries) for name, entries in blocks.items())
    about = f"{'targets:':<40}# rename and replace these; max_gap is the longest that each may go unwatched"
    return "\n".join([_HEADER, "cameras:", cameras, "", about, *targets, "", _FOOTER])


def _examples(camera: str, head: Head) -> list[str]:
    """Write two targets that a camera at the suggested position can show."""
    lines = []
    for side, turn in (("left", -45), ("right", 45)):
        pan = math.radians(clamp(head.middle + turn, head.pan or (-180, 180)))
        tilt = math.radians(clamp(-15, head.tilt))
        x, y = (_RANGE * math.cos(tilt) * component for component in (math.sin(pan), math.cos(pan)))
        position = f"[{x:.0f}, {y:.0f}, {_HEIGHT + _RANGE * math.sin(tilt):.0f}]"
        lines.append(f"  {camera} {side}: {{position: {position}, density: detect, max_gap: 60}}")
    return lines
