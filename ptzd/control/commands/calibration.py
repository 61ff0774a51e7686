"""Calibrating from clicks, and sweeping, while the patrol runs."""

import asyncio
import csv
import tempfile
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import Failure
from ptzd.runtime.processes import run_ptzd
from ptzd.site.readers.observations import COLUMNS, Observation

_DEADLINE = 120.0
_fitting = asyncio.Lock()


class Calibrate(Command):
    """Fit a camera to a list of observations, and give the error. With `save`, also put the result in force."""

    camera: str
    """The camera's name."""
    observations: Annotated[list[Observation], Field(min_length=1)]
    """A list of objects, each with the columns of an observation file."""
    save: bool = False
    """Save the calibration, and put it in force."""

    async def run(self, caller: Caller) -> Data:
        caller.patrol.present.placed_camera(self.camera)
        state_dir = caller.patrol.state_dir
        if caller.site_path is None or state_dir is None:
            raise Failure("this patrol has no site file")
        if _fitting.locked():
            raise Failure("another fit is running; try again in a few seconds")
        options = [f"--camera={self.camera}", f"--state-dir={state_dir}"]
        if not self.save:
            options.append("--dry-run")
        async with _fitting:
            try:
                with tempfile.TemporaryDirectory() as folder:
                    fitted = await _fit(self._written(Path(folder)), str(caller.site_path), *options)
            except TimeoutError:
                raise Failure(f"the fit took more than {_DEADLINE:.0f} s; use fewer observations") from None
            except OSError as error:
                raise Failure(f"the fit could not be started: {error.strerror}") from None
        await caller.patrol.take_in()
        return fitted

    def _written(self, folder: Path) -> Path:
        path = folder / "observations.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            rows = ([getattr(observation, column) for column in COLUMNS] for observation in self.observations)
            csv.writer(file).writerows([COLUMNS, *rows])
        return path


class Sweep(Command):
    """Start a camera's sweep for a panorama. The event `swept` or `sweep_failed` tells of its end."""

    camera: str
    """The camera's name."""

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        patrol.present.aimed_camera(self.camera)
        patrol.fleet.controller(self.camera)
        if caller.site_path is None or patrol.state_dir is None:
            raise Failure("this patrol has no site file")
        await patrol.take_in()  # in a cluster, the sweep reads this machine's copy of the edits
        patrol.sweeps.start(self.camera, caller.site_path, patrol.state_dir, caller.source)
        return {"camera": self.camera}


async def _fit(observations: Path, *arguments: str) -> Data:
    """Run `ptzd calibrate` in a process of its own, so that no move waits for the solver."""
    try:
        return await run_ptzd("calibrate", f"--observations={observations}", *arguments, seconds=_DEADLINE)
    except Failure as error:
        raise type(error)(
            str(error).replace(f"{observations}: ", "").replace(f"{observations}:", "line ")
        ) from None
