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
    """A notice that tells a viewer why no video is coming."""

    reason: str


Message = Header | Fragment | NoVideo


class Viewer:
    """The queue of one viewer's video, which skips to the next key frame if it falls behind."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[float, Message]] = deque()
        self._arrived = asyncio.Event()
        self._needs_a_key = True

    async def next(self) -> Message:
        """Wait for the next message, and return it."""
        while not self._waiting:
            self._arrived.clear()
            await self._arrived.wait()
        return self._waiting.popleft()[1]

    def put(self, message: Message) -> None:
        """Queue a message. Anything other than a frame drops the frames that wait."""
        is_behind = self._waiting and now() - self._waiting[0][0] > _MOST_BEHIND
        if is_behind or not isinstance(message, Fragment):
            kept = (
                waiting for _, waiting in self._waiting if not isinstance(waiting, Fragment | type(message))
            )
            self._waiting = deque((now(), kept_message) for kept_message in kept)
            self._needs_a_key = True
        if isinstance(message, Fragment):
            self._needs_a_key &= not message.is_key
            if self._needs_a_key:
                return
        self._waiting.append((now(), message))
        self._arrived.set()
