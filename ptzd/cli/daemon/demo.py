"""ptzd demo"""

from ptzd.cli.options import DEMO_SITE, Seconds


def demo(seconds: Seconds = None) -> None:
    """Patrol a made-up depot with simulated cameras. This needs no camera, broker or file."""
    import asyncio
    import logging
    import tempfile
    from pathlib import Path

    from ptzd import logs
    from ptzd.cli.daemon.demo_knock import knock_now_and_then
    from ptzd.cli.daemon.demo_live_table import showing
    from ptzd.cli.daemon.demo_walkers import walk_now_and_then
    from ptzd.cli.stopping import until_stopped
    from ptzd.control.daemon import serving
    from ptzd.runtime.patrol import Patrol
    from ptzd.site import load_site

    site_path = DEMO_SITE
    logs.configure(logging.ERROR)

    async def patrol(state: Path) -> None:
        running = Patrol(load_site(site_path), state)
        async with serving(running, site_path, state) as url:
            print(f"A simulated depot. Ctrl-C stops it.\nAddress: {url}/", flush=True)
            print(f"Steer it from another terminal: ptzd ctl look target='main gate' --url {url}", flush=True)
            async with showing(running), asyncio.TaskGroup() as tasks:
                shows = [tasks.create_task(show(running)) for show in (knock_now_and_then, walk_now_and_then)]
                await until_stopped(seconds)
                for show in shows:
                    show.cancel()

    with tempfile.TemporaryDirectory() as state:
        asyncio.run(patrol(Path(state)))
