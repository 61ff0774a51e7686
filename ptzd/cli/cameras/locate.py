"""ptzd locate"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import Json, SitePath, StateDir
from ptzd.errors import BadInput


def locate(
    site_path: SitePath,
    camera: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="With --scan, it may be given more than once.")
    ] = None,
    observations: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Pixels to locate, one in each row.")
    ] = None,
    scan: Annotated[
        bool, typer.Option("--scan", help="Sweep for markers and circles, and print them as targets.")
    ] = False,
    zoom: Annotated[
        float, typer.Option(min=1, max=1000, help="For the sweep; more finds smaller markers, slowly.")
    ] = 1.0,
    ground: Annotated[
        float | None, typer.Option(min=-1e6, max=1e6, show_default="the site's", help="The z of the points.")
    ] = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Turn pixels into positions: on the ground from one camera, or by triangulation from several."""
    from ptzd.cli.cameras import locate_modes
    from ptzd.cli.whole_site import open_site
    from ptzd.runtime.storage.state_dir import state_dir_for

    site = open_site(site_path, state_dir).require("cameras")
    names = camera or []
    for name in names:
        (site.placed_camera if scan else site.oriented_camera)(name)
    site = site if ground is None else site.model_copy(update={"ground": ground})
    if observations and not scan and len(names) <= 1:
        locate_modes.of_observations(site, observations, names[0] if names else None, as_json)
    elif scan and names and not observations:
        locate_modes.of_scan(site, names, state_dir_for(site.name, site_path, state_dir), zoom, as_json)
    else:
        raise BadInput("give --observations CSV with at most one --camera, or --scan with at least one")
