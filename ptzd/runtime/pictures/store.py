"""Every picture that the daemon keeps, so that a new privacy zone purges them all in one place."""

import asyncio
from collections.abc import Callable
from pathlib import Path

import structlog

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.pictures.gate import Gate
from ptzd.runtime.pictures.picture import Picture
from ptzd.runtime.pictures.resizing import shrunk, thumbnail_width
from ptzd.runtime.signals import Signal
from ptzd.runtime.storage import panoramas
from ptzd.runtime.storage.references import (
    References,
    StoredView,
    address_of,
    follow_new_names,
    mounting_of,
    remove_others,
)
from ptzd.runtime.worker import Worker
from ptzd.site import Site
from ptzd_drivers import Pose
from ptzd_drivers.head import Goal
from ptzd_drivers.http.jpeg import stated_size

_ALBUM_BYTES = 32 << 20
_MOST_THUMBNAILS = 16
log = structlog.get_logger()


class PictureStore:
    """The pictures in memory and the references. It also has the panoramas blanked."""

    def __init__(self, gate: Gate, context: SiteContext, state_dir: Path | None, decoder: Worker) -> None:
        self.latest: dict[str, Picture] = {}
        """By camera, for the pages that show it."""
        self.mismatches: dict[tuple[str, Goal], bytes] = {}
        """By camera and view: the latest picture of each view that is in doubt."""
        self.references: dict[str, References] = {}
        self.references_turn = asyncio.Lock()
        """Hold it to change any camera's references."""
        self.purged = Signal[None]()
        """For the copies that are elsewhere: with a broker, and in video that waits to be sent."""
        self.state_dir = state_dir
        self._gate = gate
        self._context = context
        self._decoder = decoder
        self._album: dict[tuple[str, ...], Picture] = {}
        """The latest picture of each group of targets, oldest first."""
        self._thumbnails: dict[tuple[bytes, int], bytes] = {}
        self._surroundings: object = None
        self._purging: set[asyncio.Task[None]] = set()

    def keep(self, picture: Picture) -> None:
        """Keep a picture as the latest of its targets, and drop the oldest if the album is full."""
        if picture.targets:
            self._album.pop(picture.targets, None)
            self._album[picture.targets] = picture
        while sum(len(kept.jpeg) for kept in self._album.values()) > _ALBUM_BYTES:
            del self._album[next(iter(self._album))]

    def last_of(self, target: str) -> Picture | None:
        """Return the latest kept picture that shows a target, or None."""
        return next(
            (picture for picture in reversed(self._album.values()) if target in picture.targets), None
        )

    async def thumbnail(self, jpeg: bytes, least_width: int) -> bytes:
        """Return a smaller copy that is at least this wide, or the JPEG itself if there can be none."""
        width, size = thumbnail_width(least_width), stated_size(jpeg)
        if width is None or size is None or size[0] < 2 * width:
            return jpeg
        if (small := self._thumbnails.get((jpeg, width))) is None:
            try:
                self._thumbnails[jpeg, width] = small = await self._decoder.run(shrunk, jpeg, width)
            except Failure:
                return jpeg
            if len(self._thumbnails) > _MOST_THUMBNAILS:
                del self._thumbnails[next(iter(self._thumbnails))]
        return small

    def use_site(self, site: Site) -> None:
        """Open the references of new cameras, and purge if the zones or what lies around them have changed."""
        before, self.references = self.references, {}
        new = {name: address_of(camera) for name, camera in site.cameras.items() if name not in before}
        if self.state_dir and any(new.values()):
            follow_new_names(self.state_dir, new, site.cameras)
        for name, camera in site.cameras.items():
            kept = before.get(name)
            mounting = mounting_of(camera)
            self.references[name] = (
                kept
                if kept and kept.mounting == mounting
                else References(self.state_dir, name, mounting, self._context.signals.warn_of_state)
            )
            self.references[name].address = address_of(camera)
        if (surroundings := (site.privacy, site.obstacles, site.cameras)) != self._surroundings:
            self._surroundings = surroundings
            self.purge()
            purging = asyncio.create_task(self._purge_files())
            self._purging.add(purging)
            purging.add_done_callback(self._purging.discard)

    def purge(self) -> None:
        """Drop the pictures in memory."""
        for shelf in (self.latest, self._album, self._thumbnails, self.mismatches):
            shelf.clear()
        self.purged.emit(None)

    def purge_camera(self, name: str) -> None:
        """Drop what was handed out of a camera that may have pointed at a zone without knowing it."""
        self.latest.pop(name, None)
        self._album = {targets: kept for targets, kept in self._album.items() if kept.camera != name}
        self.purged.emit(None)

    def is_public(self, name: str) -> Callable[[StoredView], bool]:
        """Return a test of a camera's stored views, which is safe to call in a thread."""
        problem = self._context.visibility.problem
        guard = problem.guard(name) if name in problem.site.cameras else None
        return lambda view: (
            not (guard and any(guard.zones_shown(Pose(*picture.aim)) for picture in view.pictures))
        )

    async def close(self) -> None:
        """Cancel any purge of files that is under way."""
        await asyncio.gather(*(task for task in self._purging if task.cancel()), return_exceptions=True)

    async def _purge_files(self) -> None:
        """Remove the references of cameras that are gone, and every stored picture of a privacy zone."""
        try:
            async with self.references_turn:
                site = self._context.visibility.problem.site
                for name, references in list(self.references.items()):
                    if await asyncio.to_thread(references.has_strays):
                        await asyncio.to_thread(references.save)
                    if self._gate.is_guarded(name):
                        await asyncio.to_thread(references.keep_only, self.is_public(name))
                if self.state_dir and not self.state_dir.is_file():
                    # Boxes may name a camera that the site file has renamed, until a command says which it is now.
                    boxes = (
                        entry.seen_from
                        for entries in (site.targets, site.privacy)
                        for entry in entries.values()
                    )
                    names = set(site.cameras).union(*filter(None, boxes))
                    await asyncio.to_thread(remove_others, self.state_dir, names)
            if self.state_dir:
                await asyncio.to_thread(panoramas.blank_again, self.state_dir, site)
        except Exception:
            log.exception("purge_failed")
