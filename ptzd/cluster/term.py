"""One node's spell as the active one."""

import asyncio
import math
import secrets
import time
from collections.abc import Callable

from ptzd.runtime.clock import now, wait_for
from ptzd_drivers.permit import Permit

_MARGIN = 0.3
"""The share of a lease in which nothing is sent. What was sent before has arrived by its end, or never will."""
_TICK = 0.1
_LONGEST_ATTEMPT = 4.0


def uptime() -> float:
    """Return the seconds since boot. Unlike the loop's clock, this runs on while the machine is suspended."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


class Term:
    """The right to steer. It ends by this machine's own clock, so it needs no word from etcd."""

    def __init__(self, lease: float, *, keep_patrolling: bool, clock: Callable[[], float] = uptime) -> None:
        self.token = secrets.token_hex(8).encode()
        self.permit = Permit(self.may_steer, _MARGIN * lease)
        self.reason: str | None = None
        """Why it is to end."""
        self.is_lost = False
        """It did not end by choice."""
        self._clock = clock
        self._window = (1 - _MARGIN) * lease
        self._keep_patrolling = keep_patrolling
        self._held_until = -math.inf
        self._tried_at = -math.inf
        self._writes = 0
        self._ending = asyncio.Event()

    @property
    def is_held(self) -> bool:
        """Whether it is certain that no other node can be active."""
        return not self.is_lost and self._clock() < self._held_until

    def may_steer(self) -> bool:
        """Return whether a command may be sent to a camera now.

        `keep_patrolling` is for a node that cannot reach etcd. One that was frozen must first try.
        """
        is_trying = self._clock() < self._tried_at + _LONGEST_ATTEMPT
        return self.is_held or (self._keep_patrolling and is_trying and not self.is_lost)

    def next_sequence(self) -> bytes:
        """Return a value that sorts after that of every earlier write in this term."""
        self._writes += 1
        return b"%020d" % self._writes

    def note_renewal(self, sent_at: float) -> None:
        """Extend the term, counting from when the renewal was sent."""
        self._held_until = sent_at + self._window

    def note_silence(self) -> None:
        """Note that etcd has failed to answer, or is slow to."""
        self._tried_at = self._clock()

    def end(self, reason: str, *, lost: bool) -> None:
        """End the term. Unless it is `lost`, the node may still stop its heads and save its state."""
        self.is_lost |= lost
        self.reason = self.reason or reason
        self._ending.set()

    async def ended(self) -> None:
        """Wait until the term is ended, or its lease runs out."""
        while self.reason is None:
            if not (self._keep_patrolling or self.is_held):
                self.end("its lease could not be renewed in time", lost=True)
            await wait_for(self._ending, now() + _TICK)
