"""ptzd init"""

import re
from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import (
    Certificate,
    Channel,
    Https,
    Password,
    PasswordText,
    Snapshot,
    StateDir,
    StorePresets,
    Timeout,
    Username,
)
from ptzd.errors import BadInput


def init(
    urls: Annotated[
        list[str] | None, typer.Argument(metavar="[URL]...", help="With none, a simulated camera.")
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The site file to write or add to.")] = Path(
        "site.yaml"
    ),
    username: Username = "",
    password: Password = "",
    move: Annotated[
        bool | None,
        typer.Option(
            "--move/--no-move", show_default="ask", help="Move each camera to measure it, then put it back."
        ),
    ] = None,
    coordinates: Annotated[
        bool, typer.Option("--coordinates", help="Give targets by position, and not by drawing them.")
    ] = False,
    presets: Annotated[
        bool, typer.Option("--presets", help="Patrol the presets that each camera has stored.")
    ] = False,
    empty: Annotated[
        bool, typer.Option("--empty", help="Write a site with no camera, to be set up in the console.")
    ] = False,
    store_presets: StorePresets = False,
    https: Https = None,
    certificate: Certificate = None,
    channel: Channel = None,
    snapshot: Snapshot = None,
    password_text: PasswordText = False,
    timeout: Timeout = None,
    state_dir: StateDir = None,
) -> None:
    """Write a short site file that works, or add cameras to one that exists."""
    from ptzd.cli.cameras import examine
    from ptzd.cli.output import counted, write_file
    from ptzd.cli.site import init_adding, init_site_file
    from ptzd.site import schema

    if coordinates and presets:
        raise BadInput("give only one of --coordinates and --presets")
    if store_presets and (presets or move is False):
        raise BadInput("--store-presets needs --move, and does not go with --presets")
    way: init_site_file.Way = "coordinates" if coordinates else "presets" if presets else "directions"
    files = [word for word in urls or [] if "://" not in word and word.endswith((".yaml", ".yml"))]
    output = Path(files[0]) if files else output
    endpoints = [
        examine.endpoint_for(
            url,
            username,
            password,
            https=https,
            certificate=certificate,
            channel=channel,
            snapshot=snapshot,
            password_text=password_text,
            timeout=timeout,
        )
        for url in urls or []
        if url not in files[:1]
    ]
    if empty and endpoints:
        raise BadInput("give either --empty or a camera's address")
    if output.exists() and not endpoints:
        raise BadInput(
            f"{output} exists already; give a camera's address to add, or another name with --output"
        )
    existing = init_adding.open_for_adding(output, state_dir, endpoints) if output.exists() else None
    cameras = [
        init_site_file.examine_all(endpoint, move, way, channel, store_presets=store_presets)
        for endpoint in endpoints
    ]
    if existing:
        text = init_adding.add_cameras(output, existing, cameras, way)
    else:
        write_file(output, text := init_site_file.EMPTY if empty else init_site_file.site_text(cameras, way))
        write_file(output.with_name(schema.FILE), schema.site_schema())
    added = f"Added {counted(len(cameras), 'camera')} to {output}. Start ptzd again, then sweep and draw."
    print(added if existing else f"Wrote {output}. {_next_step(output, text)}")
    if variables := re.findall(r"# export (\w+)", text):
        print(f"It holds no password, so first set {', '.join(variables)} in the environment.")


def _next_step(path: Path, text: str) -> str:
    if "cameras:" not in text:
        return f"Next: ptzd run {path}. Then open the console, and add a camera."
    if "seen_from" in text:
        return f"Next: ptzd run {path}. Then open the console, press Sweep, and draw what to watch."
    return f"Read its comments; then: ptzd check {path}, ptzd plan {path}, ptzd run {path}"
