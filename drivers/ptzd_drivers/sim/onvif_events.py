"""The simulated ONVIF camera's pull point."""

import asyncio
import re
from contextlib import suppress
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.xml import Node
from ptzd_drivers.sim.onvif_replies import fields, tag

_TOPICS = {"xmlns:tns1": "http://www.onvif.org/ver10/topics"}
_DIALECT = "http://www.onvif.org/ver10/tev/topicExpression/ConcreteSet"


class PullPoint:
    """The event subscriptions of a simulated ONVIF camera.

    Like an Axis, it tells its subscriptions apart by a parameter that each call must repeat.
    """

    def __init__(self) -> None:
        self.subscriptions: dict[str, asyncio.Queue[str]] = {}
        self._count = 0

    def publish(self, topic: str, time: datetime, **data: str) -> None:
        """Queue an event for every subscription, with `data` as its items."""
        items = (tag("tt:SimpleItem", Name=name, Value=value) for name, value in data.items())
        source = tag("tt:Source", tag("tt:SimpleItem", Name="Source", Value="000"))
        content = tag(
            "tt:Message",
            source,
            tag("tt:Data", *items),
            UtcTime=time.isoformat(),
            PropertyOperation="Changed",
        )
        about = tag("wsnt:Topic", escape(f"tns1:{topic}"), Dialect=_DIALECT, **_TOPICS)
        for queue in self.subscriptions.values():
            queue.put_nowait(tag("wsnt:NotificationMessage", about, tag("wsnt:Message", content)))

    async def answer(self, call: Node, header: Node, address: str, time: datetime) -> str | None:
        """Return the content of the reply. None if there is no such subscription."""
        times = {
            "CurrentTime": time.isoformat(),
            "TerminationTime": (time + timedelta(minutes=2)).isoformat(),
        }
        if call.name == "CreatePullPointSubscription":
            self._count += 1
            self.subscriptions[str(self._count)] = asyncio.Queue()
            number = tag("SubscriptionId", self._count, xmlns="urn:ptzd:sim")
            parts = fields("wsa", Address=address), tag("wsa:ReferenceParameters", number)
            return tag("tev:SubscriptionReference", *parts, **{"xmlns:wsa": names.ADDRESSING}) + fields(
                "wsnt", **times
            )
        if (queue := self.subscriptions.get(number := (header / "SubscriptionId").text)) is None:
            return None
        if call.name == "Unsubscribe":
            del self.subscriptions[number]
            return ""
        if call.name == "Renew":
            return fields("wsnt", TerminationTime=times["TerminationTime"])
        messages = []
        with suppress(TimeoutError):
            async with asyncio.timeout(min(1, int(re.sub(r"\D", "", (call / "Timeout").text) or 1))):
                messages.append(await queue.get())
        messages += [queue.get_nowait() for _ in range(queue.qsize())]
        return fields("tev", **times) + "".join(messages)
