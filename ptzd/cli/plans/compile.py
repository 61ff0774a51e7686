"""ptzd compile"""

from typing import Annotated

import typer


def compile(background: Annotated[bool, typer.Option("--background", hidden=True)] = False) -> None:
    """Compile the planner ahead, once for each installation. The installers do this."""
    import os
    import socket
    import sys
    import zlib

    from ptzd.cli.options import DEMO_SITE
    from ptzd.planning.algorithms import make_plan
    from ptzd.planning.best.budget import Budget
    from ptzd.planning.problem import Problem
    from ptzd.site import load_site

    with socket.socket(socket.AF_UNIX) as lock:  # its name is taken for as long as this process lives
        if background:
            os.nice(10)
            place = f"{os.getuid()} {sys.prefix} {os.environ.get('NUMBA_CACHE_DIR')}"
            try:
                lock.bind(f"\0ptzd-compile-{zlib.crc32(place.encode())}")
            except OSError:
                return
        make_plan(Problem(load_site(DEMO_SITE), compiled=True), "best", Budget(0).keeping(-3600))
