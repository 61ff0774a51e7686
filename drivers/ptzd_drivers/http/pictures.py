"""Fetching one picture over a connection of its own.

Cameras send header lines that are no headers, lengths that are wrong and streams that never end, and HTTP libraries
rightly refuse those. So this reads only the headers that it needs, and takes the picture's end from the JPEG itself.
"""

import asyncio
import hashlib
import re
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass, field

from yarl import URL

from ptzd_drivers.errors import Unreachable
from ptzd_drivers.http.jpeg import JpegScanner
from ptzd_drivers.http.wire import (
    connect_error,
    fingerprint_in,
    other_fingerprint,
    tls_context,
    translate,
)

_LIMIT = 16 << 20
_LONGEST_PREAMBLE = 8 << 10
_MOST_HEADERS = 200
_STATUS_LINE = re.compile(rb"\s*HTTP/\S+\s+(\d{3})")


@dataclass
class PictureReply:
    """What has arrived so far in answer to a request for a picture."""

    status: int = 0
    headers: list[tuple[str, str]] = field(default_factory=list)
    jpeg: bytes | None = None
    transcript: bytes = b""
    """All that came before the picture, or in its place."""

    def header(self, name: str) -> list[str]:
        """List the values of a header, whose name must be given in lower case."""
        return [value for key, value in self.headers if key == name]


async def fetch(url: URL, authorization: str | None, certificate: str | None, reply: PictureReply) -> None:
    """Request a picture, and fill in `reply` as far as the answer gets."""
    reader, writer = await _connect(url, certificate)
    lines = [f"GET {url.raw_path_qs} HTTP/1.1", f"Host: {url.host_port_subcomponent}", "User-Agent: ptzd"]
    lines += ["Accept: */*", "Connection: close"]
    if authorization:
        lines.append(f"Authorization: {authorization}")
    try:
        writer.write("\r\n".join([*lines, "", ""]).encode(errors="surrogateescape"))
        await _read_head(reader, reply)
        if reply.status == 200:
            await _read_picture(reader, reply)
    except (OSError, EOFError, ValueError) as error:
        raise translate(error) from None
    finally:
        writer.transport.abort()


async def _connect(url: URL, certificate: str | None) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    tls = tls_context(certificate) if url.scheme == "https" else None
    try:
        reader, writer = await asyncio.open_connection(url.raw_host, url.port, ssl=tls)
    except (OSError, ValueError) as error:
        raise connect_error(error, url.host, url.port) from None
    if tls and (wanted := fingerprint_in(certificate)):
        offered = hashlib.sha256(writer.get_extra_info("ssl_object").getpeercert(binary_form=True)).digest()
        if offered != wanted:
            writer.transport.abort()
            raise other_fingerprint(offered)
    return reader, writer


async def _read_head(reader: asyncio.StreamReader, reply: PictureReply) -> None:
    reply.transcript = await reader.readuntil()
    if not (status := _STATUS_LINE.match(reply.transcript)):
        raise ValueError("no status line")
    reply.status = int(status[1])
    for _ in range(_MOST_HEADERS):
        line = await reader.readline()
        reply.transcript += line[:1000]
        if not line.strip():
            return
        name, _, value = line.decode(errors="surrogateescape").partition(":")
        reply.headers.append((name.strip().lower(), "".join(c for c in value if c >= " ").strip()))
    raise ValueError("no end to the headers")


async def _read_picture(reader: asyncio.StreamReader, reply: PictureReply) -> None:
    scanner = JpegScanner()
    is_text = "".join(reply.header("content-type")).lower().startswith("text")
    stated = next((int(length) for length in reply.header("content-length") if length.isdecimal()), None)
    async with aclosing(
        _body(reader, "chunked" in "".join(reply.header("transfer-encoding")).lower())
    ) as body:
        async for chunk in body:
            if jpeg := scanner.feed(chunk):
                reply.jpeg = jpeg
                return
            size = len(scanner.received)
            if size > _LIMIT:
                raise Unreachable(f"the reply is larger than {_LIMIT >> 20} MB")
            if scanner.start < 0 and (size > _LONGEST_PREAMBLE or (is_text and size == stated)):
                break
    if scanner.start >= 0:
        raise EOFError
    reply.transcript += scanner.received[:_LONGEST_PREAMBLE]


async def _body(reader: asyncio.StreamReader, chunked: bool) -> AsyncGenerator[bytes, None]:
    if not chunked:
        while chunk := await reader.read(1 << 16):
            yield chunk
        return
    while left := int((await reader.readuntil()).partition(b";")[0], 16):
        while left > 0:
            yield (chunk := await reader.readexactly(min(left, 1 << 16)))
            left -= len(chunk)
        await reader.readline()
