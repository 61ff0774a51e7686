"""A camera's replies, scrubbed of what identifies it, for a bug report."""

import re

from ptzd_drivers.endpoint import Endpoint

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


def scrub(reply: bytes, endpoint: Endpoint) -> bytes:
    text = reply.decode("latin-1")
    for pattern, replacement in _RULES:
        text = re.sub(pattern, replacement, text)
    scrubbed = text.encode("latin-1")
    for private in filter(None, (endpoint.password, endpoint.parts.hostname)):
        scrubbed = scrubbed.replace(private.encode(), b"scrubbed")
    return scrubbed
