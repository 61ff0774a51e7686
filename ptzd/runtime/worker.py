"""Running slow or risky work in a process of its own, so that it cannot stop the patrol."""

import asyncio
import os
import pickle
import signal
import sqlite3
import struct
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, Protocol, TypeVar

from ptzd.errors import Failure
from ptzd_drivers.errors import DriverError

P = ParamSpec("P")
T = TypeVar("T")
_LENGTH = struct.Struct("!I")
_DEADLINE = 30.0
_IDLE = 150.0
_NICENESS = 5
_TO_END = 4.0


class Worker(Protocol):
    cpu_seconds: float
    """That all its jobs have taken."""

    async def run(self, job: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
        """Call a module's function. Raises its DriverError, OSError or sqlite3.Error, or Failure."""

    async def close(self) -> None: ...


class NewWorker(Protocol):
    def __call__(self, deadline: float | None = None) -> Worker: ...


class InThread:
    """For a command that handles one camera, and has no patrol to keep going."""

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
        """There is nothing to end."""


class InProcess:
    """One job at a time. The process is started when needed, replaced if it hangs or dies, and ended when idle."""

    def __init__(self, deadline: float | None = None) -> None:
        """`deadline` is the seconds that one job may take."""
        self.cpu_seconds = 0.0
        self._deadline = deadline
        self._process: asyncio.subprocess.Process | None = None
        self._idle: asyncio.TimerHandle | None = None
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
        await self._end()

    async def _exchange(self, request: object) -> Any:
        async with self._turn:
            if self._idle:
                self._idle.cancel()
            try:
                async with asyncio.timeout(self._deadline or _DEADLINE):
                    result, seconds = await self._ask(await asyncio.to_thread(pickle.dumps, request))
            except (OSError, asyncio.IncompleteReadError):  # a timeout is one
                await self._end()
                return Failure("a worker process hung or ended, and is being replaced")
            self.cpu_seconds += seconds
            self._idle = asyncio.get_running_loop().call_later(_IDLE, self._kill)
            return result

    async def _ask(self, message: bytes) -> Any:
        if self._process is None or self._process.returncode is not None or self._has_been_idle:
            await self._end()
            pipe = asyncio.subprocess.PIPE
            self._process = await asyncio.create_subprocess_exec(
                sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe, process_group=0
            )
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        requests.write(_LENGTH.pack(len(message)) + message)
        await requests.drain()
        (length,) = _LENGTH.unpack(await answers.readexactly(_LENGTH.size))
        return await asyncio.to_thread(pickle.loads, await answers.readexactly(length))

    @property
    def _has_been_idle(self) -> bool:
        return self._idle is None

    def _kill(self) -> None:
        if self._idle:
            self._idle.cancel()
        self._idle = None
        if self._process:
            with suppress(ProcessLookupError):
                self._process.kill()

    async def _end(self) -> None:
        self._kill()
        if process := self._process:
            self._process = None
            await process.communicate()


async def end_gently(process: asyncio.subprocess.Process) -> None:
    """End one of ptzd's commands. It gets a moment to stop the head that it is turning."""
    try:
        with suppress(ProcessLookupError, TimeoutError):
            process.terminate()
            await asyncio.wait_for(process.wait(), _TO_END)
    finally:
        with suppress(ProcessLookupError):
            process.kill()
    await process.wait()


def _serve() -> None:
    """Take jobs on stdin and answer on stdout, until the daemon goes away."""
    os.nice(_NICENESS)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.environ["OPENCV_FOR_THREADS_NUM"] = "1"
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's chatter must not land among the answers
    done: set[str] = set()
    while header := requests.read(_LENGTH.size):
        try:
            job, arguments, keywords = pickle.loads(requests.read(*_LENGTH.unpack(header)))
        except (EOFError, pickle.UnpicklingError):
            return  # the daemon was killed while it wrote
        began = time.process_time()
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
        message = pickle.dumps((result, seconds))
        answers.write(_LENGTH.pack(len(message)) + message)
        answers.flush()


if __name__ == "__main__":
    _serve()
