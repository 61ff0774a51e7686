"""Sending one recipient's messages, however long the service takes."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import datetime, timedelta

from ptzd.errors import Failure
from ptzd.history.visitors import Visitor
from ptzd.record.calendar import Calendar
from ptzd.runtime.clock import Backoff, now, wait_for
from ptzd.runtime.messages import sending
from ptzd.runtime.messages.wording import Message
from ptzd.runtime.signals import Signals
from ptzd.runtime.worker import Worker
from ptzd.site.model.messages import Recipient
from ptzd.site.model.secrets import expand

DEADLINE = 60.0
_TRIES_WITH_PICTURES = 3
_MOST_VISITORS = 100
Due = tuple[Message, Callable[[], Awaitable[None]]]
"""A message, and a function to call once it is sent."""


class Courier:
    """The sender of one recipient's messages, which pauses after one that could not be sent."""

    def __init__(self, name: str, recipient: Recipient, signals: Signals, worker: Worker) -> None:
        self.recipient = recipient
        self.failure: str | None = None
        self.visitors: deque[tuple[Visitor, bytes | None]] = deque(maxlen=_MOST_VISITORS)
        """Those that it has yet to tell of, each with their picture."""
        self.visitors_told_at = -math.inf
        self._name = name
        self._signals = signals
        self._worker = worker
        self._pause = Backoff(5, 120)
        self._failures = 0
        self._retry_now = asyncio.Event()

    async def run(self, next_message: Callable[[], Awaitable[Due | None]]) -> None:
        """Check the URL, and then send each message that `next_message` gives, until cancelled."""
        try:
            await self._try(None)
            while True:
                await asyncio.sleep(1)
                if due := await next_message():
                    message, note_sent = due
                    if await self._try(message):
                        await note_sent()
                    else:
                        await wait_for(self._retry_now, now() + self._pause.next())
        finally:
            await self._worker.close()

    def retry_now(self) -> None:
        """End the pause after a failed message."""
        self._retry_now.set()

    async def send(self, message: Message) -> None:
        """Send one message now, with a link to the console if one is set. Raise Failure if that fails."""
        if console := self.recipient.console:
            message = replace(message, body=f"{message.body}\n\n{console.rstrip('/')}/#/{message.screen}")
        await self._worker.run(sending.send, self._url, message)

    @property
    def _url(self) -> str:
        return expand(self.recipient.url.get_secret_value())

    async def _try(self, message: Message | None) -> bool:
        """Send a message, or with none only check the URL. Return whether that worked."""
        try:
            if message is None:
                await self._worker.run(sending.check, self._url)
                return True
            if message.pictures and self._failures >= _TRIES_WITH_PICTURES:
                await self._send_with_or_without_pictures(message)
            else:
                await self.send(message)
        except Failure as error:
            if self.failure is None:
                self._signals.announce("message_failed", warn=True, recipient=self._name, reason=str(error))
            self.failure, self._failures = str(error), self._failures + 1
            return False
        self._signals.announce("message_sent", recipient=self._name, title=message.title)
        self.failure, self._failures = None, 0
        self._pause.reset()
        return True

    async def _send_with_or_without_pictures(self, message: Message) -> None:
        """Send a message, and if that fails, send it again without its pictures.

        Some servers take no attachments, and the words matter most.
        """
        try:
            await self.send(message)
        except Failure:
            await self.send(replace(message, pictures={}))


def last_summary_time(recipient: Recipient, calendar: Calendar, unix_time: float) -> float | None:
    """Return when a recipient's daily summary was last due."""
    if recipient.summary is None:
        return None
    today = calendar.local(unix_time).date()
    times = (
        calendar.unix_time(datetime.combine(today - timedelta(back), recipient.summary)) for back in (0, 1)
    )
    return next(time for time in times if time <= unix_time)
