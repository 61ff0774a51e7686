"""Finding one whole JPEG in bytes as they arrive, and its size, by its own markers."""

import re

from ptzd_drivers.errors import Unreachable

MOST_PIXELS = 50_000_000
_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_START = b"\xff\xd8\xff"
_END = 0xD9
# In compressed data, FF is followed only by 00, a restart marker or more FF.
_MARKER = re.compile(rb"\xff([^\x00\xd0-\xd7\xff])")
_WITHOUT_LENGTH = (0x01, 0xD8)


def stated_size(jpeg: bytes) -> tuple[int, int] | None:
    """Read the width and the height from its header, without decoding it."""
    place = 2
    while jpeg.startswith(_START) and (marker := _MARKER.search(jpeg, place)):
        kind, after = marker[1][0], marker.end()
        if kind in _FRAME_HEADERS:
            return int.from_bytes(jpeg[after + 5 : after + 7]), int.from_bytes(jpeg[after + 3 : after + 5])
        place = after + (0 if kind in _WITHOUT_LENGTH else int.from_bytes(jpeg[after : after + 2]))
    return None


def refuse_if_absurd(width: int, height: int) -> None:
    """Raise Unreachable if a picture of this size has more than `MOST_PIXELS` pixels."""
    if width * height > MOST_PIXELS:
        raise Unreachable(
            f"its picture is {width}x{height}, which is more than {MOST_PIXELS // 10**6} megapixels"
        )


class JpegScanner:
    """A finder of the first whole JPEG in bytes as they arrive.

    It skips each segment by its length, since one may hold a thumbnail with an end marker of its own.
    """

    def __init__(self) -> None:
        self.received = bytearray()
        self.start = -1
        """Where the picture begins, once it has."""
        self._scanned = 0

    def feed(self, chunk: bytes) -> bytes | None:
        """Take in more bytes, and return the picture once it is complete. Until then, return None."""
        data = self.received
        data += chunk
        if self.start < 0:
            self.start = data.find(_START, max(0, len(data) - len(chunk) - 2))
            if self.start < 0:
                return None
            self._scanned = self.start + 2
        while marker := _MARKER.search(data, self._scanned):
            kind = marker[1][0]
            after = marker.end()
            if kind == _END:
                return bytes(data[self.start : after])
            if len(data) < after + 2:
                return None
            self._scanned = after + (
                0 if kind in _WITHOUT_LENGTH else int.from_bytes(data[after : after + 2])
            )
        self._scanned = max(self._scanned, len(data) - 1)
        return None
