"""Planning in a worker process, so that a patrol never waits for it."""

import asyncio
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from ptzd.errors import Failure
from ptzd.planning.plan import Plan
from ptzd.runtime.clock import now
from ptzd.runtime.plans.worker_messages import PlanChanges, Request, RequestChanges
from ptzd.runtime.processes import WorkerProcess

_IDLE = 15.0
_FIRST_DEADLINE = 900.0
_LEAST_DEADLINE = 5.0
_SECONDS_PER_TARGET = 0.01
_TIME_TO_COMPILE = 120.0
_STALLED = 1.5


class Planner(Protocol):
    """Something that makes plans, one request at a time."""

    async def get_ready(self) -> None:
        """Prepare for a request that may soon come."""

    async def plan(self, request: Request) -> Plan:
        """Return a plan for the request, or raise Failure."""

    async def close(self) -> None:
        """Stop planning, and release any process."""


class WorkerClient:
    """A planner in a worker process, which takes one request at a time.

    The worker keeps its views between requests, and is ended when idle.
    """

    def __init__(self) -> None:
        self.process = WorkerProcess("ptzd.runtime.plans.worker", _IDLE)
        self._last_request: Request | None = None
        self._slowest: float | None = None
        """The longest that a request has taken, or was given in vain."""

    async def get_ready(self) -> None:
        """Start the worker now, so that a request does not have to wait the second that this takes."""
        with suppress(OSError):
            await self._wake()
            self.process.rest()

    async def plan(self, request: Request) -> Plan:
        """Ask the worker for a plan. Raise Failure if it fails, and kill it if it hangs."""
        began = now()
        least = _LEAST_DEADLINE + _SECONDS_PER_TARGET * len(request.site.targets)
        allowed = _FIRST_DEADLINE if self._slowest is None else max(least, 3 * self._slowest)
        searching = request.site.planning.time_limit + _TIME_TO_COMPILE if request.search else 0.0
        try:
            async with asyncio.timeout(allowed + searching) as deadline:
                await self._wake()
                message = await asyncio.to_thread(_encoded, self._last_request, request)
                self._last_request = request
                watching = asyncio.create_task(_end_if_stalled(self.process.pid, deadline))
                try:
                    answer: PlanChanges | str = await self.process.ask(message)
                finally:
                    watching.cancel()
        except BaseException as error:
            self.process.kill()
            if isinstance(error, OSError | asyncio.IncompleteReadError):
                if now() - began >= allowed:
                    self._slowest = min(allowed, _FIRST_DEADLINE)  # the site may have grown
                raise Failure("the planning worker hung or ended, and is being replaced") from None
            raise
        self._slowest = max(self._slowest or 0, now() - began)
        self.process.rest()
        if isinstance(answer, str):
            raise Failure(answer)
        return await asyncio.to_thread(answer.applied_to, request.start)

    async def close(self) -> None:
        """Kill the worker, and wait for it to end."""
        await self.process.close()

    async def _wake(self) -> None:
        if await self.process.wake():
            self._last_request = None


def _encoded(before: Request | None, request: Request) -> bytes:
    return pickle.dumps(RequestChanges.between(before, request))


async def _end_if_stalled(pid: int, deadline: asyncio.Timeout) -> None:
    """Make the deadline expire at once if the worker process stalls.

    A worker with a request in hand that neither runs nor waits for the disk will never answer.
    """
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
