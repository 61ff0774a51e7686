"""ptzd simulate"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import DEMO_SITE, Seconds


def simulate(
    site_path: Annotated[
        Path, typer.Argument(metavar="[SITE]", show_default="the demo's depot", help="The site file.")
    ] = DEMO_SITE,
    port: Annotated[
        int, typer.Option(min=0, max=65535, show_default="any", help="The first camera's; the rest follow.")
    ] = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The site file to write.", show_default="NAME.simulated.yaml"),
    ] = None,
    protocol: Annotated[
        str | None,
        typer.Option(
            help="onvif, axis, nipca, ptdc or pantiltcontrol.", show_default="each camera's own, or onvif"
        ),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[CAMERA=]FAULT", help="Misbehave like some real camera, as in north=covered@60-120."
        ),
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(help="Write where each head really went, and on whose order, as JSON lines."),
    ] = None,
    astray: Annotated[
        int | None,
        typer.Option(
            metavar="SEED", help="Mount each camera 2 m off and on any heading, to try calibration."
        ),
    ] = None,
    photo: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Stand each camera inside this 360-degree photo.")
    ] = None,
    host: Annotated[
        str, typer.Option(help="The IPv4 address of this machine to serve them on.")
    ] = "127.0.0.1",
    seconds: Seconds = None,
) -> None:
    """Serve the site's cameras on this machine, and write a site file that points at them."""
    import asyncio

    from ptzd import logs
    from ptzd.cli.cameras.simulate_servers import parse_faults, served
    from ptzd.cli.output import counted, note, spare_the_site_file, write_file
    from ptzd.cli.stopping import until_stopped
    from ptzd.errors import BadInput
    from ptzd.site.readers.site_file import read_site_file
    from ptzd.site.write import as_yaml
    from ptzd_drivers import Misconfigured
    from ptzd_drivers.sim.picture.photo import read_photo

    site = read_site_file(site_path, alone=False).require("cameras")
    faults = parse_faults(fault or [], site)
    written = output or Path(f"{site_path.stem}.simulated.yaml")
    spare_the_site_file(site_path, written, record)
    try:
        if photo:
            read_photo(photo)
    except Misconfigured as error:
        raise BadInput(str(error)) from None
    logs.configure()

    async def serve() -> None:
        async with served(site, protocol, faults, record, astray, port, photo, host) as simulated:
            write_file(written, as_yaml(simulated), private=True)
            print(written, flush=True)
            note(f"Serving {counted(len(site.cameras), 'camera')}. In another terminal: ptzd run {written}")
            await until_stopped(seconds)

    asyncio.run(serve())
