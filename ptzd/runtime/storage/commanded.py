"""What commands have asked for that must outlive the process: edits.json, its copy, and state.json."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal

from ptzd.runtime.storage import last_seen
from ptzd.runtime.storage.earlier_state import EarlierState
from ptzd.runtime.storage.store import Store
from ptzd.site.edits.model import Edits, Overrides, without
from ptzd.site.model.values import Name, Section

EDITS = "edits.json"
EDITS_COPY = "edits-copy.json"
STATE = "state.json"
FILES = (EDITS, EDITS_COPY, STATE)


class Pauses(Section):
    """Which cameras are paused, by whom, and until when."""

    paused: frozenset[Name] = frozenset()
    all_paused: bool = False
    """So that a camera which is added during a pause waits too."""
    by: dict[Name, str] = {}
    until: dict[Name, float] = {}
    """For the cameras whose pauses end by themselves, in Unix time."""

    def with_cameras(
        self, names: Collection[str], every: Collection[str], by: str, until: float | None
    ) -> "Pauses":
        """Pause cameras. One that is paused for longer already stays as it is."""
        paused = frozenset(every) if self.all_paused else self.paused
        longer = [
            name
            for name in names
            if name not in paused or self.until.get(name, math.inf) < (until or math.inf)
        ]
        ends = without(self.until, *longer) | dict.fromkeys(longer if until else (), until or 0.0)
        paused = paused.union(names)
        return Pauses(
            paused=paused,
            all_paused=paused.issuperset(every),
            by=self.by | dict.fromkeys(longer, by),
            until=ends,
        )

    def without_cameras(self, names: Collection[str], every: Collection[str]) -> "Pauses":
        """Return the pauses with these cameras resumed. `every` names all of the site's cameras."""
        paused = (frozenset(every) if self.all_paused else self.paused).difference(names)
        return Pauses(paused=paused, by=without(self.by, *names), until=without(self.until, *names))

    def renamed(self, name: str, to: str | None) -> "Pauses":
        """Return the pauses with a paused camera under its new name. With None, the camera is gone."""
        by, until = (
            {to if key == name else key: value for key, value in kept.items() if to or key != name}
            for kept in (self.by, self.until)
        )
        return self.model_copy(
            update={"paused": self.paused - {name} | ({to} if to else set()), "by": by, "until": until}
        )


class State(Overrides, Pauses):
    """The content of state.json: the pauses and the overrides."""

    version: Literal[3] = 3

    @classmethod
    def of(cls, pauses: Pauses, overrides: Overrides) -> "State":
        """Join pauses and overrides into one document, without validating them again."""
        return cls.model_construct(**dict(pauses), **dict(overrides))

    @property
    def pauses(self) -> Pauses:
        """The part of the state that says which cameras are paused."""
        return Pauses(paused=self.paused, all_paused=self.all_paused, by=self.by, until=self.until)

    @property
    def overrides(self) -> Overrides:
        """The part of the state that holds the chosen profile and the timed changes."""
        return Overrides(profile=self.profile, targets=self.targets, origin=self.origin)


@dataclass
class Commanded:
    """The edits and the state as they were found in the store, with any damage to them."""

    edits: Edits = field(default_factory=Edits)
    state: State = field(default_factory=State)
    is_blank: bool = True
    """No command was ever saved."""
    needs_saving: bool = False
    """It was migrated or mended."""
    damaged: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_commanded(store: Store, unix_time: float) -> Commanded:
    """Read all that can be read, and change nothing. If zones may have been lost, the edits say so."""
    found = Commanded()
    contents = {name: _content(store, name) for name in FILES}
    found.is_blank = all(content is None for content in contents.values())
    copies = [_edits(contents[name], name, found) for name in (EDITS, EDITS_COPY)]
    found.edits = copies[0] or copies[1] or Edits()
    version = _read_state(contents[STATE], found)
    if not copies[0] and copies[1]:
        found.warnings.append(f"{store.place_of(EDITS)} cannot be read, so its last good copy is used")
    if STATE in found.damaged:
        found.warnings.append(
            f"{store.place_of(STATE)} cannot be read, so pauses, the profile and timed changes start afresh"
        )
    if not any(copies) and (lost := _lost_with_zones(store, contents, version)):
        found.edits = found.edits.model_copy(update={"zones_lost_at": unix_time})
        found.warnings.append(
            f"{store.place_of(lost)} cannot be read and has no good copy, so what was drawn or added is lost, "
            "with any privacy zones"
        )
    found.needs_saving = not found.is_blank and (
        version != State().version or not copies[0] or copies[0] != copies[1]
    )
    return found


def _content(store: Store, name: str) -> bytes | None:
    try:
        return store.read(name)
    except OSError:
        return b""


def _versioned(content: bytes) -> dict[str, Any]:
    """Parse a JSON object that has a version, or raise ValueError."""
    try:
        data = json.loads(content)
    except RecursionError:
        data = None
    if not (isinstance(data, dict) and "version" in data):
        raise ValueError("it has no version")
    return data


def _edits(content: bytes | None, name: str, found: Commanded) -> Edits | None:
    try:
        return None if content is None else Edits.model_validate(_versioned(content))
    except ValueError:
        found.damaged.append(name)
        return None


def _read_state(content: bytes | None, found: Commanded) -> int | None:
    """Read state.json into `found`, and return its version. Return None if it cannot be read."""
    if content is None:
        return None
    try:
        data = _versioned(content)
        if data["version"] == found.state.version:
            found.state = State.model_validate(data)
        else:
            earlier = EarlierState.model_validate(data)
            found.edits = earlier.added_to(found.edits)
            found.state = State.of(
                Pauses(paused=earlier.paused, all_paused=earlier.all_paused), earlier.overrides
            )
    except ValueError:
        found.damaged.append(STATE)
        return None
    return int(data["version"])


def _lost_with_zones(
    store: Store, contents: dict[str, bytes | None], state_version: int | None
) -> str | None:
    """With no edits to be had, name the file that may have held zones."""
    if contents[EDITS] is not None or contents[EDITS_COPY] is not None or state_version == State().version:
        return EDITS
    if (state := contents[STATE]) is None or state_version:
        return None
    # Zones were in state.json from the release that began to keep last-seen.json.
    return STATE if b"privacy" in state or _content(store, last_seen.FILE) is not None else None
