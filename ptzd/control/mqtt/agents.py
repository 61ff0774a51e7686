"""One agent of distributed SDMP, which talks to the others through the site's broker."""

import asyncio
from contextlib import suppress

import aiomqtt
from pydantic import TypeAdapter, ValidationError

from ptzd.control.mqtt.client import client_for
from ptzd.errors import Failure
from ptzd.planning.published.sdmp_agents import Agent, Message
from ptzd.site.model.connections import Mqtt

_REPEAT = 0.5
_WIRE = TypeAdapter(Message)


async def negotiate(agent: Agent, settings: Mqtt, site: str, seconds: float) -> int:
    """Exchange an agent's messages with the others until it has finished, and return how many it sent.

    Nothing is retained, so no earlier run can mislead it. Agents start when they like, so each repeats itself.
    One ends only after hearing from all, who have then subscribed, and cannot miss its last word.
    """
    topics = f"ptzd/{site}/sdmp"
    sent = 0
    try:
        async with asyncio.timeout(seconds), client_for(settings) as client:
            await client.subscribe(f"{topics}/+", qos=1)
            news = asyncio.Event()
            listening = asyncio.create_task(_listen(client, agent, news))
            try:
                while True:
                    message = agent.message
                    news.clear()
                    await client.publish(f"{topics}/{message.sender}", _WIRE.dump_json(message), qos=1)
                    sent += 1
                    if message.kept is not None:
                        return sent
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_REPEAT):
                            await news.wait()
            finally:
                listening.cancel()
                await asyncio.gather(listening, return_exceptions=True)
    except aiomqtt.MqttError as error:
        raise Failure(f"the broker at {settings.host} cannot be used: {error}") from None
    except TimeoutError:
        raise Failure(
            f"still waiting for {', '.join(agent.waits_for)} after {seconds:g} s; start one agent for each camera"
        ) from None


async def _listen(client: aiomqtt.Client, agent: Agent, news: asyncio.Event) -> None:
    async for received in client.messages:
        with suppress(ValidationError):
            if not received.retain and agent.receive(_WIRE.validate_json(received.payload)):
                news.set()
