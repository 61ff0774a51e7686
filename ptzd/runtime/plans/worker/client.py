"""Planning in a worker process, so that a patrol never waits for it."""

import asyncio
import pickle
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from ptzd.errors import Failure
from ptzd.planning.plan import Plan
from ptzd.site import Site

LENGTH = struct.Struct("!I")
_IDLE = 15.0
_DEADLINE = 900.0


@dataclass(frozen=True)
class Request:
    site: Site
    start: Plan | None = None
    search: bool = False
    """Otherwise the first valid plan will do, keeping as much of `start` as still holds."""


class Planner(Protocol):
    async def get_ready(self) -> None: ...

    async def plan(self, request: Request) -> Plan: ...

    async def close(self) -> None: ...


class WorkerClient:
    """One request at a time. The worker keeps its views between requests, and is ended when idle."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None
        self._ended: list[asyncio.subprocess.Process] = []
        self._idle: asyncio.TimerHandle | None = None

    async def get_ready(self) -> None:
        """Starting the worker takes a second, which a request that may come can be spared."""
        with suppress(OSError):
            await self._started()
            self._end_when_idle()

    async def plan(self, request: Request) -> Plan:
        if self._idle:
            self._idle.cancel()
        try:
            async with asyncio.timeout(_DEADLINE):
                answer = await self._ask(request)
        except BaseException as error:
            self._end()
            if isinstance(error, OSError | asyncio.IncompleteReadError):
                raise Failure("the planning worker ended, or ran out of time, without a plan") from None
            raise
        self._end_when_idle()
        if isinstance(answer, str):
            raise Failure(answer)
        return answer

    async def close(self) -> None:
        self._end()
        while self._ended:
            await self._ended.pop().communicate()

    async def _started(self) -> asyncio.subprocess.Process:
        if self._process is None or self._process.returncode is not None:
            await self.close()
            pipe = asyncio.subprocess.PIPE
            self._process = await asyncio.create_subprocess_exec(
                sys.executable,
                "-P",
                "-m",
                "ptzd.runtime.plans.worker.main",
                stdin=pipe,
                stdout=pipe,
                process_group=0,  # out of Ctrl-C's way; in a session of its own, its niceness would not count
            )
        return self._process

    async def _ask(self, request: Request) -> Plan | str:
        process = await self._started()
        requests, answers = process.stdin, process.stdout
        assert requests and answers
        message = await asyncio.to_thread(pickle.dumps, request)
        requests.write(LENGTH.pack(len(message)) + message)
        await requests.drain()
        (length,) = LENGTH.unpack(await answers.readexactly(LENGTH.size))
        answer: Plan | str = pickle.loads(await answers.readexactly(length))
        return answer

    def _end_when_idle(self) -> None:
        if self._idle:
            self._idle.cancel()
        self._idle = asyncio.get_running_loop().call_later(_IDLE, self._end)

    def _end(self) -> None:
        if self._idle:
            self._idle.cancel()
        if process := self._process:
            with suppress(ProcessLookupError):
                process.kill()
            self._ended.append(process)
        self._process = None
