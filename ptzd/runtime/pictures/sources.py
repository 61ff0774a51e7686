"""Each camera's source, for as long as its settings stay the same."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.lockout import Use
from ptzd.runtime.clock import now
from ptzd.runtime.pictures.source import Source
from ptzd.runtime.worker import Worker
from ptzd.site.model.camera import Camera
from ptzd_drivers import LoginRefused

_KEPT_OPEN = 150.0
"""Longer than from one check to the next, since a new session must wait for a key frame."""
_FOR_THE_BORROWER = 15.0
"""Seconds in which a sweep or a calibration can take the stream, as a camera may have one session to give."""


class NoPicture(Failure):
    """The camera gave no picture, or will not let ptzd log in for one."""


class Sources:
    """Every camera's source, and the worker that decodes for them."""

    def __init__(self, fleet: Fleet, context: SiteContext, decoder: Worker) -> None:
        self.decoder = decoder
        self._fleet = fleet
        self._context = context
        self._sources: dict[str, tuple[Controller, Source]] = {}
        self._lent_at: dict[str, float] = {}
        self._closing: set[asyncio.Task[None]] = set()
        fleet.added.connect(lambda task: task.connected.connect(self._note_connection))
        context.signals.camera.connect(self._review)

    def __getitem__(self, name: str) -> Source:
        """Return a camera's source, or raise Failure if the camera is offline."""
        self._fleet.controller(name)
        if name not in self._sources:
            raise Failure(f"{name} is offline: it is still connecting")
        return self._sources[name][1]

    @contextmanager
    def logging_in(self, name: str, *, for_video: bool = False) -> Iterator[Source]:
        """Yield a camera's source, and note a refused login. Raise Failure if it must not be asked now."""
        source, lockout = self[name], self._fleet[name].lockout
        use: Use = "stream" if for_video or source.uses_stream else "snapshots"
        if source.uses_stream and now() < self._lent_at.get(name, -_FOR_THE_BORROWER) + _FOR_THE_BORROWER:
            raise Failure(f"{name} has been lent out, with its stream")
        if (seconds := lockout.seconds_left(use)) > 0:
            raise NoPicture(
                f"{name} refused the login for its {use}; check that the account may view pictures, and reload. "
                f"ptzd tries again in {max(1, round(seconds / 60))} min"
            )
        try:
            yield source
        except LoginRefused:
            lockout.note_refusal(use)
            raise
        lockout.note_success(use)

    async def close(self) -> None:
        """Close every stream, and the decoding worker."""
        for name in list(self._sources):
            self._close(self._sources.pop(name)[1])
        await asyncio.gather(*self._closing)
        await self.decoder.close()

    def _note_connection(self, controller: Controller) -> None:
        name, cameras = controller.name, self._context.visibility.problem.site.cameras
        self._review(name)
        if name not in self._sources:
            self._sources[name] = controller, Source.of(controller.steering.driver, self._fleet[name].camera)
        source = self._sources[name][1]
        self._close(source)  # another device may have the address now
        source.abilities, source.worker = controller.steering.abilities, self.decoder
        if (
            controller.camera.check_pictures
            and self._context.visibility.problem.site.operation.check_pictures is not False
        ):
            source.idle = _KEPT_OPEN
        source.shares_its_host = any(_shares_host(cameras[name], other) for other in cameras.values())

    def _review(self, name: str) -> None:
        if name not in self._sources:
            return
        controller, source = self._sources[name]
        task = self._fleet.cameras.get(name)
        if task is None or task.controller is not controller or task.camera is not controller.camera:
            del self._sources[name]
            self._lent_at.pop(name, None)
            self._close(source)
            return
        hold = self._fleet.holds[name].top
        is_lent = hold is not None and hold.is_a_loan
        if is_lent and name not in self._lent_at:
            self._lent_at[name] = now()
            if source.uses_stream:
                self._close(source)
        elif not is_lent and self._lent_at.pop(name, None) is not None:
            task.lockout.note_success("stream")  # a refusal meanwhile was for want of a session

    def _close(self, source: Source) -> None:
        if stream := source.let_go():
            closing = asyncio.create_task(stream.close())
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)


def _shares_host(camera: Camera, other: Camera) -> bool:
    """Return whether two cameras are reached at one host by different ports, as behind port forwarding."""
    first, second = (urlsplit(url if url and "${" not in url else "") for url in (camera.url, other.url))
    return bool(first.hostname) and first.hostname == second.hostname and first.netloc != second.netloc
