"""Taking what a camera shows now as right, and undoing that."""

import asyncio

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.checks import jobs
from ptzd.runtime.checks.jobs import Memory
from ptzd.runtime.checks.schedule import CheckSchedule
from ptzd.runtime.clock import now
from ptzd.runtime.pictures.gate import Withheld
from ptzd.runtime.pictures.taker import PictureTaker

_TO_COME_TO_REST = 8.0


class Acceptance:
    """The accepting of views, with the times of it, which a cluster's other nodes go by."""

    def __init__(self, checks: CheckSchedule, taker: PictureTaker, context: SiteContext) -> None:
        self.accepted_at: dict[str, float] = {}
        """By camera, in Unix time."""
        self._checks = checks
        self._taker = taker
        self._signals = context.signals

    async def accept(self, name: str) -> None:
        """Set the camera's references aside. Raise Failure if its picture has nothing in it."""
        if self._checks.is_checked(name) and not await self._checks.comparer.run(
            jobs.shows_something, await self._picture(name)
        ):
            raise Failure(
                f"the picture of {name} has nothing in it; uncover the camera, or wait for daylight"
            )
        if check := self._checks.cameras.get(name):
            self._checks.doubt_zones_if(name, is_suspect=check.task.sight.is_suspect)
        await self._start_again(name, can_be_undone=True)

    async def start_afresh(self, name: str) -> None:
        """Forget what was learnt of the device that a camera was before."""
        if name in self._checks.cameras:
            await self._start_again(name, can_be_undone=False)
            self._checks.cameras[name].task.sight.forget()

    async def undo(self, name: str) -> bool:
        """Bring back the references from before the last accept, and say whether there were any."""
        await self._checks.finish(name)
        check = self._checks.cameras[name]
        async with self._taker.store.references_turn:
            if not await asyncio.to_thread(check.references.bring_back):
                return False
        self.accepted_at.pop(name, None)
        check.task.sight.start_afresh()
        check.task.sight.doubt()
        check.task.sight.doubt_zones(is_doubted=False)  # the old references judge the aim again
        return True

    def rename(self, name: str, to: str) -> None:
        """Move the time of a camera's last accept to its new name."""
        if name in self.accepted_at:
            self.accepted_at[to] = self.accepted_at.pop(name)

    async def _start_again(self, name: str, *, can_be_undone: bool) -> None:
        await self._checks.finish(name)
        async with self._taker.store.references_turn:
            if (check := self._checks.cameras.get(name)) is None:
                raise Failure(f"{name} has been renamed or removed")
            await asyncio.to_thread(check.references.set_aside if can_be_undone else check.references.clear)
            self.accepted_at[name] = self._signals.steady_clock()
            check.memory = Memory(check.memory.fingerprint, check.memory.group)
            await check.verdicts.aim.save()
            check.verdicts.aim.load()
            check.task.sight.start_afresh()

    async def _picture(self, name: str) -> bytes:
        deadline = now() + _TO_COME_TO_REST
        while True:
            try:
                picture = await self._taker.take_for_a_check(name)
                if picture.place or now() > deadline:
                    return picture.jpeg
            except Withheld:
                if now() > deadline:
                    raise
            await asyncio.sleep(0.2)
