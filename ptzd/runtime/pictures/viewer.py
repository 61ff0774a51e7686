"""What waits to be sent to one viewer of live video."""

import asyncio
from collections import deque
from dataclasses import dataclass

from ptzd.runtime.clock import now
from ptzd_drivers.streams.packets import Fragment, Header

_MOST_BEHIND = 1.0
"""Seconds for which a frame may wait, before the viewer skips to the next key frame."""


@dataclass(frozen=True)
class NoVideo:
    reason: str


Message = Header | Fragment | NoVideo


class Viewer:
    def __init__(self) -> None:
        self._waiting: deque[tuple[float, Message]] = deque()
        self._arrived = asyncio.Event()
        self._needs_a_key = True

    async def next(self) -> Message:
        while not self._waiting:
            self._arrived.clear()
            await self._arrived.wait()
        return self._waiting.popleft()[1]

    def put(self, message: Message) -> None:
        """All but a frame drops the frames that wait."""
        is_behind = self._waiting and now() - self._waiting[0][0] > _MOST_BEHIND
        if is_behind or not isinstance(message, Fragment):
            kept = (own for _, own in self._waiting if not isinstance(own, Fragment | type(message)))
            self._waiting = deque((now(), own) for own in kept)
            self._needs_a_key = True
        if isinstance(message, Fragment):
            self._needs_a_key &= not message.is_key
            if self._needs_a_key:
                return
        self._waiting.append((now(), message))
        self._arrived.set()
