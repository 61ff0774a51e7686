"""Keeping messages under the broker's limit. A broker drops a client that exceeds it, which marks the site offline."""

import base64
import json
from contextlib import suppress
from typing import Any

from ptzd.errors import Failure
from ptzd.runtime.pictures.resizing import fitted
from ptzd.runtime.worker import Worker
from ptzd.site.model.connections import Mqtt

_FOR_THE_TOPIC = 1024
_HEADER = 16
_SHORT = 1000


async def picture_for(settings: Mqtt, worker: Worker, jpeg: bytes, room: int | None = None) -> bytes:
    """Give a picture the size and quality that the user has chosen, and less if it must. Raises Failure."""
    room = settings.max_bytes - _FOR_THE_TOPIC if room is None else room
    if len(jpeg) <= room and not (settings.picture_width or settings.picture_quality):
        return jpeg
    smaller = await worker.run(fitted, jpeg, settings.picture_width, settings.picture_quality, room)
    if len(smaller) > room:
        raise Failure("the picture cannot be made small enough for mqtt.max_bytes")
    return smaller


async def fit_reply(settings: Mqtt, worker: Worker, body: dict[str, Any]) -> None:
    """Shrink the picture in a reply to `snapshot`, in place, as `picture_for` does.

    If that fails, the reply will say that it is too large.
    """
    text = body["data"]["jpeg"]
    room = (settings.max_bytes - _FOR_THE_TOPIC - len(json.dumps(body)) + len(text)) * 3 // 4
    with suppress(Failure):
        jpeg = await picture_for(settings, worker, base64.b64decode(text), max(room, 1))
        body["data"]["jpeg"] = base64.b64encode(jpeg).decode()


def within(limit: int, topic: str, payload: str | bytes) -> str | bytes:
    """Return the very same payload if it fits. JSON loses its largest fields, and lists them under `left_out`."""
    room = limit - len(topic.encode()) - _HEADER
    if 4 * len(payload) <= room or len(payload.encode() if isinstance(payload, str) else payload) <= room:
        return payload
    with suppress(ValueError, AttributeError):
        fields: dict[str, Any] = json.loads(payload)
        sizes = {key: len(json.dumps(value)) + len(json.dumps(key)) + 4 for key, value in fields.items()}
        left_out = []
        while sizes and sum(sizes.values()) > room - _SHORT:
            left_out.append(largest := max(sizes, key=sizes.__getitem__))
            del sizes[largest], fields[largest]
        if fields.get("status") == "ok":
            fields |= {
                "status": "error",
                "error": "it was done, but its reply is larger than mqtt.max_bytes; use HTTP",
            }
        return json.dumps(fields | {"left_out": [key[:40] for key in left_out[:10]]})
    return ""
