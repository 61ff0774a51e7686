"""Running slow or risky work in a process of its own, so that it cannot stop the patrol."""

import asyncio
import os
import pickle
import sqlite3
import time
import traceback
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, TypeVar

from ptzd.errors import Failure
from ptzd.runtime.processes import WorkerProcess, serve
from ptzd_drivers.errors import DriverError

P = ParamSpec("P")
T = TypeVar("T")
_DEADLINE = 30.0
_IDLE = 150.0
_NICENESS = 5


class Worker(Protocol):
    """Something that runs functions away from the event loop."""

    cpu_seconds: float
    """That all its jobs have taken."""

    async def run(self, job: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
        """Call a module's function. Raises its DriverError, OSError or sqlite3.Error, or Failure."""

    async def close(self) -> None:
        """Release whatever runs the jobs, such as a process."""


class NewWorker(Protocol):
    """A maker of workers, which takes the seconds that one job may last."""

    def __call__(self, deadline: float | None = None) -> Worker: ...


class InThread:
    """A worker in a thread, for a command that handles one camera and has no patrol to keep going."""

    def __init__(self, deadline: float | None = None) -> None:
        self.cpu_seconds = 0.0

    async def run(self, job: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
        def timed() -> T:
            began = time.thread_time()
            try:
                return job(*arguments, **keywords)
            finally:
                self.cpu_seconds += time.thread_time() - began

        return await asyncio.to_thread(timed)

    async def close(self) -> None:
        """Do nothing, since there is no process to end."""


class InProcess:
    """A worker that runs one job at a time in another process.

    The process is started when needed, replaced if it hangs or dies, and ended when idle.
    """

    def __init__(self, deadline: float | None = None) -> None:
        """Set up the worker, without starting it. `deadline` is the seconds that one job may take."""
        self.cpu_seconds = 0.0
        self._deadline = deadline
        self._process = WorkerProcess(__name__, _IDLE)
        self._turn = asyncio.Lock()
        self._jobs: set[asyncio.Task[Any]] = set()

    async def run(self, job: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
        # A caller that gives up must not leave half an answer in the pipe.
        task = asyncio.create_task(self._exchange((job, arguments, keywords)))
        self._jobs.add(task)
        task.add_done_callback(self._jobs.discard)
        result: T | Exception = await asyncio.shield(task)
        if isinstance(result, Exception):
            raise result
        return result

    async def close(self) -> None:
        await asyncio.gather(*(task for task in self._jobs if task.cancel()), return_exceptions=True)
        await self._process.close()

    async def _exchange(self, request: object) -> Any:
        async with self._turn:
            try:
                async with asyncio.timeout(self._deadline or _DEADLINE):
                    await self._process.wake()
                    result, seconds = await self._process.ask(await asyncio.to_thread(pickle.dumps, request))
            except (OSError, asyncio.IncompleteReadError):  # a timeout is one
                await self._process.close()
                return Failure("a worker process hung or ended, and is being replaced")
            self.cpu_seconds += seconds
            self._process.rest()
            return result


def _main() -> None:
    os.environ["OPENCV_FOR_THREADS_NUM"] = "1"
    done: set[str] = set()

    def answer(request: Any) -> tuple[Any, float]:
        (job, arguments, keywords), began = request, time.process_time()
        try:
            result = job(*arguments, **keywords)
        except (DriverError, Failure, OSError, sqlite3.Error) as error:
            result = error
        except Exception:
            traceback.print_exc()
            result = Failure("a worker process met an internal error; see the log")
        name = getattr(job, "func", job).__name__
        seconds = time.process_time() - began if name in done else 0.0  # the first call also loads libraries
        done.add(name)
        return result, seconds

    serve(answer, _NICENESS)


if __name__ == "__main__":
    _main()
