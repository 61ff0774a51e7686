"""What the site file said of a target or a zone when a command changed it, so that a later edit of the file shows."""

import hashlib
import math
from collections.abc import Mapping
from typing import Self

from ptzd.site.model.globe import Globe
from ptzd.site.model.profiles import TargetChange
from ptzd.site.model.site import Site, Target
from ptzd.site.model.values import Point, Section

SAME_PLACE = 0.05
"""Metres."""


class FileEntry(Section):
    """A fingerprint of one entry of the site file."""

    digest: str
    positions: tuple[Point, ...]
    """Apart from the digest, as they shift with the site's default origin."""

    @classmethod
    def of_target(cls, site: Site, name: str, *, with_profiles: bool = False) -> Self:
        """Return the fingerprint of a target, perhaps with what the profiles say of it."""
        sections: dict[str, Mapping[str, Target | TargetChange]] = {"": site.targets}
        if with_profiles:
            sections |= {profile_name: profile.targets for profile_name, profile in site.profiles.items()}
        entries = {section: targets[name] for section, targets in sorted(sections.items()) if name in targets}
        keys = [
            (section, entry.model_dump_json(exclude={"position", "line", "polygon"}, exclude_defaults=True))
            for section, entry in entries.items()
        ]
        positions = [entry.position for entry in entries.values() if entry.position]
        positions += [
            (*corner, 0) for entry in entries.values() for corner in entry.line or entry.polygon or ()
        ]
        return cls(digest=digest_of(keys), positions=tuple(positions))

    @classmethod
    def of_zone(cls, site: Site, name: str) -> Self:
        """Return the fingerprint of a privacy zone."""
        if (zone := site.privacy.get(name)) is None:
            return cls(digest=digest_of([]), positions=())
        keys = zone.model_dump_json(exclude={"polygon"}, exclude_defaults=True)
        return cls(digest=digest_of(keys), positions=tuple((*corner, 0) for corner in zone.polygon or ()))

    def matches(self, other: Self) -> bool:
        """Return whether both say the same, allowing for rounded positions."""
        return (self.digest, len(self.positions)) == (other.digest, len(other.positions)) and all(
            math.dist(*pair) < SAME_PLACE for pair in zip(self.positions, other.positions, strict=True)
        )

    def carried(self, source: Globe, to: Globe) -> Self:
        """Return the fingerprint with its positions in the frame of another origin."""
        return self.model_copy(
            update={"positions": tuple(to.carried(point, source) for point in self.positions)}
        )


def digest_of(value: object) -> str:
    """Return a short checksum of a value."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


NO_ENTRY = FileEntry(digest=digest_of([]), positions=())
