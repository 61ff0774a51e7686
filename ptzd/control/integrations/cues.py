"""Cues that arrive over MQTT: Frigate's events, and any other topic."""

import asyncio
import json
from collections import OrderedDict
from functools import partial
from typing import Any

from ptzd.control.commands.dispatch import MAX_REQUEST_BYTES
from ptzd.control.integrations.cue_answers import CueAnswers
from ptzd.control.integrations.payloads import parsed, value_at
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.connections import Mqtt
from ptzd.site.model.cues import Cue, FrigateEvent

_EVENTS_REMEMBERED = 2000


class Cues:
    """The listener for cues on the broker. It answers each of Frigate's objects only once."""

    def __init__(self, broker: Broker, patrol: Patrol, settings: Mqtt, tasks: asyncio.TaskGroup) -> None:
        self._broker = broker
        self._patrol = patrol
        self._answers = CueAnswers(patrol, tasks)
        self._frigate_topic = f"{settings.frigate.prefix}/events"
        self._subscribed: set[str] = set()
        self._answered: OrderedDict[tuple[str, str], None] = OrderedDict()
        patrol.signals.site.connect(self._subscribe)

    def _subscribe(self, _: None) -> None:
        patterns = {
            cue.topic or self._frigate_topic for cue in self._patrol.site.cues.values() if not cue.onvif
        }
        for pattern in patterns - self._subscribed:
            self._subscribed.add(pattern)
            self._broker.subscribe(pattern, partial(self._hear, pattern))

    def _hear(self, pattern: str, message: Message) -> None:
        if message.retained or len(message.payload) > MAX_REQUEST_BYTES:
            return
        text, content = message.payload.decode(errors="replace").strip(), parsed(message.payload)
        for name, cue in self._patrol.site.cues.items():
            if cue.onvif or (cue.topic or self._frigate_topic) != pattern:
                continue
            thing = str(value_at(content, "after.id")) if cue.frigate else message.topic
            if not (
                _matches(cue, text, content) and (cue.frigate is None or _fits(cue, cue.frigate, content))
            ):
                self._answers.end(name, thing)
                if cue.while_present:
                    self._answered.pop((name, thing), None)
            elif self._answers.is_ready(name, cue) and (cue.frigate is None or self._is_new(name, thing)):
                self._answers.begin(name, cue, thing)

    def _is_new(self, name: str, thing: str) -> bool:
        """Return whether an object is new to a cue, and remember it. Frigate reports one object many times."""
        if (name, thing) in self._answered:
            return False
        self._answered[name, thing] = None
        if len(self._answered) > _EVENTS_REMEMBERED:
            self._answered.popitem(last=False)
        return True


def _matches(cue: Cue, text: str, content: Any) -> bool:
    if cue.payload is not None and text.lower() != cue.payload.lower():
        return False
    return all(_as_text(value_at(content, path)) == wanted.lower() for path, wanted in cue.match.items())


def _fits(cue: Cue, wanted: FrigateEvent, event: Any) -> bool:
    """Return whether one of Frigate's events is of the kind that a cue asks for.

    Frigate often enters an object in a zone only in a later report. A parked car is reported for hours.
    """
    zones = value_at(event, "after.current_zones" if cue.while_present else "after.entered_zones")
    label = value_at(event, "after.label")
    return (
        value_at(event, "type") in ("new", "update")
        and not value_at(event, "after.false_positive")
        and not (cue.while_present and label != "person" and value_at(event, "after.stationary"))
        and wanted.camera in (None, value_at(event, "after.camera"))
        and wanted.takes(label)
        and (wanted.zone is None or (isinstance(zones, list) and wanted.zone in zones))
    )


def _as_text(value: Any) -> str:
    return (value if isinstance(value, str) else json.dumps(value)).lower()
