import asyncio
from contextlib import asynccontextmanager

import aiomqtt

from ptzd.control.mqtt.broker import Broker


class FlakyBroker(Broker):
    """A real socket cannot follow a virtual clock, so only the client is a stand-in."""

    up = True

    @asynccontextmanager
    async def _new_client(self):
        await self._check()
        yield self

    async def _check(self, *_, **__):
        await asyncio.sleep(0)
        if not self.up:
            raise aiomqtt.MqttError("the broker is down")

    publish = unsubscribe = _check

    async def _catch_up_on_subscriptions(self, _):
        self._unsubscribed.clear()

    async def _receive(self, _):
        await asyncio.Event().wait()
