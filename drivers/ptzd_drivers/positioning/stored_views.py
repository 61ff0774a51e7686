"""The presets that ptzd stores for itself. It never changes or removes one of the owner's."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Protocol

from ptzd_drivers.driver import Driver
from ptzd_drivers.errors import BadReply, Rejected, Unsupported
from ptzd_drivers.head import Pose
from ptzd_drivers.positioning.steering import now

_NAME = re.compile(r"ptzd(\d{4})(\d{4})(\d{4})")
"""Pan, tilt and zoom. Some cameras take only letters and digits, and 20 of them."""
_SAME_VIEW = (0.25, 0.02)
_SPARE = 4
_SECONDS_A_WRITE = 3600.0
_WRITES_AT_ONCE = 80
_PAUSE_AFTER_A_REFUSAL = 600.0


class Notes(Protocol):
    """A lasting record of ptzd's presets, for a camera that hides their names.

    It holds, by token, ptzd's name and what the camera lists.
    """

    def load(self) -> dict[str, tuple[str, str]]:
        """Return the saved notes, by token."""

    async def save(self, notes: dict[str, tuple[str, str]]) -> None:
        """Replace the saved notes. This may raise OSError."""


def name_for(view: Pose) -> str:
    """Return the preset name that spells out a view, to a tenth of a degree."""
    return f"ptzd{round(10 * view.pan) + 3600:04}{round(10 * view.tilt) + 900:04}{min(9999, round(100 * view.zoom)):04}"


def view_named(name: str) -> Pose | None:
    """Return the view that one of ptzd's presets was stored for. None for any other name."""
    if (match := _NAME.fullmatch(name)) is None or not int(match[3]):
        return None
    return Pose((int(match[1]) - 3600) / 10, (int(match[2]) - 900) / 10, int(match[3]) / 100)


class StoredViews:
    """The presets that ptzd has stored in one camera, with a budget for writes: flash memory wears."""

    def __init__(self, driver: Driver, notes: Notes) -> None:
        self.capacity = 0
        """How many presets the camera holds."""
        self.trouble: str | None = None
        self.listed_at = -math.inf
        self._driver = driver
        self._notes = notes
        self._hidden = notes.load()
        self._listed: dict[str, str] = {}
        self._views: dict[str, Pose] = {}
        """By token."""
        self._wrong: set[str] = set()
        self._spent_until = now()
        self._paused_until = now()

    @property
    def slots(self) -> int:
        """How many views it can store in all."""
        return len(self._views) + (0 if self.trouble else max(0, self.capacity - len(self._listed)))

    async def refresh(self) -> None:
        """List the camera's presets again, and pick out ptzd's."""
        self.listed_at = now()
        try:
            self._listed = await self._driver.presets()
        except (Rejected, Unsupported, BadReply):  # with no list, nothing shows which slots are the owner's
            self._listed, self.capacity = {}, 0
        names = self._listed | {
            token: name for token, (name, shown) in self._hidden.items() if self._listed.get(token) == shown
        }
        self._views = {token: view for token, name in names.items() if (view := view_named(name))}
        self._wrong &= self._views.keys()

    def token_for(self, goal: Pose) -> str | None:
        """Return the token of a trusted preset for a view, or None if there is none."""
        return next((token for token in self._near(goal) if token not in self._wrong), None)

    def distrust(self, token: str) -> None:
        """Stop using a preset, because it no longer leads to its view."""
        self._wrong.add(token)

    def may_store(self, in_use: Collection[Pose]) -> bool:
        """Return whether the budget allows a write now, and a slot is free or can be reused."""
        if now() < self._paused_until or self._spent_until - now() > _WRITES_AT_ONCE * _SECONDS_A_WRITE:
            return False
        return len(self._listed) < self.capacity or bool(self._replaceable(in_use))

    async def store(self, goal: Pose, in_use: Collection[Pose]) -> None:
        """Store where the head is now as that view, if there is a slot."""
        await self.refresh()  # the owner may have taken one meanwhile
        if not self.may_store(in_use):
            return
        spare, before = self._replaceable(in_use), self._listed
        has_room = len(before) < self.capacity and len(self._views) < 2 * len(in_use) + _SPARE
        token = spare[0] if spare and (spare[0] in self._wrong or not has_room) else None
        owners = before.keys() - self._views.keys()
        self._spent_until = max(self._spent_until, now()) + _SECONDS_A_WRITE
        try:
            stored = await self._driver.store_preset(name_for(goal), token)
        except (Rejected, Unsupported) as refusal:
            self._pause(_PAUSE_AFTER_A_REFUSAL, f"it refused to store a preset: {refusal}")
            return
        await self.refresh()
        if stored in owners or any(self._listed.get(other) != before[other] for other in owners):
            self._pause(
                float("inf"), f"it put ptzd's preset in the place of another, {stored}; remove store_presets"
            )
        elif stored not in self._listed:
            self._pause(_SECONDS_A_WRITE, "it forgets the presets that ptzd stores")
        else:
            self.trouble = None
            self._wrong.discard(stored)
            await self._note_if_hidden(stored, name_for(goal))

    async def _note_if_hidden(self, token: str, name: str) -> None:
        if self._listed[token] != name:
            self._hidden[token] = name, self._listed[token]
            with suppress(OSError):
                await self._notes.save(self._hidden)
            await self.refresh()

    def _near(self, goal: Pose) -> list[str]:
        return [
            token
            for token, view in self._views.items()
            if view.is_near(goal, *_SAME_VIEW) and abs(view.pan - goal.pan) < 5
        ]

    def _replaceable(self, in_use: Collection[Pose]) -> list[str]:
        """List ptzd's wrong presets, and then its unused ones.

        Only a name proves that the owner has not taken one.
        """
        needed = {self.token_for(goal) for goal in in_use}
        proven = [token for token in self._views if view_named(self._listed[token]) and token not in needed]
        return sorted(proven, key=lambda token: token not in self._wrong)

    def _pause(self, seconds: float, trouble: str) -> None:
        self._paused_until, self.trouble = (
            now() + seconds,
            f"{trouble}; its other views are reached by picture",
        )
