"""ptzd run"""

from typing import Annotated

import typer

from ptzd.cli.options import Seconds, SitePath, StateDir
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
    import time
    from collections.abc import Callable

    from ptzd import logs
    from ptzd.cli.stopping import until_stopped
    from ptzd.cli.whole_site import read_whole_site
    from ptzd.control.restarts import serve_with_restarts
    from ptzd.runtime.patrol import Patrol
    from ptzd.runtime.storage.state_dir import claimed
    from ptzd.site.diagnostics import dotted

    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # picture checks must leave a core for the moves
    whole = read_whole_site(site_path, state_dir)
    site, state = whole.draft.file, whole.state_dir
    whole.file.require_urls()
    if (node or advertise) and not site.cluster:
        raise BadInput(
            f"{site_path} has no cluster section, so nothing would keep two nodes from steering at once; add one"
        )
    if advertise and not re.fullmatch(r"https?://[^\s@]+", advertise):
        raise BadInput("write --advertise like http://host:8750, with no login")
    warnings = list[str]()
    logs.configure()
    ends_at = None if seconds is None else time.monotonic() + seconds
    stop = asyncio.Event()

    async def serve(url: str, announce: Callable[..., None]) -> None:
        if sys.stdout.isatty():
            print(f"The console is at {url}/", flush=True)
        while warnings:
            announce("state_problem", warn=True, reason=warnings.pop(0))
        for doubt in whole.file.serious_warnings:
            announce("site_warning", warn=True, reason=str(doubt))
        await until_stopped(None if ends_at is None else ends_at - time.monotonic(), stop)

    async def serve_alone(patrol: Patrol, url: str) -> None:
        for path, fault in patrol.keeper.in_force.faults.items():
            if path not in whole.lasting.composed.faults:
                patrol.signals.announce("site_warning", warn=True, reason=f"{dotted(path)}: {fault}")
        await serve(url, patrol.signals.announce)

    async def in_a_cluster() -> None:
        from ptzd.control.node import serving_as_a_node

        public = advertise and advertise.rstrip("/")
        async with serving_as_a_node(site, site_path.absolute(), state, node, public) as (url, roles):
            await serve(url, roles.announce)

    with claimed(state, warnings.append):
        asyncio.run(
            in_a_cluster()
            if site.cluster
            else serve_with_restarts(site, site_path.absolute(), state, serve_alone)
        )
