"""Live video. One connection to a camera serves all its viewers, and none is open without one."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.task import LOGIN_RETRY
from ptzd.runtime.clock import Backoff, now
from ptzd.runtime.monitoring.pictures import Withheld, refuse_if_private
from ptzd.runtime.monitoring.viewer import Message, NoVideo, Viewer
from ptzd.site.model.secrets import expand
from ptzd_drivers import DriverError, LoginRefused, Unsupported
from ptzd_drivers.protocols.video import Fragment, Header, read_video

_MOST_KEPT = 300
"""Frames since the last key frame, with which a new viewer starts at once."""
_IN_THE_CAMERA = 1.0
"""Seconds by which an encoder may delay a frame."""
_CONFIRM = 0.25
_RETRY_UNSUPPORTED = 60.0


class _Feed:
    """One camera's."""

    def __init__(
        self, name: str, fleet: Fleet, context: SiteContext, refused_until: dict[str, float]
    ) -> None:
        self._name = name
        self._fleet = fleet
        self._context = context
        self._refused_until = refused_until
        self.viewers: set[Viewer] = set()
        self._header: Header | None = None
        self._notice: NoVideo | None = None
        self._since_the_key: list[Fragment] = []
        self._was_guarded = self._is_guarded
        self._unconfirmed: deque[tuple[float, Fragment]] = deque()

    def add(self, viewer: Viewer) -> None:
        self.viewers.add(viewer)
        for message in (self._header, self._notice, *self._since_the_key):
            if message:
                viewer.put(message)

    def check_again(self) -> None:
        """The site has changed, and may have a zone where it had none."""
        if self._is_guarded and (self._since_the_key or not self._was_guarded):
            self._withhold(self._notice.reason if self._notice else f"{self._name} can see a privacy zone")
        self._was_guarded = self._is_guarded

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._confirm())
            backoff = Backoff(0.5, 10)
            while True:
                began = now()
                pause = await self._connect_once()
                if now() - began > 30:
                    backoff.reset()
                await asyncio.sleep(pause or backoff.next())

    @property
    def _is_guarded(self) -> bool:
        problem = self._context.visibility.problem
        if self._name not in problem.site.cameras:
            return True  # it is gone or renamed, and its last frames are still coming in
        return bool(self._fleet[self._name].health.closed) or problem.guard(self._name) is not None

    async def _connect_once(self) -> float | None:
        """Returns how long to wait, if it is no use to try again soon."""
        if now() < self._refused_until.get(self._name, 0):  # a few refusals lock some cameras
            self._withhold("its stream refused the login")
            return None
        try:
            driver, camera = (
                self._fleet.controller(self._name).steering.driver,
                self._fleet[self._name].camera,
            )
            address = expand(camera.stream) if camera.stream else await driver.stream_address()
            await self._read(address, camera.endpoint().username, camera.endpoint().password)
            self._withhold("its stream has ended")
        except (DriverError, Failure) as error:
            self._withhold(str(error))
            if isinstance(error, LoginRefused):
                self._refused_until[self._name] = now() + LOGIN_RETRY
            return _RETRY_UNSUPPORTED if isinstance(error, Unsupported) else None
        return None

    async def _read(self, url: str, username: str, password: str) -> None:
        """In a thread of its own, as a pool's would be missed for as long as someone watches."""
        loop = asyncio.get_running_loop()
        ended: asyncio.Future[None] = loop.create_future()

        def take(message: Header | Fragment | Exception | None) -> None:
            if ended.done():
                return
            if isinstance(message, Header | Fragment):
                self._receive(message)
            else:
                ended.set_exception(message) if message else ended.set_result(None)

        def read() -> None:
            with suppress(RuntimeError):  # the loop has closed
                try:
                    for message in read_video(url, username, password, lambda: not ended.done()):
                        loop.call_soon_threadsafe(take, message)
                    loop.call_soon_threadsafe(take, None)
                except Exception as error:
                    failure = (
                        error if isinstance(error, DriverError) else Failure("its stream cannot be read")
                    )
                    loop.call_soon_threadsafe(take, failure)

        threading.Thread(target=read, daemon=True).start()
        await ended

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
        """Like a picture, a frame goes out only if the head was at an allowed pose both before and after it."""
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
        refuse_if_private(self._context, controller, None if controller.moving else place)
        if self._fleet[self._name].health.aim_in_doubt:
            raise Withheld(f"{self._name} can see a privacy zone, and its aim is in doubt")
        return position.since or now()

    def _withhold(self, reason: str) -> None:
        """Each viewer then waits for a key frame, as the others are made from what came before."""
        self._unconfirmed.clear()
        self._since_the_key = []
        self._notice = NoVideo(reason)
        self._send(self._notice)

    def _send(self, message: Message) -> None:
        for viewer in self.viewers:
            viewer.put(message)


class Videos:
    """Owns the connections."""

    def __init__(self, fleet: Fleet, context: SiteContext) -> None:
        self._fleet = fleet
        self._context = context
        self._feeds: dict[str, tuple[_Feed, asyncio.Task[None]]] = {}
        self._refused_until: dict[str, float] = {}

    @contextmanager
    def watching(self, name: str) -> Iterator[Viewer]:
        if self._fleet[name].name not in self._feeds:
            feed = _Feed(name, self._fleet, self._context, self._refused_until)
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
        await asyncio.gather(
            *(task for _, task in self._feeds.values() if task.cancel()), return_exceptions=True
        )

    def retry_now(self) -> None:
        """Try refused logins again, as someone may have mended them."""
        self._refused_until.clear()

    def check_again(self) -> None:
        for feed, _task in self._feeds.values():
            feed.check_again()
