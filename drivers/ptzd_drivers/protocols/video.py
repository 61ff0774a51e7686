"""A camera's H.264 stream, repackaged for a browser's Media Source player without being decoded."""

import io
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ptzd_drivers.errors import LoginRefused, Unreachable, Unsupported
from ptzd_drivers.protocols.stream import with_login

_DEADLINES = (10.0, 5.0)
"""Seconds to open it, and for each frame."""
_READING = {"rtsp_transport": "tcp", "allowed_media_types": "video", "analyzeduration": "500000"}
_WRITING = {"movflags": "empty_moov+default_base_moof+frag_every_frame", "flush_packets": "1"}


@dataclass(frozen=True)
class Header:
    codec: str
    """As RFC 6381 has it."""
    content: bytes


@dataclass(frozen=True)
class Fragment:
    """One frame."""

    content: bytes
    is_key: bool
    sent: float
    """On the monotonic clock: when it would have come, had nothing held it up more than the quickest frame."""


def read_video(
    url: str, username: str, password: str, wanted: Callable[[], bool]
) -> Iterator[Header | Fragment]:
    """Blocks, so run it in a thread. Fails only with a DriverError, which never quotes the address."""
    try:
        import av
    except ImportError:
        raise Unsupported("live video needs an extra: pip install 'ptzd[video]'") from None
    try:
        with av.open(with_login(url, username, password), options=_READING, timeout=_DEADLINES) as source:
            if not source.streams.video:
                raise Unsupported("its stream has no video")
            if (codec := source.streams.video[0].codec_context.name) != "h264":
                name = {"hevc": "H.265", "mjpeg": "MJPEG"}.get(codec, codec)
                raise Unsupported(
                    f"its stream is {name}, and only H.264 plays in a browser; set stream to one that is"
                )
            yield from _repackaged(source, wanted)
    except (av.error.HTTPUnauthorizedError, av.error.HTTPForbiddenError):
        raise LoginRefused("its stream refused the login") from None
    except (av.error.FFmpegError, OSError, ValueError):
        raise Unreachable("its stream does not answer") from None


def _repackaged(source: Any, wanted: Callable[[], bool]) -> Iterator[Header | Fragment]:
    import av

    written = _Boxes()
    waiting: deque[tuple[bool, float]] = deque()
    lag, latest = float("inf"), None
    with av.open(written, "w", "mp4", options=_WRITING) as target:
        track = target.add_stream_from_template(source.streams.video[0])
        for packet in source.demux(video=0):
            if not wanted():
                return
            if not packet.size or (latest is None and not packet.is_keyframe):
                continue
            # Cameras leave out times, and repeat them, which the format forbids.
            lead = max(0, packet.pts - packet.dts) if None not in (packet.pts, packet.dts) else 0
            packet.dts = latest = max(packet.dts or 0, 0 if latest is None else latest + 1)
            packet.pts = latest + lead
            seconds = float(latest * packet.time_base)
            lag = min(lag + 1e-4, time.monotonic() - seconds)  # the camera's clock may run slow
            waiting.append((packet.is_keyframe, seconds + lag))
            packet.stream = track
            target.mux_one(packet)
            for kind, content in written.take():
                yield _header(content) if kind == b"moov" else Fragment(content, *waiting.popleft())


def _header(content: bytes) -> Header:
    profile = content.index(b"avcC") + 5
    return Header(f"avc1.{content[profile : profile + 3].hex()}", content)


class _Boxes(io.RawIOBase):
    """Takes an MP4 as it is written."""

    def __init__(self) -> None:
        self._content = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self._content += content
        return len(content)

    def take(self) -> Iterator[tuple[bytes, bytes]]:
        """Each header and each fragment that is complete, with the kind of its last box."""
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
