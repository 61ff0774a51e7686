"""An ONVIF camera's events, from a pull point. They say that something is there, but not where."""

import asyncio
import re
from collections.abc import AsyncGenerator, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from lxml import etree

from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import BadReply, DriverError, Misconfigured, Rejected
from ptzd_drivers.http.client import CameraHttp
from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.requests import Reference
from ptzd_drivers.onvif.session import Session
from ptzd_drivers.onvif.xml import Node

_LABELS = {
    "people": "person",
    "peopledetect": "person",
    "vehicle": "vehicle",
    "vehicledetect": "vehicle",
    "dogcatdetect": "animal",
    "motion": "motion",
    "motionalarm": "motion",
    "objectsinside": "field",
    "crossed": "line",
}
"""By the last part of a topic. Any other topic is its own label."""
_WAIT = 10
_LIFE = "PT120S"
_RENEW_AFTER = 40.0
_LEAST_PAUSE = 0.25
_TO_UNSUBSCRIBE = 1.0


class Event(NamedTuple):
    """A camera's report that something has begun, ended or happened."""

    label: str
    source: str
    """Tells a camera's rules and channels apart."""
    is_on: bool | None
    """None for something that only happens, such as a line being crossed."""


async def events_of(endpoint: Endpoint) -> AsyncGenerator[list[Event]]:
    """Subscribe, and yield the events of each answer. Ends only with a DriverError. Close it to unsubscribe."""
    http = CameraHttp(replace(endpoint, timeout=endpoint.timeout + _WAIT, keep_alive=False))
    session, clock = Session(http), asyncio.get_running_loop().time
    try:
        await _subscribe(session)
        yield []
        renewed_at = clock()
        while True:
            asked_at = clock()
            reply = await session.call(
                names.EVENTS, "PullMessages", Timeout=f"PT{_WAIT}S", MessageLimit="100"
            )
            yield list(_events_in(reply))
            if clock() - renewed_at > _RENEW_AFTER:
                renewed_at = clock()
                with suppress(Rejected):  # on some cameras, pulling is what keeps it alive
                    await session.call(names.NOTIFICATION, "Renew", TerminationTime=_LIFE)
            await asyncio.sleep(asked_at + _LEAST_PAUSE - clock())  # some answer at once, with nothing
    finally:
        try:
            with suppress(DriverError, TimeoutError):
                async with asyncio.timeout(_TO_UNSUBSCRIBE):
                    if session.subscription:  # a camera has room for only a few
                        await session.call(names.NOTIFICATION, "Unsubscribe")
        finally:
            await http.close()


async def _subscribe(session: Session) -> None:
    await session.open()
    if names.EVENTS not in session.addresses:
        raise Misconfigured("the device has no ONVIF events service")
    reply = await session.call(names.EVENTS, "CreatePullPointSubscription", InitialTerminationTime=_LIFE)
    if not (address := (reply / "SubscriptionReference/Address").text):
        raise BadReply("the camera gave no address for its events")
    parameters = reply.all("SubscriptionReference/ReferenceParameters/*")
    session.subscription = Reference(
        address, tuple(etree.tostring(node.element, with_tail=False) for node in parameters)
    )


def _events_in(reply: Node) -> Iterator[Event]:
    for notification in reply.all("NotificationMessage"):
        topic = re.split("[/:]", (notification / "Topic").text.rstrip("/."))[-1].lower()
        message = notification / "Message/Message"
        source = " ".join(item.attribute("Value") for item in message.all("Source/SimpleItem"))
        values = [item.attribute("Value").lower() for item in message.all("Data/SimpleItem")]
        states = [value == "true" for value in values if value in ("true", "false")]
        is_on = False if message.attribute("PropertyOperation") == "Deleted" else next(iter(states), None)
        if is_on is not None or message.attribute("PropertyOperation") != "Initialized":
            yield Event(_LABELS.get(topic, topic), source, is_on)
