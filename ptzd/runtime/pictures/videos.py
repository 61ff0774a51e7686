"""Live video. One feed from a camera's stream serves all its viewers."""

import asyncio
import time
from collections import deque
from collections.abc import Iterator
from contextlib import aclosing, contextmanager

from ptzd.errors import Failure
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import Backoff, now, wait_for
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.runtime.pictures.viewer import Message, NoVideo, Viewer
from ptzd_drivers import DriverError, Unsupported
from ptzd_drivers.streams.packets import Fragment, Header

_MOST_KEPT = 300
"""Frames since the last key frame, with which a new viewer starts at once."""
_IN_THE_CAMERA = 1.0
"""Seconds by which an encoder may delay a frame."""
_CONFIRM = 0.25
_RETRY_UNSUPPORTED = 60.0


class _Feed:
    """One camera's video, which is passed on to all of its viewers."""

    def __init__(self, name: str, fleet: Fleet, taker: PictureTaker) -> None:
        self._name = name
        self._fleet = fleet
        self._sources = taker.sources
        self._gate = taker.gate
        self.retry = asyncio.Event()
        self.viewers: set[Viewer] = set()
        self._header: Header | None = None
        self._notice: NoVideo | None = None
        self._since_the_key: list[Fragment] = []
        self._was_guarded = self._is_guarded
        self._unconfirmed: deque[tuple[float, Fragment]] = deque()

    def add(self, viewer: Viewer) -> None:
        """Add a viewer, and give it the header and the frames since the last key frame."""
        self.viewers.add(viewer)
        for message in (self._header, self._notice, *self._since_the_key):
            if message:
                viewer.put(message)

    def check_again(self) -> None:
        """Withhold the video if a change to the site has given the camera a privacy zone."""
        if self._is_guarded and (self._since_the_key or not self._was_guarded):
            self._withhold(self._notice.reason if self._notice else f"{self._name} can see a privacy zone")
        self._was_guarded = self._is_guarded

    async def run(self) -> None:
        """Read the camera's stream until cancelled, and connect again whenever it ends."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._confirm())
            backoff = Backoff(0.5, 10)
            while True:
                began = now()
                pause = await self._connect_once()
                if now() - began > 30:
                    backoff.reset()
                await wait_for(self.retry, now() + (pause or backoff.next()))

    @property
    def _is_guarded(self) -> bool:
        return self._gate.is_guarded(self._name)

    async def _connect_once(self) -> float | None:
        """Read the stream until it ends. Return the seconds to wait, if it is no use to try again soon."""
        try:
            with self._sources.logging_in(self._name, for_video=True) as source:
                async with aclosing((await source.stream()).video()) as messages:
                    async for message in messages:
                        if isinstance(message, Header):
                            self._fleet[self._name].lockout.note_success("stream")
                        self._receive(message)
        except (DriverError, Failure) as error:
            self._withhold(str(error))
            return _RETRY_UNSUPPORTED if isinstance(error, Unsupported) else None
        return None

    def _receive(self, message: Header | Fragment) -> None:
        if isinstance(message, Header):
            self._header = message
            self._since_the_key = []
            self._send(message)
        elif self._is_guarded or self._unconfirmed:
            self._unconfirmed.append((now(), message))
        else:
            self._pass_on(message)

    def _pass_on(self, fragment: Fragment) -> None:
        kept = self._since_the_key
        if fragment.is_key:
            self._notice = None
            self._since_the_key = [] if self._is_guarded else [fragment]
        elif kept:
            self._since_the_key = [*kept, fragment] if len(kept) < _MOST_KEPT else []
        self._send(fragment)

    async def _confirm(self) -> None:
        """Let a frame out only if the head was at an allowed pose both before and after it, like a picture."""
        while True:
            await asyncio.sleep(_CONFIRM)
            if not self._unconfirmed:
                continue
            asked = now()
            try:
                rested = await self._rested_since()
            except (DriverError, Failure) as error:
                self._withhold(str(error))
                continue
            if not self._is_guarded:
                self._withhold("its privacy zone has gone")
            while self._unconfirmed and self._unconfirmed[0][0] <= asked:
                fragment = self._unconfirmed.popleft()[1]
                if fragment.sent - time.monotonic() + now() - _IN_THE_CAMERA >= rested:
                    self._pass_on(fragment)
                else:
                    self._withhold(f"{self._name} can see a privacy zone, and has only just come to rest")

    async def _rested_since(self) -> float:
        controller = self._fleet.controller(self._name)
        position = controller.steering.position
        place = None if controller.moving else await controller.steering.confirm(position)
        self._gate.check_place(controller, None if controller.moving else place)
        self._gate.check_aim(self._name)
        return position.since or now()

    def _withhold(self, reason: str) -> None:
        """Drop the frames that wait, and tell the viewers why there is no video.

        Each viewer then waits for a key frame, as the other frames are made from what came before.
        """
        self._unconfirmed.clear()
        self._since_the_key = []
        self._notice = NoVideo(reason)
        self._send(self._notice)

    def _send(self, message: Message) -> None:
        for viewer in self.viewers:
            viewer.put(message)


class Videos:
    """The live feeds, one for each camera that has a viewer."""

    def __init__(self, fleet: Fleet, taker: PictureTaker) -> None:
        self._fleet = fleet
        self._taker = taker
        self._feeds: dict[str, tuple[_Feed, asyncio.Task[None]]] = {}
        taker.store.purged.connect(lambda _: self._check_again())

    @contextmanager
    def watching(self, name: str) -> Iterator[Viewer]:
        """Yield a new viewer of a camera. The feed starts with its first viewer, and ends with its last."""
        if self._fleet[name].name not in self._feeds:
            feed = _Feed(name, self._fleet, self._taker)
            self._feeds[name] = feed, asyncio.create_task(feed.run())
        feed, task = self._feeds[name]
        feed.add(viewer := Viewer())
        try:
            yield viewer
        finally:
            feed.viewers.remove(viewer)
            if not feed.viewers:
                task.cancel()
                del self._feeds[name]

    async def close(self) -> None:
        """Stop every feed."""
        await asyncio.gather(
            *(task for _, task in self._feeds.values() if task.cancel()), return_exceptions=True
        )

    def retry_now(self) -> None:
        """Make every failed feed connect again, as someone may have mended its address or login."""
        for feed, _task in self._feeds.values():
            feed.retry.set()

    def _check_again(self) -> None:
        for feed, _task in self._feeds.values():
            feed.check_again()
