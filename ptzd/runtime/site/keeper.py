"""The one owner of the site in force. Every change to what is watched, or to what is private, goes through here."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.site.in_force import InForce, due_profile, put_together
from ptzd.runtime.site.lasting import read_draft
from ptzd.runtime.storage import commanded, passwords
from ptzd.runtime.storage.commanded import Commanded, Pauses, State, read_commanded
from ptzd.runtime.storage.document import Document
from ptzd.runtime.storage.store import Store
from ptzd.site import Site
from ptzd.site.edits.compose import site_in_force
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.reconcile import Dropped, reconciled

Change = Callable[[InForce], Draft]
"""It runs off the event loop, and may raise Failure."""


@dataclass(frozen=True)
class Opened:
    """A site as it was found at the start."""

    in_force: InForce
    stored: Commanded
    dropped: Dropped


def open_site(file: Site, store: Store, state_dir: Path | None, unix_time: float) -> Opened:
    """Read the stored edits and make the site. This is slow, and changes nothing in the store."""
    draft, stored, dropped = read_draft(file, store, state_dir, unix_time)
    return Opened(put_together(draft, due_profile(draft, unix_time), store), stored, dropped)


class SiteKeeper:
    """The owner of the site in force, the pauses, and their documents.

    Changes take turns, and each is either made whole or refused.
    """

    def __init__(
        self, opened: Opened, context: SiteContext, state_dir: Path | None, use: Callable[[InForce], None]
    ) -> None:
        """Start from the opened site. After each change, `use` is called with the site that was replaced."""
        self.in_force = opened.in_force
        self.pauses = opened.stored.state.pauses
        self._opened = opened
        self._context = context
        self._store = context.store
        self._signals = context.signals
        self._state_dir = state_dir
        self._use = use
        self._turn = asyncio.Lock()
        self._due = asyncio.Event()
        self._edits = Document(
            self._store, (commanded.EDITS, commanded.EDITS_COPY), lambda: self.in_force.draft.edits, None
        )
        self._state = Document(
            self._store,
            (commanded.STATE,),
            lambda: State.of(self.pauses, self.in_force.draft.overrides),
            None,
        )
        self._is_blank = True
        self._note_stored(opened.stored)

    async def run(self) -> None:
        """Save what was mended or migrated at the start, and then follow the clock."""
        await self._settle(self._opened.stored, self._opened.dropped)
        for warning in self.in_force.lasting.warnings:
            self._signals.warn_of_state(warning)
        del self._opened
        while True:
            await self._due.wait()
            async with self._turn:
                self._due.clear()
                await self._swap(
                    lambda in_force: in_force.draft, as_found=True
                )  # what has expired needs no saving

    def tick(self) -> None:
        """End the pauses that are over, and have the site made again if an override or a profile is due."""
        if over := [
            name for name, until in self.pauses.until.items() if until <= self._signals.steady_clock()
        ]:
            self.pauses = self.pauses.without_cameras(over, self.in_force.site.cameras)
            self._use(self.in_force)  # what has expired needs no saving
        draft = self.in_force.draft
        has_expired = draft.overrides.at(self._signals.steady_clock()) is not draft.overrides
        if has_expired or due_profile(draft, self._signals.wall_clock()) != self.in_force.profile:
            self._due.set()

    async def change(
        self, change: Change, *, read_calibrations: bool = False, first: Callable[[], None] | None = None
    ) -> InForce:
        """Put a change into force, and return once it is saved. Raises Failure.

        `first` is called once the change is accepted, in the same step as the swap.
        """
        async with self._turn:
            in_force = await self._swap(change, read_calibrations=read_calibrations, first=first)
        await self.save()
        return in_force

    async def take_file(self, file: Site, check: Callable[[Site], object]) -> Dropped:
        """Put a site file that was read again into force, unless `check` raises for the whole site. Raises Failure."""
        dropped = Dropped()

        def with_the_file(in_force: InForce) -> Draft:
            nonlocal dropped
            edits, overrides, dropped = reconciled(file, in_force.draft.edits, in_force.draft.overrides)
            check(site_in_force(file, edits).site)
            return replace(in_force.draft, file=file, edits=edits, overrides=overrides)

        async with self._turn:
            await self._swap(with_the_file, read_calibrations=True)
        await self._settle(None, dropped)
        return dropped

    async def read_again(self) -> None:
        """Take up what another program has stored. A command's change that is not saved yet wins over that."""
        async with self._turn:
            pauses, file = self.pauses, self.in_force.draft.file
            was_saved = self._is_blank or (self._edits.is_saved and self._state.is_saved)
            stored = await asyncio.to_thread(read_commanded, self._store, self._signals.steady_clock())
            if not was_saved:
                await self._swap(lambda in_force: in_force.draft, read_calibrations=True, as_found=True)
                return
            edits, overrides, dropped = await asyncio.to_thread(
                reconciled, file, stored.edits, stored.state.overrides
            )

            def take_up() -> None:
                """Take the stored pauses, unless they have changed meanwhile, and note what the store holds."""
                if self.pauses is pauses:  # a pause does not wait for its turn
                    self.pauses = stored.state.pauses
                self._note_stored(stored)

            await self._swap(
                lambda in_force: replace(in_force.draft, edits=edits, overrides=overrides),
                read_calibrations=True,
                as_found=True,
                first=take_up,
            )
        await self._settle(stored, dropped)

    async def read_calibrations(self) -> None:
        """Read the stored calibrations again, and put them into force."""
        async with self._turn:
            await self._swap(lambda in_force: in_force.draft, read_calibrations=True, as_found=True)

    async def pause(self, pauses: Pauses) -> None:
        """Put these pauses into force at once, and return once they are saved. Raises Failure."""
        self.pauses = pauses
        self._use(self.in_force)
        await self.save()

    async def save(self) -> None:
        """Store the edits and then the state, or raise Failure.

        The edits go first, since a state with none beside it means that they were lost.
        """
        self._is_blank = False
        await self._edits.save()
        await self._state.save()

    async def _swap(
        self,
        change: Change,
        *,
        read_calibrations: bool = False,
        as_found: bool = False,
        first: Callable[[], None] | None = None,
    ) -> InForce:
        before, geometry = self.in_force, self._context.visibility.problem
        unix_time, wall_time = self._signals.steady_clock(), self._signals.wall_clock()

        def make() -> InForce:
            draft = change(before)
            draft = replace(draft, overrides=draft.overrides.at(unix_time))
            profile = due_profile(draft, wall_time)
            made = put_together(
                draft,
                profile,
                self._store,
                before,
                geometry,
                read_calibrations=read_calibrations,
                as_found=as_found,
            )
            if draft.passwords != before.draft.passwords:
                self._save_passwords(draft)
            return made

        made = await asyncio.to_thread(make)
        if first:
            first()
        self.in_force = made
        self._use(before)
        return made

    def _save_passwords(self, draft: Draft) -> None:
        try:
            if self._state_dir:
                passwords.save(self._state_dir, draft.passwords)
        except OSError as error:
            raise Failure(f"the password cannot be stored in {self._state_dir}: {error.strerror}") from None

    def _note_stored(self, stored: Commanded) -> None:
        self._is_blank = stored.is_blank
        is_whole = not (stored.is_blank or stored.needs_saving)
        self._edits.saved = stored.edits if is_whole else None
        self._state.saved = stored.state if is_whole else None

    async def _settle(self, stored: Commanded | None, dropped: Dropped) -> None:
        """Tell what was lost or dropped, and save the site as it is now."""
        kept_as = [self._store.set_aside(name) for name in (stored.damaged if stored else ())]
        for warning in stored.warnings if stored else ():
            self._signals.warn_of_state(
                warning + (f"; what was damaged is kept as {', '.join(kept_as)}" if kept_as else "")
            )
        if dropped:
            self._signals.announce("overrides_dropped", warn=True, **vars(dropped))
        try:
            if not self._is_blank:
                await self.save()
        except Failure as error:
            self._signals.warn_of_state(str(error))
