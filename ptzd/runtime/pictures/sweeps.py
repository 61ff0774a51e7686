"""Sweeps that the daemon starts. Each is `ptzd sweep` in a process of its own, so that no move waits for it."""

import asyncio
from pathlib import Path

from ptzd.errors import Failure
from ptzd.runtime.processes import run_command
from ptzd.runtime.signals import Signals

_DEADLINE = 1200.0
_MOST_AT_ONCE = 2


class Sweeps:
    """The sweep processes that are running, with the progress of each."""

    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self.progress: dict[str, str] = {}
        """By camera, the latest word of each that runs."""
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, camera: str, site_path: Path, state_dir: Path, by: str) -> None:
        """Start a camera's sweep. Raise Failure if it has one running, or if too many are."""
        if camera in self.progress or len(self.progress) >= _MOST_AT_ONCE:
            raise Failure(f"wait for the sweep of {', '.join(self.progress)} to end")
        self.progress[camera] = "Starting"
        task = asyncio.create_task(
            self._sweep(camera, by, f"--camera={camera}", f"--state-dir={state_dir}", str(site_path))
        )
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        """Cancel the sweeps that are running."""
        await asyncio.gather(*(task for task in self._tasks if task.cancel()), return_exceptions=True)

    async def _sweep(self, camera: str, by: str, *arguments: str) -> None:
        def note(words: str) -> None:
            self.progress[camera] = words

        caller = {"PTZD_CALLER": f"{by}'s sweep"}
        try:
            await run_command("sweep", *arguments, seconds=_DEADLINE, environment=caller, on_progress=note)
            failed, reason = False, self.progress[camera]
        except Failure as error:
            failed, reason = True, str(error)
        except OSError as error:  # a timeout is one
            failed, reason = True, error.strerror or "it took too long"
        finally:
            del self.progress[camera]
        self._signals.announce(
            "sweep_failed" if failed else "swept", warn=failed, camera=camera, reason=reason
        )
