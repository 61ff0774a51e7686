"""What operators have asked for that must outlive the process."""

import asyncio
from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import ValidationError

from ptzd.errors import Failure
from ptzd.runtime.storage.store import Store
from ptzd.runtime.storage.target_overrides import FileEntry, TargetOverride
from ptzd.site import Site
from ptzd.site.model.globe import Globe
from ptzd.site.model.profiles import AUTOMATIC
from ptzd.site.model.site import Origin, PrivacyZone, Target
from ptzd.site.model.values import Name, Section

FILE = "state.json"


class Overrides(Section):
    version: Literal[1, 2] = 2
    paused: frozenset[Name] = frozenset()
    all_paused: bool = False
    """So that a camera which is added during a pause waits too."""
    profile: str = AUTOMATIC
    targets: dict[Name, TargetOverride] = {}
    privacy: dict[Name, PrivacyZone] = {}

    origin: Origin | None = None
    """Of the frame that the targets' positions are in."""

    def carried_to(self, site: Site) -> Self:
        """Leaves out those of targets that the site file has changed since: the later word counts."""
        targets = {}
        for name, override in self.targets.items():
            if (
                self.origin and site.globe and self.origin != site.origin
            ):  # a default origin shifts with edits
                override = override.carried(Globe(self.origin.lat, self.origin.lon), site.globe)
            entry = FileEntry.of(site, name)
            if override.file_entry is None or override.file_entry.matches(entry):
                targets[name] = override.model_copy(update={"file_entry": override.file_entry or entry})
        return self.model_copy(update={"version": 2, "targets": targets, "origin": site.origin})

    def with_zones(self, site: Site) -> Site:
        """A zone of the site file outranks one of the same name."""
        return site.model_copy(update={"privacy": self.privacy | site.privacy}) if self.privacy else site

    def applied_to(self, site: Site) -> dict[str, Target]:
        targets = dict(site.targets)
        for name, override in self.targets.items():
            if override.change is None:
                targets.pop(name, None)
            elif name in targets or override.change.is_placed:
                targets[name] = targets.get(name, Target()).changed(override.change)
        return targets


def read_overrides(store: Store) -> Overrides:
    """Raises OSError or ValidationError."""
    saved = store.read(FILE)
    return Overrides() if saved is None else Overrides.model_validate_json(saved)


async def save_for_a_command(store: Store, name: str, content: Any) -> None:
    try:
        await store.write(name, content)
    except OSError as error:
        raise Failure(
            f"in force, but it will not survive a restart: {store.place_of(name)}: {error.strerror}"
        ) from None


class OverrideStore:
    """Owns the overrides, and their document."""

    def __init__(self, store: Store, warn: Callable[[str], None]) -> None:
        self._store = store
        self._warn = warn
        self.current = self._saved = self._read()
        self._writing = asyncio.Lock()

    def drop_expired(self, unix_time: float) -> bool:
        """Whether there were any. That needs no saving, as the saved ones expire by themselves."""
        targets = self.current.targets
        expired = {name for name, own in targets.items() if own.expires and own.expires <= unix_time}
        if expired:
            live = {name: own.lasting if name in expired else own for name, own in targets.items()}
            self.current = self.current.model_copy(
                update={"targets": {name: own for name, own in live.items() if own}}
            )
        return bool(expired)

    @property
    def has_unsaved_targets(self) -> bool:
        return self.current.targets != self._saved.targets

    async def save(self) -> None:
        """Returns once `current` is kept. Changes that come during a write share the next."""
        async with self._writing:
            overrides = self.current
            if overrides is not self._saved:
                await save_for_a_command(self._store, FILE, overrides.model_dump(mode="json"))
                self._saved = overrides

    def read_again(self) -> None:
        self.current = self._saved = self._read()

    def _read(self) -> Overrides:
        try:
            return read_overrides(self._store)
        except (OSError, ValidationError):
            self._warn(
                f"{self._store.place_of(FILE)} cannot be read, so pauses and runtime targets start empty; "
                f"it is kept as {self._store.set_aside(FILE)}"
            )
            return Overrides()
