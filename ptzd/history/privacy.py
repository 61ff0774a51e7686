"""Which kept pictures could show a privacy zone that was drawn after they were taken."""

import hashlib
from collections.abc import Callable
from functools import cache

from ptzd.history.framing import Framing
from ptzd.history.index import Index
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import PrivacyGuard, guard_for
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.site import PrivacyZone
from ptzd_drivers.head import Pose


def new_zones(index: Index, site: Site) -> dict[str, PrivacyZone]:
    """Return the zones that the history has not been purged for."""
    cleared = index.fact("zones") or {}
    return {name: zone for name, zone in site.privacy.items() if cleared.get(name) != _digest(zone)}


def private_framings(index: Index, site: Site, mounting_of: Callable[[Camera], str]) -> set[int]:
    """Find the framings that could show one of the site's new zones. Where that cannot be told, they could."""
    if not (zones := new_zones(index, site)):
        return set()
    obstacles = Obstacles(site)
    is_on_the_ground = any(zone.polygon for zone in zones.values())

    @cache
    def guard_of(name: str) -> tuple[PrivacyGuard | None, str]:
        return guard_for(name, site.cameras[name], zones, obstacles), mounting_of(site.cameras[name])

    def is_private(framing: Framing) -> bool:
        if isinstance(framing.place, str):  # zones do not apply to presets
            return False
        if (camera := site.cameras.get(framing.camera)) is None or camera.presets:
            return is_on_the_ground
        guard, mounting = guard_of(framing.camera)
        if guard is None:
            return False
        if not isinstance(framing.place, Pose) or framing.cut is None or mounting != framing.mounting:
            return True
        # Aligning may have brought in some of what lies around the cut.
        around = framing.cut.enclosing_pose(camera)
        in_the_cut = guard.zones_within(around._replace(zoom=around.zoom / 1.5), framing.place.zoom)
        return not set(in_the_cut).isdisjoint(guard.zones_shown(framing.place))

    return {number for number, framing in index.framings().items() if is_private(framing)}


def purge(index: Index, site: Site, mounting_of: Callable[[Camera], str]) -> int:
    """Remove the pictures that could show a new privacy zone, and return how many there were."""
    count = sum(index.remove("framing = ?", number) for number in private_framings(index, site, mounting_of))
    index.note_fact("zones", {name: _digest(zone) for name, zone in site.privacy.items()})
    return count


def _digest(zone: PrivacyZone) -> str:
    return hashlib.sha256(zone.model_dump_json().encode()).hexdigest()[:16]
