"""ptzd run"""

from ptzd.cli.shared.options import Seconds, SitePath, StateDir


def run(site_path: SitePath, state_dir: StateDir = None, seconds: Seconds = None) -> None:
    """Patrol until stopped, taking commands over MQTT and HTTP."""
    import asyncio
    import sys

    from ptzd import logs
    from ptzd.control.daemon import serving, until_stopped
    from ptzd.runtime.patrol import Patrol
    from ptzd.runtime.storage.calibrations import with_calibrations
    from ptzd.runtime.storage.state_dir import claimed, state_dir_for
    from ptzd.site.readers.site_file import read_site_file

    file = read_site_file(site_path)
    site = file.require_urls()
    state = state_dir_for(site.name, site_path, state_dir)
    warnings = list[str]()
    logs.configure()

    async def patrol() -> None:
        running = Patrol(with_calibrations(site, state, warnings.append), state)
        async with serving(running, site_path.absolute(), state) as url:
            if sys.stdout.isatty():
                print(f"The console is at {url}/", flush=True)
            for warning in warnings:
                running.warn_of_state(warning)
            for doubt in file.serious_warnings:
                running.signals.announce("site_warning", warn=True, reason=str(doubt))
            await until_stopped(seconds)

    with claimed(state, warnings.append):
        asyncio.run(patrol())
