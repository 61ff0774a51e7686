"""Fresh frames from an RTSP or MJPEG stream.

A decoder hands out stale frames after any pause, so a thread reads on and keeps only the latest.
"""

import asyncio
import os
import threading
import time
from typing import Any
from urllib.parse import quote

from ptzd_drivers.errors import Unreachable

_DEADLINE = 10.0
IDLE = 15.0
"""Seconds with no one asking after which the stream is let go."""
_IN_THE_PIPE = 0.6
"""Seconds by which an encoder and the network may delay a frame."""


def with_login(url: str, username: str, password: str) -> str:
    scheme, _, place = url.partition("://")
    login = f"{quote(username, safe='')}:{quote(password, safe='')}@" if username else ""
    return f"{scheme}://{login}{place}"


class Stream:
    def __init__(self, url: str, username: str = "", password: str = "") -> None:
        self._url = with_login(url, username, password)
        self._latest: tuple[float, Any] = (0.0, None)
        self._asked = 0.0
        self._closed = threading.Event()
        self._reader: threading.Thread | None = None

    async def snapshot(self) -> bytes:
        """A JPEG of a frame taken after this call began."""
        import cv2

        asked = time.monotonic()
        let_go = asked > self._asked + IDLE
        self._asked = asked
        if self._reader is None or let_go or not self._reader.is_alive():
            self._reader = threading.Thread(target=self._read, daemon=True)
            self._reader.start()
        while self._latest[0] < asked + _IN_THE_PIPE:
            if not self._reader.is_alive() or time.monotonic() > asked + _DEADLINE:
                raise Unreachable("the stream gave no picture; check its address, and the login")
            await asyncio.sleep(0.02)
        return cv2.imencode(".jpg", self._latest[1], [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()

    async def close(self) -> None:
        self._closed.set()
        if self._reader:
            await asyncio.to_thread(self._reader.join, _DEADLINE)

    def _read(self) -> None:
        import cv2

        # Their messages quote the URL, login and all.
        os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"
        os.environ.setdefault("OPENCV_FFMPEG_CAPTURE_OPTIONS", "rtsp_transport;tcp|analyzeduration;500000")
        cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
        milliseconds = int(1000 * _DEADLINE)
        deadlines = [
            cv2.CAP_PROP_OPEN_TIMEOUT_MSEC,
            milliseconds,
            cv2.CAP_PROP_READ_TIMEOUT_MSEC,
            milliseconds,
        ]
        capture = cv2.VideoCapture(self._url, cv2.CAP_FFMPEG, deadlines)
        try:
            while self._is_wanted() and (read := capture.read())[0]:
                self._latest = (time.monotonic(), read[1])
        finally:
            capture.release()

    def _is_wanted(self) -> bool:
        replaced = self._reader is not threading.current_thread()
        return not (self._closed.is_set() or replaced or time.monotonic() > self._asked + IDLE)
