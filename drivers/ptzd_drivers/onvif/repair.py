"""Mending the XML that firmware writes by hand."""

import codecs
import re
from contextlib import suppress

_DECLARED_ENCODING = re.compile(rb"""encoding=["']([\w-]{1,30})""")
_ENVELOPE = re.compile(r"<((?:[\w.-]{1,60}:)?Envelope)\b[^<>]*")
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_AMPERSAND = re.compile(r"&(?:#(\d{1,7});|#x([\da-fA-F]{1,6});|(amp;|lt;|gt;|quot;|apos;))?")
_PREFIX = re.compile(r"(?:<|\s(?=[\w.-]{1,60}:[\w.-]{1,60}\s?=))([A-Za-z_][A-Za-z0-9_.-]{0,59}):")
_MOST_PREFIXES = 200


def repaired_envelope(document: bytes) -> bytes | None:
    """Return the SOAP envelope with its common faults mended, or None if there is no whole envelope.

    What stands outside the envelope is dropped, and with that every entity.
    """
    text = _ILLEGAL.sub("", _decoded(document))
    opening = _ENVELOPE.search(text)
    if opening is None or (end := text.rfind(f"</{opening[1]}>")) < opening.end():
        return None
    used = set(_PREFIX.findall(text, opening.start(), end)) - {"xml", "xmlns"}
    declared = set(re.findall(r"xmlns:([\w.-]+)", opening[0]))
    missing = "".join(
        f' xmlns:{prefix}="urn:undeclared:{prefix}"' for prefix in sorted(used - declared)[:_MOST_PREFIXES]
    )
    whole = f"{opening[0]}{missing}{text[opening.end() : end]}</{opening[1]}>"
    return _AMPERSAND.sub(_reference, whole).encode()


def _decoded(document: bytes) -> str:
    """Decode a document. Its declared encoding is believed only where the bytes are not UTF-8."""
    if document.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return document.decode("utf-16", "replace")
    declared = [name.decode() for name in _DECLARED_ENCODING.findall(document[:200])]
    for encoding in ("utf-8", *declared):
        with suppress(LookupError, ValueError):
            if "Envelope" in (text := document.decode(encoding)):
                return text
    # Most of it may yet be UTF-8, so only the stray bytes are read as Latin-1.
    stray = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}
    return document.decode("utf-8", "surrogateescape").translate(stray)


def _reference(match: re.Match[str]) -> str:
    decimal, hexadecimal, name = match.groups()
    if not (decimal or hexadecimal):
        return match[0] if name else "&amp;"
    code = int(decimal) if decimal else int(hexadecimal, 16)
    return "" if code > 0x10FFFF or _ILLEGAL.match(chr(code)) else match[0]
