"""ptzd probe"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import (
    Certificate,
    Channel,
    Https,
    Json,
    Password,
    PasswordText,
    Snapshot,
    StorePresets,
    Timeout,
    Username,
)


def probe(
    url: Annotated[str, typer.Argument(help="Like onvif://host:80, axis://host or dlink://host.")],
    username: Username = "",
    password: Password = "",
    move: Annotated[
        bool,
        typer.Option("--move", help="Move the camera to measure its aim, lens and speed, then put it back."),
    ] = False,
    store_presets: StorePresets = False,
    https: Https = None,
    certificate: Certificate = None,
    dialect: Annotated[str | None, typer.Option(help="For D-Link: nipca, ptdc or pantiltcontrol.")] = None,
    channel: Channel = None,
    snapshot: Snapshot = None,
    password_text: PasswordText = False,
    timeout: Timeout = None,
    record: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Save the camera's replies in this folder, with secrets and addresses removed.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Report what a camera is and can do, with a block to paste into the site file."""
    import asyncio

    from ptzd.cli.cameras import examine, probe_report
    from ptzd.cli.output import print_json

    endpoint = examine.endpoint_for(
        url,
        username,
        password,
        https=https,
        certificate=certificate,
        dialect=dialect,
        channel=channel,
        snapshot=snapshot,
        password_text=password_text,
        timeout=timeout,
    )
    probed = asyncio.run(
        examine.examine(
            endpoint, move=move, record=record, channel=channel, timed="store" if store_presets else "measure"
        )
    )
    if as_json:
        print_json(probe_report.as_json(probed))
    else:
        print(probe_report.as_text(probed))
