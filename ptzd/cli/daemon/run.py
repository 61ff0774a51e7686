"""ptzd run"""

from typing import Annotated

import typer

from ptzd.cli.shared.options import Seconds, SitePath, StateDir
from ptzd.errors import BadInput


def run(
    site_path: SitePath,
    state_dir: StateDir = None,
    seconds: Seconds = None,
    node: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", envvar="PTZD_NODE", show_default="the host name", help="Its name in a cluster."
        ),
    ] = None,
    advertise: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="PTZD_ADVERTISE", help="Where the cluster's other machines reach its HTTP."
        ),
    ] = None,
) -> None:
    """Patrol until stopped, taking commands over MQTT and HTTP."""
    import asyncio
    import os
    import re
    import sys
    from collections.abc import Callable

    from ptzd import logs
    from ptzd.cli.shared.stopping import until_stopped
    from ptzd.control.daemon import serving
    from ptzd.runtime.patrol import Patrol
    from ptzd.runtime.storage.calibrations import with_calibrations
    from ptzd.runtime.storage.state_dir import claimed, state_dir_for
    from ptzd.runtime.storage.store import Directory
    from ptzd.site.readers.site_file import read_site_file

    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # picture checks must leave a core for the moves
    file = read_site_file(site_path)
    site = file.require_urls()
    if (node or advertise) and not site.cluster:
        raise BadInput(
            f"{site_path} has no cluster section, so nothing would keep two nodes from steering at once; add one"
        )
    if advertise and not re.fullmatch(r"https?://[^\s@]+", advertise):
        raise BadInput("write --advertise like http://host:8750, with no login")
    state = state_dir_for(site.name, site_path, state_dir)
    warnings = list[str]()
    logs.configure()

    async def serve(url: str, announce: Callable[..., None]) -> None:
        if sys.stdout.isatty():
            print(f"The console is at {url}/", flush=True)
        for warning in warnings:
            announce("state_problem", warn=True, reason=warning)
        for doubt in file.serious_warnings:
            announce("site_warning", warn=True, reason=str(doubt))
        await until_stopped(seconds)

    async def alone() -> None:
        patrol = Patrol(with_calibrations(site, Directory(state), warnings.append), state)
        async with serving(patrol, site_path.absolute(), state) as url:
            await serve(url, patrol.signals.announce)

    async def in_a_cluster() -> None:
        from ptzd.control.node.service import serving_as_a_node

        public = advertise and advertise.rstrip("/")
        async with serving_as_a_node(site, site_path.absolute(), state, node, public) as (url, roles):
            await serve(url, roles.announce)

    with claimed(state, warnings.append):
        asyncio.run(in_a_cluster() if site.cluster else alone())
