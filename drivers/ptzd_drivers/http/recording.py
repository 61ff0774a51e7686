"""A camera's replies, scrubbed of what identifies it, for a bug report or a test."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from ptzd_drivers.driver import Abilities
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.head import Head

MANIFEST = "recording.json"
VERSION = 1
_NOT_STATED = ("serial", "channels", "units", "warnings")
"""Abilities that hold the owner's names, or that follow from what the driver was told."""
_PRIVATE = (
    r"[\w.]*(?:serial|hardwareid|password|passwd|nonce|username|hostname|macaddr|hwaddress|location|name)\w*"
)
_STANDARD_HOSTS = r"(?:www\.onvif\.org|www\.w3\.org|schemas\.xmlsoap\.org|docs\.oasis-open\.org)/"
_RULES = [
    (r"(?s)<((?:[\w-]+:)?Header)\b[^>]*(?<!/)>.*?</\1>", ""),
    (rf"(?<!xmlns=\")\b(https?|rtsp)://(?!{_STANDARD_HOSTS})[^/<\s\"]+(?![^<]*>)", r"\1://camera.invalid"),
    (r"(?i)\b(user|username|pwd|pass|password|token|auth)=[^&<\s\"]+", r"\1=scrubbed"),
    (r"\b(?:\d{1,3}\.){3}\d{1,3}\b", "192.0.2.1"),
    (r"(?i)\b(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}\b", "00:00:00:00:00:00"),
    (rf"(?i)(<(?:[\w-]+:)?(?!Namespace){_PRIVATE}(?:\s[^>]*)?>)[^<]+", r"\1scrubbed"),
    (rf"(?im)^((?!.*Prod){_PRIVATE}|presetposno\d+|presets)=[^\r\n]*", r"\1=scrubbed"),
]


def recording_of(
    replies: Mapping[str, bytes], endpoint: Endpoint, head: Head, abilities: Abilities | None
) -> dict[str, bytes]:
    """Return a recording's files by name: the scrubbed replies, and a manifest of how ptzd read them.

    `head` is what the driver was told. `abilities` is None if connecting failed.
    """
    if abilities:
        model = scrub(abilities.model.replace("***", "scrubbed").encode(), endpoint)
        abilities = replace(abilities, model=model.decode(errors="replace"))
    manifest = {
        "version": VERSION,
        "scheme": endpoint.parts.scheme,
        "channel": endpoint.channel,
        "dialect": endpoint.dialect,
        "head": {key: value for key, value in asdict(head).items() if value != math.inf},
        "abilities": abilities and stated_abilities(abilities),
    }
    files = {name: scrub(reply, endpoint) for name, reply in replies.items()}
    return files | {MANIFEST: json.dumps(manifest, indent=1).encode() + b"\n"}


def stated_abilities(abilities: Abilities) -> dict[str, Any]:
    """Return what a camera says that it can do, as JSON that does not identify it."""
    stated = {key: value for key, value in asdict(abilities).items() if key not in _NOT_STATED}
    return dict(json.loads(json.dumps(stated), parse_constant=str))


def scrub(reply: bytes, endpoint: Endpoint) -> bytes:
    """Replace the logins, addresses, serial numbers and names in a reply."""
    text = reply.decode("latin-1")
    for pattern, replacement in _RULES:
        text = re.sub(pattern, replacement, text)
    scrubbed = text.encode("latin-1")
    for private in filter(None, (endpoint.password, endpoint.parts.hostname)):
        scrubbed = scrubbed.replace(private.encode(), b"scrubbed")
    return scrubbed
