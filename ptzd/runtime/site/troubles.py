"""What the site itself holds against a camera, in words for its owner. Nothing here does I/O."""

from collections.abc import Collection, Iterator

from ptzd.runtime.cameras.health import CameraProblem
from ptzd.runtime.site.doubts import InDoubt
from ptzd.site import Site
from ptzd.site.diagnostics import listed

_CLOSED = "so it does not move and gives no pictures"


def orphaned_zones(site: Site) -> dict[str, str]:
    """Find the zones that were drawn for a camera which the site no longer has, and name that camera."""
    return {
        name: camera
        for name, zone in site.privacy.items()
        for camera in zone.seen_from or ()
        if camera not in site.cameras
    }


def problems_of(
    name: str,
    site: Site,
    zones_lost_at: float | None,
    orphans: dict[str, str],
    doubted: InDoubt | None,
    time: float,
) -> Iterator[CameraProblem]:
    """List a camera's problems. `orphans` are the orphaned zones that may be this camera's."""
    can_be_aimed = not site.cameras[name].presets
    if can_be_aimed and zones_lost_at is not None:
        text = (
            f"the stored privacy zones could not be read, and it may have had one, {_CLOSED}. "
            "Draw the zones again or restore a backup, and then send confirm_privacy"
        )
        yield CameraProblem("privacy_lost", zones_lost_at, text, closes=True)
    if can_be_aimed and orphans:
        text = (
            f"{_named('the privacy zone', orphans)} drawn for {listed(sorted(set(orphans.values())))}, which the site "
            f"no longer has. This may be that camera, {_CLOSED}. If it is, send rename_camera; if not, remove_camera"
        )
        yield CameraProblem("privacy_orphaned", time, text, closes=True)
    if doubted:
        yield _replaced(doubted, site)


def _replaced(doubted: InDoubt, site: Site) -> CameraProblem:
    targets, zones = doubted.targets(site), doubted.zones(site)
    words = [f"another device has taken the place of {doubted.doubt.before.device}"]
    if targets:
        words.append(f"It is not used for {listed(targets)}")
    if zones:
        words.append(f"It does not know where {_named('the privacy zone', zones)} now, {_CLOSED}")
    if doubted.camera.presets:
        words.append("Store its presets again, and then send accept_camera")
    else:
        words.append(
            "Sweep it to carry these over, or draw them again. If it points as the old one did, send accept_camera"
        )
    return CameraProblem("replaced", doubted.doubt.since, ". ".join(words), closes=bool(zones))


def _named(noun: str, names: Collection[str]) -> str:
    return f"{noun} {listed(list(names))} is" if len(names) == 1 else f"{noun}s {listed(list(names))} are"
