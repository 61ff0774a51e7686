"""A camera's stream, opened when someone needs it. Pictures and live video share one session."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import TYPE_CHECKING

from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import DriverError, TimedOut, Unreachable
from ptzd_drivers.streams.packets import Clip, Fragment, Header

if TYPE_CHECKING:
    from ptzd_drivers.streams.session import Session

_IN_THE_PIPE = 0.6
"""Seconds by which an encoder and the network may delay a frame."""
_TO_OPEN = 3.0
_TO_END = 15.0
_POLL = 0.02


class Stream:
    """A camera's stream, opened on demand. It fails only with a DriverError, which never quotes the address."""

    def __init__(self, url: str, login: Endpoint, idle: float) -> None:
        """Prepare a stream that stays open for `idle` seconds after the last picture."""
        self._url = url
        self._login = login
        self._idle = idle
        self._session: Session | None = None
        self._opening = asyncio.Lock()
        self._is_closed = False

    async def get_ready(self) -> None:
        """Open the stream, and wait for a key frame."""
        await self._with_a_frame_after(time.monotonic() - 1)

    async def clip(self) -> Clip:
        """Return the frames that give a picture taken after this call began."""
        return (await self._with_a_frame_after(time.monotonic() + _IN_THE_PIPE)).clip()

    async def video(self) -> AsyncGenerator[Header | Fragment, None]:
        """Yield the stream as an MP4, to one caller at a time, until it ends."""
        loop = asyncio.get_running_loop()
        messages: asyncio.Queue[Header | Fragment | DriverError] = asyncio.Queue()

        def listener(message: Header | Fragment | DriverError) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(messages.put_nowait, message)

        session = await self._opened(_TO_OPEN)
        session.listener = listener
        try:
            while not session.ended.is_set() or not messages.empty():
                try:
                    async with asyncio.timeout(0.2):
                        message = await messages.get()
                except TimeoutError:
                    continue
                if isinstance(message, DriverError):
                    raise message
                yield message
        finally:
            if session.listener is listener:
                session.listener = None
        raise session.error or Unreachable("its stream has ended")

    async def close(self) -> None:
        """End the session for good, and wait up to 15 s for its thread."""
        self._is_closed = True
        async with self._opening:
            if session := self._session:
                session.listener, session.wanted_until = None, -math.inf
                await asyncio.to_thread(session.ended.wait, _TO_END)
            self._session = None

    async def _opened(self, seconds: float) -> "Session":
        async with self._opening:
            if self._is_closed:
                raise Unreachable("its stream has ended")
            until = time.monotonic() + seconds
            if self._session is None or self._session.ended.is_set():
                self._session = await asyncio.to_thread(self._new_session, until)
            self._session.wanted_until = max(self._session.wanted_until, until)
            return self._session

    def _new_session(self, until: float) -> "Session":
        from ptzd_drivers.streams.session import Session  # FFmpeg takes time and memory to load

        return Session(self._url, self._login, until)

    async def _with_a_frame_after(self, moment: float) -> "Session":
        seconds = self._login.picture_timeout
        deadline = time.monotonic() + seconds
        session = await self._opened(max(self._idle, _TO_OPEN))
        while session.arrived_at < moment:
            if session.ended.is_set() and session.error:
                raise session.error
            if time.monotonic() > deadline:
                raise TimedOut(f"its stream gave no picture within {seconds:g} s; raise picture_timeout")
            await asyncio.sleep(_POLL)
            if not session.error:
                session = await self._opened(max(self._idle, _TO_OPEN))
        return session
