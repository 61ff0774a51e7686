"""One connection to the MQTT broker, kept up for ever. Nothing that publishes ever waits for it."""

import asyncio
import hashlib
import math
from collections import deque
from collections.abc import Callable, Coroutine, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import aiomqtt
import structlog

from ptzd.control.mqtt.client import TIMEOUT, client_for
from ptzd.control.mqtt.sizes import within
from ptzd.errors import BadInput
from ptzd.runtime.clock import Backoff, now
from ptzd.runtime.signals import Signal
from ptzd.site.model.connections import Mqtt

Payload = str | bytes
Outgoing = tuple[str, Payload, bool]
"""Topic, payload, and whether it is retained."""
_QUEUE_LENGTH = 2000
_MOST_EVENTS = 20_000
_BATCH_LENGTH = 10
_BATCH_BYTES = 16 << 10
_SHUTDOWN_WAIT = 1.5
log = structlog.get_logger()


@dataclass(frozen=True)
class Message:
    """A message that has arrived from the broker."""

    topic: str
    payload: bytes
    retained: bool


class Broker:
    """The connection to the broker, and the queues of what is to be sent."""

    def __init__(
        self, settings: Mqtt, site_name: str, may_connect: Callable[[], bool] = lambda: True
    ) -> None:
        """Set up the queues, without connecting yet.

        A site's daemons share one client ID, so the broker ends the last one's session, and drops its last-will
        message. A node that has been replaced must therefore not connect again, which `may_connect` decides.
        """
        self.prefix = f"ptzd/{site_name}"
        self.online = False
        self.failure: str | None = None
        """Why the last try to connect failed."""
        self.connected = Signal[None]()
        """Listeners publish their retained state again, which the broker may have lost."""
        self.leaving = Signal[None]()
        self.has_successor = False
        """Then the site is not marked offline on leaving."""
        self._may_connect = may_connect
        self.settings = settings
        self.cut_short = Signal[str]()
        """Once for each topic that has had too large a message."""
        self._topics_cut: set[str] = set()
        self._last_large = -math.inf, 0
        self._handlers: dict[str, Signal[Message]] = {}
        self._unsubscribed: list[str] = []
        self._read_once: set[str] = set()
        self._states: dict[str, Callable[[], Payload]] = {}
        self._prompt: deque[Outgoing] = deque(maxlen=_QUEUE_LENGTH)
        self._events: deque[tuple[str, Payload]] = deque(maxlen=_MOST_EVENTS)
        self._replies: deque[tuple[str, Payload]] = deque(maxlen=_QUEUE_LENGTH)
        self._stopping = asyncio.Event()
        self._work = asyncio.Event()
        self._assured_work = asyncio.Event()

    def subscribe(self, pattern: str, handler: Callable[[Message], object]) -> None:
        """Call a handler with each message that matches a pattern, on this connection and on later ones."""
        if pattern not in self._handlers:
            self._handlers[pattern] = Signal()
            self._unsubscribed.append(pattern)
            self._work.set()
        self._handlers[pattern].connect(handler)

    def read_retained(self, pattern: str, handler: Callable[[Message], object]) -> None:
        """At each connection, show `handler` what the broker retains under `pattern`, and nothing else."""
        self._read_once.add(pattern)
        self.subscribe(pattern, lambda message: message.retained and handler(message))

    def retain(self, topic: str, produce: Callable[[], Payload]) -> None:
        """Queue a retained state, of which only the latest matters. It is dropped while offline.

        `produce` works it out when its turn comes.
        """
        if self.online:
            self._states[topic] = produce
            self._work.set()

    def send_now(self, topic: str, payload: Payload, *, retain: bool = False) -> None:
        """Send a message in order, ahead of all state. It is dropped while there is no connection."""
        if self.online:
            self._prompt.append((topic, self._fitted(topic, payload), retain))
            self._work.set()

    def deliver(self, topic: str, payload: Payload) -> None:
        """Send a message at least once. During an outage, the latest messages wait."""
        self._events.append((topic, self._fitted(topic, payload)))
        self._assured_work.set()

    def reply(self, topic: str, payload: Payload) -> None:
        """Send a message as `deliver` does, but after all events, so that a flood of requests costs none."""
        self._replies.append((topic, self._fitted(topic, payload)))
        self._assured_work.set()

    async def run(self) -> None:
        """Stay connected and exchange messages until `stop` is called."""
        backoff = Backoff(0.5, 5)
        while not self._stopping.is_set():
            try:
                if self._may_connect():
                    async with self._new_client() as client:
                        backoff.reset()
                        self.failure = None
                        await self._exchange_messages(client)
            except (aiomqtt.MqttError, BadInput, ValueError) as error:
                if str(error) != self.failure:
                    log.warning(
                        "broker_unavailable", host=self.settings.host, reason=f"{error}{self._size_advice()}"
                    )
                self.failure = str(error)
            with suppress(TimeoutError):
                async with asyncio.timeout(backoff.next()):
                    await self._stopping.wait()

    def stop(self) -> None:
        """Make `run` send its last messages and return."""
        self._stopping.set()
        self._work.set()

    def _fitted(self, topic: str, payload: Payload) -> Payload:
        fitted = within(self.settings.max_bytes, topic, payload)
        if len(fitted) > _BATCH_BYTES:
            self._last_large = now(), len(fitted)
        if fitted is not payload and topic not in self._topics_cut:
            self._topics_cut.add(topic)
            self.cut_short.emit(topic)
        return fitted

    def _size_advice(self) -> str:
        """Return advice on size if a large message was just sent, as a broker does not say why it drops a client."""
        sent_at, size = self._last_large
        advice = f", just after a message of {size:,} bytes; if the broker's limit is lower, set mqtt.max_bytes to it"
        return advice if now() - sent_at < TIMEOUT else ""

    def _new_client(self) -> aiomqtt.Client:
        identifier = "ptzd" + hashlib.sha256(self.prefix.encode()).hexdigest()[:16]
        return client_for(
            self.settings, identifier, aiomqtt.Will(f"{self.prefix}/status", "offline", qos=1, retain=True)
        )

    async def _exchange_messages(self, client: aiomqtt.Client) -> None:
        try:
            self._unsubscribed = list(self._handlers)
            await self._catch_up_on_subscriptions(client)
            if self._read_once:
                await client.unsubscribe(sorted(self._read_once))
            await client.publish(f"{self.prefix}/status", "online", qos=1, retain=True)
            log.info("broker_connected", host=self.settings.host)
            self.online = True
            self.connected.emit(None)
            await _until_one_ends(self._send(client), self._send_assured(client), self._receive(client))
            await self._announce_offline(client)
        finally:
            self.online = False
            self._states.clear()
            self._prompt.clear()

    async def _announce_offline(self, client: aiomqtt.Client) -> None:
        """Send what still waits, and mark the site offline unless another node takes over.

        A clean disconnection sends no last-will message.
        """
        self.leaving.emit(None)
        with suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_WAIT):
                while self._prompt:
                    topic, payload, retain = self._prompt.popleft()
                    await client.publish(topic, payload, retain=retain)
                for queue in (self._events, self._replies):
                    for topic, payload in list(queue)[-_BATCH_LENGTH:]:
                        await client.publish(topic, payload, qos=1)
                if not self.has_successor:
                    await client.publish(f"{self.prefix}/status", "offline", qos=1, retain=True)

    async def _catch_up_on_subscriptions(self, client: aiomqtt.Client) -> None:
        patterns = self._unsubscribed
        self._unsubscribed = []
        if patterns:
            await client.subscribe([(pattern, 1) for pattern in patterns])

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for received in client.messages:
            message = Message(received.topic.value, bytes(received.payload), received.retain)
            for pattern, handlers in list(self._handlers.items()):
                if received.topic.matches(pattern):
                    handlers.emit(message)

    async def _send(self, client: aiomqtt.Client) -> None:
        while not self._stopping.is_set():
            await self._catch_up_on_subscriptions(client)
            if batch := list(self._next_batch()):
                await _publish_together(client, batch)
            elif not (self._unsubscribed or self._stopping.is_set()):
                self._work.clear()
                await self._work.wait()

    def _next_batch(self) -> Iterator[Outgoing]:
        """Yield the next few messages. A batch is small, so that a prompt message never waits long behind it."""
        count = size = 0
        while (self._prompt or self._states) and count < _BATCH_LENGTH and size < _BATCH_BYTES:
            if self._prompt:
                message = self._prompt.popleft()
            else:
                topic = next(iter(self._states))
                message = (topic, self._fitted(topic, self._states.pop(topic)()), True)
            count = count + 1
            size = size + len(message[1])
            yield message

    async def _send_assured(self, client: aiomqtt.Client) -> None:
        while True:
            while queue := self._events or self._replies:
                first = queue[0]
                await client.publish(*first, qos=1)
                if queue and queue[0] is first:
                    queue.popleft()
            self._assured_work.clear()
            await self._assured_work.wait()


async def _publish_together(client: aiomqtt.Client, batch: list[Outgoing]) -> None:
    """Publish a batch in order, with one deadline and one wait for the socket.

    Those cost more than the sending does.
    """
    sending = (
        client.publish(topic, payload, retain=kept, timeout=math.inf) for topic, payload, kept in batch
    )
    try:
        async with asyncio.timeout(TIMEOUT):
            outcomes = await asyncio.gather(*sending, return_exceptions=True)
    except TimeoutError:
        raise aiomqtt.MqttError("the broker has stopped taking messages") from None
    if error := next(filter(None, outcomes), None):
        raise error


async def _until_one_ends(*jobs: Coroutine[Any, Any, object]) -> None:
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        # On Python 3.11 aiomqtt can swallow a cancellation, so insist.
        while running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=0.05)
    if errors := [error for task in tasks if not task.cancelled() and (error := task.exception())]:
        raise errors[0]
