"""Sending only what differs from the last message, as a tracker brings several requests a second."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, Self, TypeVar

from ptzd.planning.lapses import Lapses
from ptzd.planning.plan import Plan, Promise, Tour
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.site import Target

T = TypeVar("T")
_BULKY: dict[str, object] = {"cameras": {}, "targets": {}}


@dataclass(frozen=True)
class Changes(Generic[T]):
    """The entries in which one mapping differs from an earlier one."""

    changed: dict[str, T]
    order: list[str] | None
    """None if the names are as they were."""

    @classmethod
    def between(cls, old: Mapping[str, T], new: Mapping[str, T]) -> Self:
        """Find the entries of `new` that are not the same in `old`."""
        changed = {
            name: value
            for name, value in new.items()
            if not (value is (was := old.get(name)) or value == was)
        }
        return cls(changed, None if list(old) == list(new) else list(new))

    def applied_to(self, old: Mapping[str, T]) -> dict[str, T]:
        """Rebuild the new mapping from the old one."""
        both = {**old, **self.changed}
        return both if self.order is None else {name: both[name] for name in self.order}


@dataclass(frozen=True)
class SiteChanges:
    """What differs between one site and an earlier one."""

    rest: Site | None
    """Without its cameras and targets. None if that is as it was."""
    cameras: Changes[Camera]
    targets: Changes[Target]

    @classmethod
    def between(cls, old: Site | None, new: Site) -> Self:
        """Find what differs between two sites. With no old site, that is everything."""
        same = old is not None and all(value is getattr(old, key) for key, value in new if key not in _BULKY)
        return cls(
            None if same else new.model_copy(update=_BULKY),
            Changes.between(old.cameras if old else {}, new.cameras),
            Changes.between(old.targets if old else {}, new.targets),
        )

    def applied_to(self, old: Site | None) -> Site:
        """Rebuild the new site from the old one."""
        rest = self.rest or old
        assert rest
        cameras = self.cameras.applied_to(old.cameras if old else {})
        return rest.model_copy(
            update={"cameras": cameras, "targets": self.targets.applied_to(old.targets if old else {})}
        )


@dataclass(frozen=True)
class PlanChanges:
    """What differs between one plan and an earlier one."""

    rest: Plan
    cameras: Changes[Tour]
    targets: Changes[Promise]

    @classmethod
    def between(cls, old: Plan | None, new: Plan) -> Self:
        """Find what differs between two plans. With no old plan, that is everything."""
        return cls(
            replace(new, cameras={}, targets={}),
            Changes.between(old.cameras if old else {}, new.cameras),
            Changes.between(old.targets if old else {}, new.targets),
        )

    def applied_to(self, old: Plan | None) -> Plan:
        """Rebuild the new plan from the old one."""
        cameras = self.cameras.applied_to(old.cameras if old else {})
        return replace(
            self.rest, cameras=cameras, targets=self.targets.applied_to(old.targets if old else {})
        )


@dataclass(frozen=True)
class Request:
    """A site to plan for, with a plan to start from and what its cameras cannot do at present."""

    site: Site
    start: Plan | None = None
    search: bool = False
    """Otherwise the first valid plan will do, keeping as much of `start` as still holds."""
    lapses: Lapses = field(default_factory=dict)


@dataclass(frozen=True)
class RequestChanges:
    """What differs between one request and the one before it."""

    site: SiteChanges
    start: PlanChanges | None
    search: bool
    lapses: Lapses

    @classmethod
    def between(cls, old: Request | None, new: Request) -> Self:
        """Find what differs between two requests. With no old request, that is everything."""
        start = PlanChanges.between(old.start if old else None, new.start) if new.start else None
        return cls(SiteChanges.between(old.site if old else None, new.site), start, new.search, new.lapses)

    def applied_to(self, old: Request | None) -> Request:
        """Rebuild the new request from the old one."""
        start = self.start.applied_to(old.start if old else None) if self.start else None
        return Request(self.site.applied_to(old.site if old else None), start, self.search, self.lapses)
