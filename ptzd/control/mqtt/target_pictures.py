"""Publishing each target's latest picture from the history."""

import asyncio
import math
from contextlib import suppress

from ptzd.control.mqtt.api import encode
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.control.mqtt.sizes import picture_for
from ptzd.errors import Failure
from ptzd.history.entry import Entry
from ptzd.history.index import Index
from ptzd.runtime.clock import wait_for
from ptzd.runtime.patrol import Patrol


class TargetPictures:
    """The publisher of the targets' retained pictures. They follow the archive, so a purge clears them too."""

    def __init__(self, broker: Broker, patrol: Patrol) -> None:
        self._broker = broker
        self._patrol = patrol
        self._published: dict[str, Entry | None] = {}
        """None for a picture that the broker had already."""
        self._to_review: set[str] = set()
        self._called = asyncio.Event()
        patrol.archive.added.connect(lambda picture: self._review({picture[0].framing.target}))
        for signal in (patrol.archive.withdrawn, patrol.signals.site):
            signal.connect(lambda _: self._review({*self._published}))
        broker.connected.connect(self._start_again)
        broker.read_retained(f"{broker.prefix}/target/+/picture_info", self._note_retained)

    async def run(self) -> None:
        """Publish or clear a target's picture whenever it may have changed, until cancelled."""
        while True:
            await wait_for(self._called, math.inf)
            while self._to_review:
                await self._publish(self._to_review.pop())

    def _start_again(self, _: None) -> None:
        self._published = dict.fromkeys(self._published)
        self._review(
            {*self._published, *(self._patrol.site.targets if self._patrol.site.history.pictures else ())}
        )

    def _note_retained(self, message: Message) -> None:
        name = message.topic.split("/")[-2]
        self._published.setdefault(name, None)
        self._review({name})

    def _review(self, names: set[str]) -> None:
        self._to_review |= {name for name in names if not name.startswith("#")}
        self._called.set()

    async def _publish(self, name: str) -> None:
        def latest(files: Index) -> tuple[Entry | None, bytes | None]:
            entry = files.latest(name)
            return entry, None if entry == self._published.get(name) else files.read(entry)

        patrol, entry, jpeg = self._patrol, None, None
        with suppress(Failure):
            if patrol.site.history.pictures and (name in patrol.site.targets or name in patrol.meter.watches):
                entry, jpeg = await patrol.archive.read(latest) or (None, None)
            if entry and entry == self._published.get(name):
                return
            jpeg = jpeg and await picture_for(self._broker.settings, patrol.pictures.sources.decoder, jpeg)
        topic = f"{self._broker.prefix}/target/{name}"
        if entry and jpeg:
            self._published[name], about = entry, encode({"target": name, **entry.as_json()})
        elif name in self._published:
            del self._published[name]
            about = ""
        else:
            return
        self._broker.retain(f"{topic}/picture", lambda: jpeg or "")
        self._broker.retain(f"{topic}/picture_info", lambda: about)
