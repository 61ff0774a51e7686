"""Where one camera's pictures come from: its snapshots, or else its one stream."""

import asyncio
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from ptzd.runtime.pictures.resizing import stretched
from ptzd.runtime.worker import InThread, Worker
from ptzd.site.model.camera import Camera
from ptzd.site.model.secrets import expand
from ptzd_drivers import Abilities, Driver, DriverError, Endpoint, Rejected, Unsupported
from ptzd_drivers.errors import BEHIND_FORWARDING
from ptzd_drivers.http.jpeg import refuse_if_absurd, stated_size
from ptzd_drivers.streams.packets import Clip
from ptzd_drivers.streams.stream import Stream

Size = tuple[int, int]
_IDLE = 15.0
_OF_ANALOGUE_VIDEO = {(width, height) for width in (704, 720, 960) for height in (480, 576)} | {
    (352, 240),
    (352, 288),
}


@dataclass(frozen=True)
class Frame:
    """A JPEG as it comes from a camera's snapshot or stream."""

    jpeg: bytes
    group: str | None = None
    """Frames of a stream that are made from one key frame may be alike to the last bit."""


def is_same_shape(first: Size, second: Size) -> bool:
    """Return whether two sizes have the same aspect ratio, to within 2%."""
    return abs(first[0] / first[1] / (second[0] / second[1]) - 1) <= 0.02


def may_be_squeezed(size: Size) -> bool:
    """Return whether this is a size of analogue video, into which cameras squeeze any shape."""
    return size in _OF_ANALOGUE_VIDEO


class Source:
    """The source of one camera's pictures, which owns the camera's stream.

    It fails only with a DriverError, or with the worker's Failure.
    """

    def __init__(
        self, driver: Driver, login: Endpoint, stream: str | None = None, shape: Size | None = None
    ) -> None:
        """Set up the source, without opening the stream yet.

        `shape` is the resolution in the site file. With none, the camera's own word is taken.
        """
        self.abilities = Abilities(snapshot=True)
        """Set this whenever the driver has connected."""
        self.worker: Worker = InThread()
        self.idle = _IDLE
        """Seconds after the last picture for which the stream stays open."""
        self.shares_its_host = False
        self.was_stretched = False
        self._driver = driver
        self._login = login
        self._given_address = stream
        self._shape = shape
        self._stream: Stream | None = None
        self._finding = asyncio.Lock()
        self._snapshots_work: bool | None = None

    @classmethod
    def of(cls, driver: Driver, camera: Camera) -> Self:
        """Build a source from a camera's settings in the site file."""
        stream = expand(camera.stream) if camera.stream else None
        return cls(driver, camera.endpoint(), stream, None if camera.presets else camera.resolution)

    @property
    def uses_stream(self) -> bool:
        """Whether pictures come from the stream, because one is set or snapshots do not work."""
        return bool(self._given_address) or not self.abilities.snapshot or self._snapshots_work is False

    @property
    def blocks_moves(self) -> bool:
        """Whether the camera takes no moves while it gives a picture."""
        return not self.uses_stream and self._driver.one_at_a_time

    async def get_ready(self) -> None:
        """Do what would make the next picture slow, which is to open a stream and wait for a key frame."""
        if self.uses_stream:
            await (await self.stream()).get_ready()

    async def frame(self) -> Frame:
        """Return a picture in its true shape, which the camera sent after this call began."""
        frame = await (self._from_the_stream() if self.uses_stream else self._snapshot())
        if not (size := stated_size(frame.jpeg)) or not all(size):
            return frame
        refuse_if_absurd(*size)
        if (shape := self._true_shape(size)) is None:
            return frame
        self.was_stretched = True
        size = size[0], round(size[0] * shape[1] / shape[0])
        return Frame(await self.worker.run(stretched, frame.jpeg, size), frame.group)

    async def jpeg(self) -> bytes:
        """Return a fresh picture in its true shape, as a bare JPEG."""
        return (await self.frame()).jpeg

    async def stream(self) -> Stream:
        """Return the camera's one stream, and first find its address if need be."""
        async with self._finding:
            if self._stream is None:
                self._stream = Stream(
                    self._given_address or await self._found_address(), self._login, self.idle
                )
            return self._stream

    def let_go(self) -> Stream | None:
        """Give up the stream, for the caller to close. Its address is looked for again at the next use."""
        stream, self._stream = self._stream, None
        return stream

    async def aclose(self) -> None:
        """Close the stream, if there is one."""
        if stream := self.let_go():
            await stream.close()

    async def _found_address(self) -> str:
        address = await self._driver.stream_address()
        if self.shares_its_host and urlsplit(address).port in (None, 554):
            raise Unsupported(BEHIND_FORWARDING)
        return address

    async def _snapshot(self) -> Frame:
        try:
            jpeg = await self._driver.snapshot()
        except (Rejected, Unsupported) as refusal:
            if self._snapshots_work or self._login.snapshot:
                raise
            try:
                frame = await self._from_the_stream()
            except DriverError:
                raise refusal from None
            self._snapshots_work = False
            return frame
        self._snapshots_work = True
        return Frame(jpeg)

    async def _from_the_stream(self) -> Frame:
        clip = await (await self.stream()).clip()
        return Frame(await self.worker.run(_last_picture, clip), clip.group)

    def _true_shape(self, size: Size) -> Size | None:
        """Return the shape that a picture of this size was squeezed from, if it was."""
        stated = self.abilities.resolution
        shape = self._shape or stated
        if shape is None or is_same_shape(size, shape):
            return None
        is_vouched_for = stated is not None and is_same_shape(stated, shape) and not may_be_squeezed(stated)
        return shape if is_vouched_for or (self._shape and may_be_squeezed(size)) else None


def _last_picture(clip: Clip) -> bytes:
    from ptzd_drivers.streams.decoding import last_picture  # only the worker needs the decoders

    return last_picture(clip)
