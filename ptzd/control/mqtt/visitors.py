"""Publishing each visitor's record and picture. Nothing of it is retained."""

import asyncio
import math
from collections import deque
from contextlib import suppress

from ptzd.control.mqtt.api import encode
from ptzd.control.mqtt.broker import Broker
from ptzd.control.mqtt.sizes import picture_for
from ptzd.errors import Failure
from ptzd.history.visitors import Visitor
from ptzd.runtime.clock import wait_for
from ptzd.runtime.patrol import Patrol

_MOST_WAITING = 100


class VisitorTopics:
    """The publisher of the `visitor` and `visitor/picture` topics."""

    def __init__(self, broker: Broker, patrol: Patrol) -> None:
        self._broker = broker
        self._patrol = patrol
        self._waiting: deque[tuple[Visitor, bytes | None]] = deque(maxlen=_MOST_WAITING)
        self._called = asyncio.Event()
        patrol.following.visitors.recorded.connect(self._waiting.append)
        patrol.following.visitors.recorded.connect(lambda _: self._called.set())

    async def run(self) -> None:
        """Publish each visitor's picture and record once they have gone, until cancelled."""
        broker, decoder = self._broker, self._patrol.pictures.sources.decoder
        while True:
            await wait_for(self._called, math.inf)
            while self._waiting:
                visitor, jpeg = self._waiting.popleft()
                with suppress(Failure):
                    if jpeg:
                        broker.send_now(
                            f"{broker.prefix}/visitor/picture",
                            await picture_for(broker.settings, decoder, jpeg),
                        )
                broker.reply(f"{broker.prefix}/visitor", encode(visitor))  # a crowd must cost no event
