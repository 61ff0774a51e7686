"""Arguments that several commands take."""

import math
from pathlib import Path
from typing import Annotated

import typer

SitePath = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
DEMO_SITE = Path(__file__).parent / "daemon/demo_site.yaml"
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for machines.")]
StateDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", envvar="PTZD_STATE_DIR", help="Where state and calibrations are kept."),
]
Seconds = Annotated[float | None, typer.Option(min=0, max=1e9, help="Stop after this many seconds.")]
Username = Annotated[
    str,
    typer.Option("--username", "-u", metavar="NAME", envvar="PTZD_USERNAME", help="The camera's user name."),
]
Password = Annotated[
    str,
    typer.Option(
        envvar="PTZD_PASSWORD",
        show_default=False,
        help="The camera's password. It is safer to leave this out, and be asked.",
    ),
]

PasswordText = Annotated[
    bool,
    typer.Option("--password-text", help="For ONVIF: send the password unencrypted, as a few cameras need."),
]
Https = Annotated[
    bool | None,
    typer.Option("--https/--http", show_default="HTTPS on port 443", help="Whether to use HTTPS."),
]
Certificate = Annotated[str | None, typer.Option(help="A SHA-256 fingerprint or PEM file to trust.")]
Channel = Annotated[
    int | None,
    typer.Option(
        min=1, max=1000, help="Which camera of a recorder or an encoder to use. `ptzd probe` lists them."
    ),
]
Snapshot = Annotated[
    str | None,
    typer.Option(
        metavar="URL", envvar="PTZD_SNAPSHOT", help="Where to fetch pictures, if not where the camera says."
    ),
]


def finite(value: float | None) -> float | None:
    """Refuse an option that is infinite or not a number."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("needs a finite number")
    return value


def _picture_file(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise typer.BadParameter("name a .png, .svg, .pdf or .jpg file")
    return path


TimeLimit = Annotated[
    float | None,
    typer.Option(
        min=0,
        callback=finite,
        show_default="planning.time_limit, 5",
        help="The seconds that the whole command may take. A first result is always finished.",
    ),
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", callback=_picture_file, help="Also draw a picture.")
]
Timeout = Annotated[
    float | None,
    typer.Option(
        min=0.01, max=600, callback=finite, show_default="5", help="Seconds to wait for each answer."
    ),
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="The start, like '2026-03-14 03:12' or 'saturday 03:12'."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="The end, written in the same way.")]
StorePresets = Annotated[
    bool,
    typer.Option(
        "--store-presets", help="For a head with no position: let ptzd store its views in free preset slots."
    ),
]
