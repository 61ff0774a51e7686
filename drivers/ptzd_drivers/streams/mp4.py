"""H.264, repackaged for a browser's Media Source player without being decoded."""

import io
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import av

from ptzd_drivers.errors import Unsupported
from ptzd_drivers.streams.packets import Fragment, Header, Packet

_WRITING = {"movflags": "empty_moov+default_base_moof+frag_every_frame", "flush_packets": "1"}


class Repackager:
    """A writer of one fragmented MP4, which must be given packets from a key frame on."""

    def __init__(self, source: av.VideoStream) -> None:
        if (codec := source.codec_context.name) != "h264":
            name = {"hevc": "H.265", "mjpeg": "MJPEG"}.get(codec, codec)
            raise Unsupported(
                f"its stream is {name}, and only H.264 plays in a browser; set stream to one that is"
            )
        self._time_base = source.time_base
        self._written = _Boxes()
        self._waiting: deque[Packet] = deque()
        self._target = av.open(self._written, "w", "mp4", options=_WRITING)
        self._track = self._target.add_stream_from_template(source)

    def add(self, packet: Packet) -> Iterator[Header | Fragment]:
        """Write a packet, and yield any header or fragments that are then complete."""
        copy = av.Packet(packet.content)
        copy.dts, copy.pts, copy.is_keyframe = packet.dts, packet.pts, packet.is_key
        copy.stream = self._track
        if self._time_base:
            copy.time_base = self._time_base
        self._waiting.append(packet)
        self._target.mux_one(copy)
        for kind, content in self._written.take():
            if kind == b"moov":
                yield _header(content)
            else:
                first = self._waiting.popleft()
                yield Fragment(content, first.is_key, first.sent)

    def close(self) -> None:
        """Close the MP4, and ignore any error from FFmpeg."""
        with suppress(av.error.FFmpegError):
            self._target.close()


def _header(content: bytes) -> Header:
    profile = content.index(b"avcC") + 5
    return Header(f"avc1.{content[profile : profile + 3].hex()}", content)


class _Boxes(io.RawIOBase):
    """A file that collects an MP4 as it is written."""

    def __init__(self) -> None:
        self._content = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self._content += content
        return len(content)

    def take(self) -> Iterator[tuple[bytes, bytes]]:
        """Remove and yield each header and fragment that is complete, with the kind of its last box."""
        start = 0
        while len(self._content) >= start + 8:
            end = start + max(8, int.from_bytes(self._content[start : start + 4]))
            if len(self._content) < end:
                return
            kind, start = bytes(self._content[start + 4 : start + 8]), end
            if kind in (b"moov", b"mdat"):
                yield kind, bytes(self._content[:end])
                del self._content[:end]
                start = 0
