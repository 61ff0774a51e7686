"""ptzd discover"""

from typing import Annotated

import typer

from ptzd.cli.options import Json
from ptzd.errors import BadInput


def discover(
    seconds: Annotated[float, typer.Option(min=0.1, max=600, help="How long to wait for answers.")] = 3.0,
    address: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST[:PORT]", help="Ask this host, and not the local networks."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the ONVIF cameras on this machine's networks."""
    from dataclasses import asdict, astuple

    from ptzd.cli import output
    from ptzd_drivers.onvif import discovery

    hosts = []
    for host, _, port in (written.partition(":") for written in address or []):
        if port and not (port.isdecimal() and 0 < int(port) < 65536):
            raise BadInput("write --address as HOST or HOST:PORT")
        hosts.append((host, int(port or discovery.PORT)))
    devices = discovery.discover(seconds, hosts)
    if as_json:
        output.print_json({"cameras": [asdict(device) for device in devices]})
    elif devices:
        output.console().print(output.table("url,name,hardware", map(astuple, devices)))
        output.note("Next: ptzd probe URL --username NAME")
    else:
        print("No camera answered. Discovery does not cross routers, and some cameras have it switched off.")
