"""ptzd's other processes: workers that answer one request after another, and its own commands."""

import asyncio
import json
import os
import pickle
import signal
import struct
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ptzd.errors import BadInput, Failure

_LENGTH = struct.Struct("!I")
_TO_END = 4.0
_PIPE = asyncio.subprocess.PIPE
_PYTHON = (sys.executable, "-P", "-m")


class WorkerProcess:
    """A process that runs a module which calls `serve`.

    It is started when needed, and ended after `idle` seconds of rest.
    """

    def __init__(self, module: str, idle: float) -> None:
        self._module = module
        self._idle = idle
        self._process: asyncio.subprocess.Process | None = None
        self._killed: list[asyncio.subprocess.Process] = []
        self._idle_timer: asyncio.TimerHandle | None = None

    @property
    def pid(self) -> int:
        """The id of the process, which must have been woken."""
        assert self._process
        return self._process.pid

    async def wake(self) -> bool:
        """Make the worker ready for `ask`, and return whether that took a new process. Raises OSError."""
        if self._idle_timer:
            self._idle_timer.cancel()
        if self._process and self._process.returncode is None:
            return False
        await self.close()
        # Out of Ctrl-C's way. In a session of its own, its niceness would not count.
        self._process = await asyncio.create_subprocess_exec(
            *_PYTHON, self._module, stdin=_PIPE, stdout=_PIPE, process_group=0
        )
        return True

    async def ask(self, request: bytes) -> Any:
        """Send a pickled request, and return the answer. Raises OSError or IncompleteReadError."""
        assert self._process and self._process.stdin and self._process.stdout
        requests, answers = self._process.stdin, self._process.stdout
        requests.write(_LENGTH.pack(len(request)) + request)
        await requests.drain()
        (length,) = _LENGTH.unpack(await answers.readexactly(_LENGTH.size))
        return await asyncio.to_thread(pickle.loads, await answers.readexactly(length))

    def rest(self) -> None:
        """Start the timer that kills the process once it has been idle for long enough."""
        if self._idle_timer:
            self._idle_timer.cancel()
        self._idle_timer = asyncio.get_running_loop().call_later(self._idle, self.kill)

    def kill(self) -> None:
        """Kill the process, without waiting for it to end."""
        if self._idle_timer:
            self._idle_timer.cancel()
        if self._process:
            with suppress(ProcessLookupError):
                self._process.kill()
            self._killed.append(self._process)
        self._process = None

    async def close(self) -> None:
        """Kill the process, and wait for every killed one to end."""
        self.kill()
        while self._killed:
            await self._killed.pop().communicate()


def serve(answer: Callable[[Any], object], niceness: int) -> None:
    """Be the other end of a `WorkerProcess`, until the daemon goes away."""
    os.nice(niceness)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's chatter must not land among the answers
    while header := requests.read(_LENGTH.size):
        try:
            request = pickle.loads(requests.read(*_LENGTH.unpack(header)))
        except (EOFError, pickle.UnpicklingError):
            return  # the daemon was killed while it wrote
        message = pickle.dumps(answer(request))
        answers.write(_LENGTH.pack(len(message)) + message)
        answers.flush()


async def run_command(
    *arguments: str,
    seconds: float,
    environment: Mapping[str, str] | None = None,
    on_progress: Callable[[str], None] = lambda _: None,
) -> bytes:
    """Run one of ptzd's commands, and return what it prints. Raises Failure with its last words, or OSError."""
    process = await asyncio.create_subprocess_exec(
        *_PYTHON,
        "ptzd",
        *arguments,
        stdin=asyncio.subprocess.DEVNULL,
        stdout=_PIPE,
        stderr=_PIPE,
        env={**os.environ, **(environment or {})},
    )
    assert process.stdout and process.stderr
    printing, last_words = asyncio.create_task(process.stdout.read()), ""
    try:
        async with asyncio.timeout(seconds):
            async for line in process.stderr:
                on_progress(last_words := line.decode(errors="replace").strip() or last_words)
            printed = await printing
            await process.wait()
    finally:
        printing.cancel()
        await _end_gently(process)
    if process.returncode:
        error = BadInput if process.returncode == 2 else Failure
        raise error(last_words or f"`ptzd {arguments[0]}` ended with no result")
    return printed


async def run_ptzd(
    command: str, *arguments: str, seconds: float, environment: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """Run a command as `run_command` does, and return its result as JSON."""
    return dict(
        json.loads(await run_command(command, "--json", *arguments, seconds=seconds, environment=environment))
    )


async def _end_gently(process: asyncio.subprocess.Process) -> None:
    """End a command's process, after giving it a moment to stop the head that it is turning."""
    try:
        with suppress(ProcessLookupError, TimeoutError):
            process.terminate()
            await asyncio.wait_for(process.wait(), _TO_END)
    finally:
        with suppress(ProcessLookupError):
            process.kill()
    await process.wait()
