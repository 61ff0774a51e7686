"""One connection to a stream. A thread reads it without decoding, and keeps the frames since the last key frame."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from urllib.parse import quote

import av

from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import DriverError, LoginRefused, Unreachable, Unsupported
from ptzd_drivers.http.jpeg import refuse_if_absurd
from ptzd_drivers.streams.mp4 import Repackager
from ptzd_drivers.streams.packets import Clip, Fragment, Header, Packet
from ptzd_drivers.streams.relay import Relay

_DEADLINES = (12.0, 5.0)
"""Seconds to open it, and for each frame."""
_MOST_KEPT = 32 << 20
_READING = {"rtsp_transport": "tcp", "allowed_media_types": "video", "analyzeduration": "500000"}
Listener = Callable[[Header | Fragment | DriverError], None]
"""It is called in the session's thread. An error is the last that it gets."""


class Session:
    """One connection to a stream, read by a thread of its own.

    It runs for as long as it has a listener, or until `wanted_until` on the monotonic clock.
    """

    def __init__(self, url: str, login: Endpoint, wanted_until: float) -> None:
        self.wanted_until = wanted_until
        self.listener: Listener | None = None
        self.error: DriverError | None = None
        self.ended = threading.Event()
        self.arrived_at = -math.inf
        """Of the latest frame that can be decoded."""
        self._url = url
        self._login = login
        self._start = Clip("", "", None, ())
        self._packets: list[Packet] = []
        self._size = 0
        self._lock = threading.Lock()
        self._served: tuple[Listener, Repackager] | None = None
        threading.Thread(target=self._run, daemon=True).start()

    def clip(self) -> Clip:
        """Return the frames from the last key frame up to now."""
        with self._lock:
            start = self._start
            return Clip(
                start.group, start.codec, start.extradata, tuple(packet.content for packet in self._packets)
            )

    def _run(self) -> None:
        relay = None
        try:
            with ExitStack() as stack:
                if self._url.startswith("rtsp"):
                    relay = stack.enter_context(Relay(self._url, self._login))
                url = relay.local_url if relay else _with_login(self._url, self._login)
                source = stack.enter_context(av.open(url, options=_READING, timeout=_DEADLINES))
                stack.callback(self._stop_serving)
                self._read(source)
        except DriverError as error:
            self.error = error
        except (av.error.HTTPUnauthorizedError, av.error.HTTPForbiddenError):
            self.error = LoginRefused("its stream refused the login")
        except Exception:  # FFmpeg's own messages quote the address
            self.error = (relay and relay.error) or Unreachable("its stream does not answer")
        self.ended.set()

    def _read(self, source: av.container.InputContainer) -> None:
        if not source.streams.video:
            raise Unsupported("its stream has no video")
        video = source.streams.video[0]
        refuse_if_absurd(video.codec_context.width, video.codec_context.height)
        for packet in _packets(source):
            if self.listener is None and time.monotonic() > self.wanted_until:
                return
            self._keep(packet, video)
            self._serve(packet, video)
        raise Unreachable("its stream has ended")

    def _keep(self, packet: Packet, video: av.VideoStream) -> None:
        with self._lock:
            if packet.is_key:
                codec = video.codec_context
                self._start = Clip(secrets.token_hex(8), codec.name, codec.extradata, ())
                self._packets, self._size = [], 0
            self._size += len(packet.content)
            if self._size > _MOST_KEPT:
                self._packets = []
            elif packet.is_key or self._packets:
                self._packets.append(packet)
                self.arrived_at = time.monotonic()

    def _serve(self, packet: Packet, video: av.VideoStream) -> None:
        """Pass a packet on to the listener. A new listener starts at the last key frame."""
        listener, packets = self.listener, [packet]
        if self._served and self._served[0] is not listener:
            self._stop_serving()
        if listener is None or not (self._served or self._packets):
            return
        if self._served is None:
            try:
                self._served, packets = (listener, Repackager(video)), self._packets
            except Unsupported as error:
                self.listener = None
                listener(error)
                return
        for waiting in packets:
            for message in self._served[1].add(waiting):
                listener(message)

    def _stop_serving(self) -> None:
        if self._served:
            self._served[1].close()
        self._served = None


def _packets(source: av.container.InputContainer) -> Iterator[Packet]:
    lag, dts = math.inf, -1
    for packet in source.demux(video=0):
        if packet.size:
            # Cameras leave out times, and repeat them, which an MP4 forbids.
            lead = 0 if packet.pts is None or packet.dts is None else max(0, packet.pts - packet.dts)
            dts = max(packet.dts or 0, dts + 1)
            seconds = float(dts * packet.time_base)
            lag = min(lag + 1e-4, time.monotonic() - seconds)  # the camera's clock may run slow
            yield Packet(bytes(packet), packet.is_keyframe, dts, dts + lead, seconds + lag)


def _with_login(url: str, login: Endpoint) -> str:
    scheme, _, place = url.partition("://")
    secret = f"{quote(login.username, safe='')}:{quote(login.password, safe='')}@" if login.username else ""
    return f"{scheme}://{secret}{place}"
