"""Planning in a worker process, so that a patrol never waits for it."""

import asyncio
import pickle
import struct
import sys
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from ptzd.errors import Failure
from ptzd.planning.plan import Plan
from ptzd.runtime.clock import now
from ptzd.runtime.plans.worker.changes import PlanChanges, Request, RequestChanges

LENGTH = struct.Struct("!I")
_IDLE = 15.0
_FIRST_DEADLINE = 900.0
_LEAST_DEADLINE = 5.0
_SECONDS_PER_TARGET = 0.01
_TIME_TO_COMPILE = 120.0
_STALLED = 1.5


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
        self._last_request: Request | None = None
        self._slowest: float | None = None
        """The longest that a request has taken, or was given in vain."""

    async def get_ready(self) -> None:
        """Starting the worker takes a second, which a request that may come can be spared."""
        with suppress(OSError):
            await self._started()
            self._end_when_idle()

    async def plan(self, request: Request) -> Plan:
        if self._idle:
            self._idle.cancel()
        began = now()
        least = _LEAST_DEADLINE + _SECONDS_PER_TARGET * len(request.site.targets)
        allowed = _FIRST_DEADLINE if self._slowest is None else max(least, 3 * self._slowest)
        searching = (request.site.planning.time_limit + _TIME_TO_COMPILE) * request.search
        try:
            async with asyncio.timeout(allowed + searching) as deadline:
                process = await self._started()
                message = await asyncio.to_thread(_encoded, self._last_request, request)
                self._last_request = request
                watching = asyncio.create_task(_end_if_stalled(process.pid, deadline))
                try:
                    answer = await self._ask(process, message)
                finally:
                    watching.cancel()
        except BaseException as error:
            self._end()
            if isinstance(error, OSError | asyncio.IncompleteReadError):
                if now() - began >= allowed:
                    self._slowest = min(allowed, _FIRST_DEADLINE)  # the site may have grown
                raise Failure("the planning worker hung or ended, and is being replaced") from None
            raise
        self._slowest = max(self._slowest or 0, now() - began)
        self._end_when_idle()
        if isinstance(answer, str):
            raise Failure(answer)
        return await asyncio.to_thread(answer.applied_to, request.start)

    async def close(self) -> None:
        self._end()
        while self._ended:
            await self._ended.pop().communicate()

    async def _started(self) -> asyncio.subprocess.Process:
        if self._process is None or self._process.returncode is not None:
            await self.close()
            self._last_request = None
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

    async def _ask(self, process: asyncio.subprocess.Process, message: bytes) -> PlanChanges | str:
        requests, answers = process.stdin, process.stdout
        assert requests and answers
        requests.write(LENGTH.pack(len(message)) + message)
        await requests.drain()
        (length,) = LENGTH.unpack(await answers.readexactly(LENGTH.size))
        answer: PlanChanges | str = await asyncio.to_thread(pickle.loads, await answers.readexactly(length))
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


def _encoded(before: Request | None, request: Request) -> bytes:
    return pickle.dumps(RequestChanges.between(before, request))


async def _end_if_stalled(pid: int, deadline: asyncio.Timeout) -> None:
    """A worker with a request in hand that neither runs nor waits for the disk will never answer."""
    used = None
    active_at = now()
    with suppress(OSError):
        while now() - active_at < _STALLED:
            await asyncio.sleep(_STALLED / 6)
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            if fields[0] in "RD" or fields[11:13] != used:
                active_at = now()
            used = fields[11:13]
        if not deadline.expired():
            deadline.reschedule(now())
