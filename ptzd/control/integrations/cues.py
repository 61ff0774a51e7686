"""Looking when another device says so."""

import asyncio
import json
from collections import OrderedDict
from functools import partial
from typing import Any

from ptzd.control.commands.dispatch import MAX_REQUEST_BYTES, Dispatcher
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.connections import Cue, FrigateEvent, Mqtt

_EVENTS_REMEMBERED = 2000


class Cues:
    """Owns each cue's cooldown, and the Frigate objects that were answered."""

    def __init__(self, broker: Broker, patrol: Patrol, settings: Mqtt, tasks: asyncio.TaskGroup) -> None:
        self._broker = broker
        self._patrol = patrol
        self._tasks = tasks
        self._dispatcher = Dispatcher(patrol, None, automatic=True)
        self._frigate_topic = f"{settings.frigate.prefix}/events"
        self._subscribed: set[str] = set()
        self._quiet_until: dict[str, float] = {}
        self._answered: OrderedDict[tuple[str, str], None] = OrderedDict()
        patrol.signals.site.connect(self._subscribe)

    def _subscribe(self, _: None) -> None:
        patterns = {cue.topic or self._frigate_topic for cue in self._patrol.site.cues.values()}
        for pattern in patterns - self._subscribed:
            self._subscribed.add(pattern)
            self._broker.subscribe(pattern, partial(self._hear, pattern))

    def _hear(self, pattern: str, message: Message) -> None:
        if message.retained or len(message.payload) > MAX_REQUEST_BYTES:
            return
        for name, cue in self._patrol.site.cues.items():
            listens = (cue.topic or self._frigate_topic) == pattern
            cooled = now() >= self._quiet_until.get(name, 0)
            if listens and cooled and self._is_news(name, cue, message.payload):
                self._quiet_until[name] = now() + cue.cooldown
                self._tasks.create_task(self._look(name, cue))

    def _is_news(self, name: str, cue: Cue, payload: bytes) -> bool:
        text = payload.decode(errors="replace").strip()
        if cue.payload is not None and text.lower() != cue.payload.lower():
            return False
        try:
            content = json.loads(text)
        except (ValueError, RecursionError):
            content = None
        if not all(_as_text(_at(content, path)) == wanted.lower() for path, wanted in cue.match.items()):
            return False
        return cue.frigate is None or self._is_new_object(name, cue.frigate, content)

    def _is_new_object(self, name: str, wanted: FrigateEvent, event: Any) -> bool:
        """Frigate reports one object many times, and often enters it in a zone only in a later report."""
        zones = _at(event, "after.entered_zones")
        key = (name, str(_at(event, "after.id")))
        fits = (
            _at(event, "type") in ("new", "update")
            and not _at(event, "after.false_positive")
            and wanted.camera in (None, _at(event, "after.camera"))
            and wanted.label in (None, _at(event, "after.label"))
            and (wanted.zone is None or (isinstance(zones, list) and wanted.zone in zones))
        )
        if not fits or key in self._answered:
            return False
        self._answered[key] = None
        if len(self._answered) > _EVENTS_REMEMBERED:
            self._answered.popitem(last=False)
        return True

    async def _look(self, name: str, cue: Cue) -> None:
        arguments = cue.model_dump(
            include={"target", "position", "camera", "seconds", "priority"}, exclude_none=True
        )
        reply = (await self._dispatcher.execute("look", arguments, f"cue {name}")).body
        outcome = {"error": reply["error"]} if "error" in reply else {"camera": reply["data"]["camera"]}
        self._patrol.signals.announce("cue", warn="error" in reply, cue=name, **outcome)


def _at(content: Any, path: str) -> Any:
    for key in path.split("."):
        content = content.get(key) if isinstance(content, dict) else None
    return content


def _as_text(value: Any) -> str:
    return (value if isinstance(value, str) else json.dumps(value)).lower()
