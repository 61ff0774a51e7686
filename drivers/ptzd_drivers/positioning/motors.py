"""Sending timed moves, and never leaving a head turning."""

import asyncio
import math
from contextlib import suppress

from ptzd_drivers.driver import Driver
from ptzd_drivers.errors import DriverError, LoginRefused
from ptzd_drivers.permit import even_without_permit
from ptzd_drivers.positioning.motion import Vector
from ptzd_drivers.positioning.steering import now

_STOP_TRIES = 3
_AGAIN_AFTER = 0.2


class Motors:
    """The sender of a head's timed moves and their Stops.

    Each move has a task of its own, so that nothing can part it from its Stop.
    """

    def __init__(self, driver: Driver, *, is_continuous: bool) -> None:
        self.may_be_turning = True
        """No Stop has been acknowledged since the last move. After a crash, that is so at the start."""
        self.lasted = 0.0
        """Seconds from the last continuous move to its Stop."""
        self._driver = driver
        self._is_continuous = is_continuous
        self._move: asyncio.Task[None] | None = None
        self._cut_short = asyncio.Event()

    async def run(self, vector: Vector, seconds: float, *, may_be_cut_short: bool = True) -> None:
        """Move for so long. If the caller is cancelled, the move is stopped at once, or else runs its course."""
        await self.come_to_rest()
        self._cut_short.clear()
        self._move = move = asyncio.create_task(self._run(vector, seconds))
        move.add_done_callback(lambda _: move.cancelled() or move.exception())
        try:
            await asyncio.shield(move)
        except asyncio.CancelledError:
            if may_be_cut_short:
                self._cut_short.set()
            raise

    async def come_to_rest(self) -> None:
        """Wait for a move that is left over, and stop a head that may still turn. Raises DriverError."""
        if self._move and not self._move.done():
            await asyncio.wait([self._move])
        if self.may_be_turning:
            await self._stop()

    async def halt(self) -> None:
        """Stop the head now, wherever it is. Raise DriverError if that fails."""
        self._cut_short.set()
        await self.come_to_rest()

    async def _run(self, vector: Vector, seconds: float) -> None:
        began, self.may_be_turning = now(), True
        try:
            if self._is_continuous:
                await self._driver.start_moving(*vector, timeout=math.ceil(seconds + 0.5))
            else:
                await self._driver.move_by(*vector)
                began = now()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(began + seconds):
                    await self._cut_short.wait()
        except BaseException:
            with suppress(DriverError):
                await self._stop()
            self.may_be_turning = True  # a move that got no answer may yet arrive, after its Stop
            raise
        self.lasted = now() - began
        if self._is_continuous or self._cut_short.is_set():
            await self._stop()
        self.may_be_turning = False

    async def _stop(self) -> None:
        for attempt in range(1, _STOP_TRIES + 1):
            try:
                with even_without_permit():
                    await self._driver.stop()
                break
            except DriverError as error:
                if attempt == _STOP_TRIES or isinstance(error, LoginRefused):
                    if self._is_continuous:
                        raise
                    break  # a relative move ends by itself, and some such heads have no Stop
                await asyncio.sleep(_AGAIN_AFTER)
        self.may_be_turning = False
