"""ptzd sweep"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.shared.options import Json, StateDir
from ptzd.errors import BadInput, Failure
from ptzd.runtime.storage.state_dir import SERVICE_SITE, give_to_the_service, state_dir_for


def sweep(
    site_path: Annotated[Path, typer.Argument(metavar="[SITE]", help="The site file.")] = SERVICE_SITE,
    camera: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the site has several.")
    ] = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Turn a camera through its reach, and stitch a panorama to draw targets on."""
    from ptzd.calibrating.calibrator import Calibrator
    from ptzd.cli.shared.borrowed_camera import tell_daemon_to_reload, with_camera
    from ptzd.cli.shared.output import note, print_json
    from ptzd.runtime.storage import panoramas
    from ptzd.runtime.storage.calibrations import with_calibrations
    from ptzd.runtime.storage.overrides import read_overrides
    from ptzd.runtime.storage.store import Directory
    from ptzd.site.readers.site_file import read_site_file

    site = read_site_file(site_path).require("cameras")
    if camera is None and len(site.cameras) > 1:
        raise BadInput(f"choose a camera with --camera: one of {', '.join(site.cameras)}")
    name = next(iter(site.cameras)) if camera is None else camera
    state = state_dir_for(site.name, site_path, state_dir)
    calibrator = Calibrator(site, name, state, note)
    made = with_camera(calibrator.site_to_drive, name, state, calibrator.sweep)
    note("Stitching")
    if made.calibration:
        calibrator.save(made.calibration)
    try:
        saved = Directory(state)
        guarded = read_overrides(saved).with_zones(with_calibrations(site, saved, lambda _: None))
        path = panoramas.save(state, guarded, name, made.stitched())
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "its state.json cannot be read")
        raise Failure(f"{state}: {reason}; choose another --state-dir") from None
    give_to_the_service(state)
    if made.calibration:
        tell_daemon_to_reload(site, state)
    if made.error is None:
        note(
            "Too few frames had detail where they overlap, so they lie where the site file says. Sweep by day."
        )
    else:
        note(f"Its {len(made.shots)} frames agree to {made.error:.2f} degrees.")
    about = {"frames": len(made.shots), "error": made.error, "calibrated": bool(made.calibration)}
    print_json({"panorama": str(path)} | about) if as_json else print(path)
