"""ptzd sweep"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptzd.cli.options import Json, StateDir
from ptzd.errors import BadInput, Failure
from ptzd.runtime.storage.state_dir import SERVICE_SITE, give_to_the_service

if TYPE_CHECKING:
    from ptzd.cli.whole_site import WholeSite
    from ptzd_calibration.vision.markers import Image


def sweep(
    site_path: Annotated[Path, typer.Argument(metavar="[SITE]", help="The site file.")] = SERVICE_SITE,
    camera: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the site has several.")
    ] = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Turn a camera through its reach, and stitch a panorama to draw targets on."""
    from ptzd.cli.borrowed_camera import (
        meet_camera,
        tell_daemon_to_reload,
        with_camera,
        with_camera_opened_by,
    )
    from ptzd.cli.output import note, print_json
    from ptzd.cli.whole_site import read_whole_site
    from ptzd.commissioning.by_picture import sweeping, timed_camera
    from ptzd.commissioning.calibrator import Calibrator
    from ptzd.commissioning.knock import Knock
    from ptzd.runtime.storage import panoramas

    whole = read_whole_site(site_path, state_dir)
    site, state = whole.file.require("cameras"), whole.state_dir
    if camera is None and len(site.cameras) > 1:
        raise BadInput(f"choose a camera with --camera: one of {', '.join(site.cameras)}")
    name = next(iter(site.cameras)) if camera is None else camera
    meet_camera(whole, name)
    _refuse_if_turned(whole, name)
    knock = Knock.of(site, name, state)
    calibrator = Calibrator(whole.uncalibrated, name, state, note)
    if calibrator.camera.motion:
        job = partial(sweeping.sweep, camera=calibrator.camera, earlier=panoramas.path_of(state, name))
        made = with_camera_opened_by(timed_camera.opened, whole.uncalibrated, name, state, job)
    else:
        made = with_camera(calibrator.site_to_drive, name, state, calibrator.sweep)
    note("Stitching")
    if made.calibration:
        calibrator.save(made.calibration)
    try:  # the site is read again, as a zone may have been drawn meanwhile
        whole = read_whole_site(site_path, state_dir)
        panorama = knock.allowed_for(made.stitched(), whole.file.site, name, state)
        path, was_replaced = _save(whole, name, panorama)
    except OSError as error:
        raise Failure(f"{state}: {error.strerror}; choose another --state-dir") from None
    finally:
        give_to_the_service(state)
    if made.calibration or was_replaced:
        tell_daemon_to_reload(site, state)
    if made.error is None:
        note(
            "Too few frames had detail where they overlap, so they lie where the site file says. Sweep by day."
        )
    else:
        note(f"Its {len(made.shots)} frames agree to {made.error:.2f} degrees.")
    about = {"frames": len(made.shots), "error": made.error, "calibrated": bool(made.calibration)}
    print_json({"panorama": str(path)} | about) if as_json else print(path)


def _refuse_if_turned(whole: "WholeSite", name: str) -> None:
    """Raise Failure if a camera with privacy zones seems turned, as they would be blanked in the wrong place."""
    from ptzd.cli.daemon_lookup import daemon_of
    from ptzd.control.client import call
    from ptzd.runtime.storage import aim_corrections, sights
    from ptzd.runtime.storage.store import Directory

    site = whole.file.site
    if not any(zone.polygon or name in (zone.seen_from or ()) for zone in site.privacy.values()):
        return
    if daemon := daemon_of(site, whole.state_dir):
        is_suspect = call(daemon, "state")["cameras"].get(name, {}).get("aim_suspect")
    else:
        is_suspect = sights.is_suspect(
            Directory(whole.state_dir), name, aim_corrections.basis_of(site.cameras[name])
        )
    if is_suspect:
        raise Failure(
            f"the pictures of {name} say that it does not point as it did, so its privacy zones cannot be blanked. "
            "Put it back; or remove its zones, sweep, and draw them again"
        )


def _save(whole: "WholeSite", name: str, panorama: "Image") -> tuple[Path, bool]:
    """Save the panorama with its zones blanked, and say whether it shows where a replaced camera's boxes are now."""

    from ptzd.cli.borrowed_camera import refuse_if_zones_unknown
    from ptzd.cli.output import note
    from ptzd.commissioning.replacement import doubt_of, turn_to
    from ptzd.runtime.site.doubts import carried_over
    from ptzd.runtime.site.lasting import lasting_site
    from ptzd.runtime.storage import panoramas
    from ptzd.runtime.storage.state_dir import write_json
    from ptzd.runtime.storage.store import Directory

    site, state = whole.file.site, whole.state_dir
    refuse_if_zones_unknown(whole, name)
    doubted = doubt_of(site, name, state)
    turn = doubted and turn_to(panorama, site.cameras[name].hfov, doubted, state)
    if doubted and turn:
        site = lasting_site(carried_over(whole.draft, site, doubted, turn), Directory(state)).site
        note(
            f"It matches the old camera's panorama to {turn.error:.2f} degrees, so the boxes are carried over."
        )
    elif doubted and (zones := doubted.zones(site)):
        raise Failure(
            f"it does not match the old camera's panorama, so {', '.join(zones)} cannot be blanked, and no "
            "panorama was saved. Sweep again by day; or remove those zones, sweep, and draw them again"
        )
    elif doubted:
        note("It does not match a panorama of the old camera, so draw the boxes again.")
    path = panoramas.save(state, site, name, panorama)
    if turn:
        write_json(panoramas.turn_path(state, name), turn.model_dump(mode="json"))
    return path, bool(turn)
