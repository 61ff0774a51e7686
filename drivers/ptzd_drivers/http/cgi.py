"""Plain CGI calls, as Axis and D-Link cameras take them."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import urlencode

from ptzd_drivers.errors import Forbidden, LoginRefused, Rejected, Unreachable, during
from ptzd_drivers.http.client import CameraHttp, Reply
from ptzd_drivers.http.wire import LOGIN_ADVICE

_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_MOST_CONTROL_BYTES = 0.05
"""The share of a reply beyond which it is no text with a few stray bytes."""


async def call_cgi(
    http: CameraHttp, path: str, fields: Mapping[str, object] | None = None, *, post: bool = False
) -> str:
    """Call a CGI script, and return its text without control bytes. Raise DriverError if it fails."""
    query = {key: str(value) for key, value in (fields or {}).items()}
    topic = [query[key] for key in ("query", "group", "command") if key in query]
    name = "-".join([path.rpartition("/")[2], *topic])
    with during(name):
        reply = await (
            http.request(name, path, body=urlencode(query).encode())
            if post
            else http.request(name, path, query)
        )
        try:
            _require_text(reply)
        except (Rejected, Unreachable):
            http.record_failure(name, reply.body)
            raise
    http.record(f"{name}.txt", reply.body)
    return replace(reply, body=_BINARY.sub(b"", reply.body)).text


def _require_text(reply: Reply) -> None:
    if reply.status == 401:
        raise LoginRefused(LOGIN_ADVICE)
    if reply.status in (502, 503, 504):
        raise Unreachable(f"the camera answered HTTP {reply.status}")
    if reply.status not in (200, 204):
        error = Forbidden if reply.status == 403 else Rejected
        raise error(f"the camera answered HTTP {reply.status}; check the url and the account's rights")
    if len(_BINARY.findall(reply.body.rstrip(b"\0"))) > 2 + _MOST_CONTROL_BYTES * len(reply.body):
        raise Unreachable("the reply is not text")


def key_values(text: str) -> dict[str, str]:
    """Parse lines of `key=value`, and skip any other lines."""
    pairs = (line.partition("=") for line in text.splitlines())
    return {key.strip(): value.strip() for key, equals, value in pairs if equals}


def finite(values: Mapping[str, str], key: str) -> float | None:
    """Return the value of a key as a number, or None if it is missing or not a finite number."""
    try:
        number = float(values[key])
    except (KeyError, ValueError):
        return None
    return number if math.isfinite(number) else None


def span(values: Mapping[str, str], low_key: str, high_key: str) -> tuple[float, float] | None:
    """Return the range that two keys give, or None if an end is missing or they are out of order."""
    low, high = finite(values, low_key), finite(values, high_key)
    return (low, high) if low is not None and high is not None and low <= high else None
