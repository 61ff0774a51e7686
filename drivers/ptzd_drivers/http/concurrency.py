"""Finding out whether a camera answers commands while it serves a picture."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_MARGIN = 0.2
"""Seconds of difference that chance does not explain."""


@dataclass
class Download:
    """One connection for a picture, and the first command that was sent while it was open."""

    began: float
    ended: asyncio.Future[float] = field(default_factory=asyncio.Future)
    command: tuple[float, float] | None = None
    """When that was sent, and when it was answered."""


class Concurrency:
    """Evidence of whether a camera serves one request at a time, from the timing of its answers."""

    def __init__(self, picture_timeout: float) -> None:
        self.one_at_a_time: bool | None = None
        """None until a command and a slow picture have met."""
        self.download: Download | None = None
        """The one under way."""
        self._usual_answer = 0.0
        self._picture_allowance = picture_timeout

    @contextmanager
    def downloading(self) -> Iterator[Download]:
        """Mark a picture as under way for the length of the block."""
        self.download = download = Download(_now())
        try:
            yield download
        finally:
            self.download = None
            download.ended.set_result(_now())
            self._judge(download)

    def time_left(self, download: Download) -> float:
        """Return the seconds for which a download may yet keep the camera busy."""
        return max(0.0, download.began + self._picture_allowance - _now())

    def note_picture(self, download: Download) -> None:
        """Allow later pictures twice the time that this finished one took."""
        self._picture_allowance = 2 * (download.ended.result() - download.began)

    def note_answer(self, sent: float, during: Download | None) -> None:
        """Note that a command is answered now. `during` is the download that was open when it was sent."""
        if during is None:
            self._usual_answer += (_now() - sent - self._usual_answer) / 4
        elif during.command is None:
            during.command = (sent, _now())
            self._judge(during)

    def _judge(self, download: Download) -> None:
        if not (download.command and download.ended.done()):
            return
        (sent, answered), ended = download.command, download.ended.result()
        if answered < ended - _MARGIN:
            self.one_at_a_time = False
        elif ended - sent > 2 * self._usual_answer + _MARGIN:
            self.one_at_a_time = True


def _now() -> float:
    return asyncio.get_running_loop().time()
