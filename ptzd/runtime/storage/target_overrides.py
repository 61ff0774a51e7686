"""A command's change to one target, and what the site file said of that target at the time."""

import hashlib
import math
from typing import Self

from ptzd.site import Site
from ptzd.site.model.globe import Globe
from ptzd.site.model.profiles import TargetChange
from ptzd.site.model.values import Point, Section
from ptzd.site.write import as_data

_SAME_PLACE = 0.01


class FileEntry(Section):
    """What a site file says of a target, under `targets` and in its profiles."""

    digest: str
    positions: tuple[Point, ...]
    """Apart from the digest, as they shift with the site's default origin."""

    @classmethod
    def of(cls, site: Site, name: str) -> Self:
        sections = {"": site.targets} | {profile: own.targets for profile, own in site.profiles.items()}
        entries = {section: targets[name] for section, targets in sorted(sections.items()) if name in targets}
        keys = [
            (section, own.model_dump_json(exclude={"position", "line", "polygon"}, exclude_defaults=True))
            for section, own in entries.items()
        ]
        positions = tuple(own.position for own in entries.values() if own.position)
        positions += tuple(
            (*corner, 0) for own in entries.values() for corner in own.line or own.polygon or ()
        )
        return cls(digest=hashlib.sha256(repr(keys).encode()).hexdigest()[:16], positions=positions)

    def matches(self, other: Self) -> bool:
        return (self.digest, len(self.positions)) == (other.digest, len(other.positions)) and all(
            math.dist(*pair) < _SAME_PLACE for pair in zip(self.positions, other.positions, strict=True)
        )


class TargetOverride(Section):
    change: TargetChange | None
    """None removes a target of the site file."""
    expires: float | None = None
    """In Unix time."""
    lasting: "TargetOverride | None" = None
    """What it goes back to when this expires."""
    file_entry: FileEntry | None = None
    """None in version 1, which did not record it."""

    def changed(self, change: TargetChange, expires: float | None) -> "TargetOverride":
        """A timed change lies over the lasting one. A lasting change goes into both."""
        lasting = self.lasting if self.expires else self
        merged = _merged(self.change, change)
        if expires:
            return TargetOverride(change=merged, expires=expires, lasting=lasting, file_entry=self.file_entry)
        if self.expires and lasting:
            return self.model_copy(update={"change": merged, "lasting": lasting.changed(change, None)})
        return TargetOverride(change=merged, file_entry=self.file_entry)

    def carried(self, source: Globe, to: Globe) -> Self:
        change = self.change
        entry = self.file_entry
        if change and change.position:
            change = change.model_copy(update={"position": to.carried(change.position, source)})
        if change and (corners := change.line or change.polygon):
            moved = tuple(to.carried((*corner, 0), source)[:2] for corner in corners)
            change = change.model_copy(update={"line" if change.line else "polygon": moved})
        if entry:
            entry = entry.model_copy(
                update={"positions": tuple(to.carried(own, source) for own in entry.positions)}
            )
        lasting = self.lasting and self.lasting.carried(source, to)
        return self.model_copy(update={"change": change, "file_entry": entry, "lasting": lasting})

    def as_json(self) -> dict[str, object]:
        said = {"change": as_data(self.change.changes)} if self.change else {"removed": True}
        return {**said, "expires": self.expires}


def _merged(earlier: TargetChange | None, later: TargetChange) -> TargetChange:
    return TargetChange(**later.applied_to(earlier.changes if earlier else {}))
