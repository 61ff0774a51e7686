"""Working with one of a site's cameras from the command line."""

import asyncio
import signal
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AbstractAsyncContextManager, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from rich.console import Console
from rich.text import Text

from ptzd.cli.daemon_lookup import daemon_of
from ptzd.cli.output import note
from ptzd.cli.whole_site import WholeSite
from ptzd.commissioning.live_camera import LiveCamera, Progress, opened
from ptzd.control.address import running_daemon
from ptzd.control.borrow import borrowed
from ptzd.control.client import call
from ptzd.errors import BadInput, Failure
from ptzd.runtime.drivers import bare_driver
from ptzd.runtime.site.troubles import orphaned_zones, problems_of
from ptzd.runtime.storage import devices
from ptzd.runtime.storage.store import Directory
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd_drivers import Driver

T = TypeVar("T")
Live = TypeVar("Live")


def meet_camera(whole: WholeSite, name: str) -> None:
    """Check, before a camera is moved, that its zones are known and its stored files are of this device."""
    from ptzd.commissioning.replacement import vet

    site = whole.file.site
    refuse_if_zones_unknown(whole, name)
    if site.aimed_camera(name).url and not (site.cluster or running_daemon(whole.state_dir)):
        asyncio.run(vet(site, name, whole.state_dir))


def refuse_if_zones_unknown(whole: WholeSite, name: str) -> None:
    """Raise Failure if the camera's privacy zones are lost or in doubt."""
    site = whole.file.site
    site.aimed_camera(name)
    is_known = name in devices.load(Directory(whole.state_dir), lambda _: None).cameras
    orphans = {} if is_known else orphaned_zones(site)
    for problem in problems_of(name, site, whole.draft.edits.zones_lost_at, orphans, None, 0):
        raise Failure("\n".join([*whole.state_warnings, f"{name}: {problem.text}"]))


def with_camera(site: Site, name: str, state_dir: Path, job: Callable[[LiveCamera], Awaitable[T]]) -> T:
    """Run a job with a live camera. It is borrowed if a daemon runs, and put back even on Ctrl-C or SIGTERM."""
    return with_camera_opened_by(opened, site, name, state_dir, job)


def with_camera_opened_by(
    opened: Callable[[Driver, Camera, Progress], AbstractAsyncContextManager[Live]],
    site: Site,
    name: str,
    state_dir: Path,
    job: Callable[[Live], Awaitable[T]],
) -> T:
    """Run a job as `with_camera` does, with a camera that `opened` prepares."""
    camera = site.cameras[name].as_written
    if not camera.url:
        raise BadInput(f"{name} needs a url to be moved; to calibrate without one, use --observations")
    daemon = daemon_of(site, state_dir)

    async def work(progress: Progress) -> T:
        task = asyncio.current_task()
        assert task
        cancel_on_signals(task)
        driver = bare_driver(name, site)
        async with borrowed(daemon, name), opened(driver, camera, progress) as live:
            return await job(live)

    with progress_display() as progress:
        try:
            return asyncio.run(work(progress))
        except (KeyboardInterrupt, asyncio.CancelledError):
            raise Failure("interrupted; nothing was saved") from None


def cancel_on_signals(task: "asyncio.Task[Any]") -> None:
    """Let the task clean up, and so stop the head, if the program is terminated or its terminal closes."""
    for number in (
        (signal.SIGTERM, signal.SIGHUP) if threading.current_thread() is threading.main_thread() else ()
    ):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)


def tell_daemon_to_reload(site: Site, state_dir: Path) -> None:
    """Have a running daemon take up what was just saved, and say so if it cannot."""
    if daemon := running_daemon(state_dir):
        try:
            call(daemon, "reload")
        except Failure as error:
            note(f"Saved, but the daemon did not take it up: {error}")
    elif site.cluster:
        note(f"Saved on this machine only. The cluster gets it once a node runs on {state_dir}.")


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Yield a function that shows progress: on one line on a terminal, and else line by line."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield note
        return
    with console.status("Connecting") as status:
        yield lambda message: status.update(Text(message))
