"""Keeping a site's `status` true while its daemons take over from each other."""

import asyncio
import json
from contextlib import suppress

import aiomqtt

from ptzd.control.mqtt.broker import Broker, Message
from ptzd.control.mqtt.client import client_for
from ptzd.errors import BadInput
from ptzd.site.model.connections import Mqtt

_TO_TAKE_OVER = 4.0
_DEADLINE = 6.0


def contradict_late_wills(broker: Broker) -> None:
    """Publish `online` again whenever something else marks the site as offline.

    Bridged brokers do not end each other's sessions, so a dead node's last-will message can arrive after its
    successor has started.
    """
    topic = f"{broker.prefix}/status"

    def contradict(message: Message) -> None:
        if message.payload == b"offline" and not message.retained:
            broker.send_now(topic, "online", retain=True)

    broker.subscribe(topic, contradict)


async def mark_offline_unless_succeeded(settings: Mqtt, prefix: str, term: str) -> None:
    """Mark the site as offline, unless another node's term shows on the broker within a few seconds.

    Call this after a node has left the site `online` for a successor, which may never reach the broker.
    """
    with suppress(aiomqtt.MqttError, BadInput, ValueError, TimeoutError):
        async with asyncio.timeout(_DEADLINE), client_for(settings) as client:
            await client.subscribe(f"{prefix}/mode")
            with suppress(TimeoutError):
                async with asyncio.timeout(_TO_TAKE_OVER):
                    async for message in client.messages:
                        with suppress(ValueError, AttributeError):
                            if json.loads(message.payload).get("term") != term:
                                return
            await client.publish(f"{prefix}/status", "offline", qos=1, retain=True)
