"""ptzd calibrate"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import Json, Plot, StateDir
from ptzd.errors import BadInput
from ptzd.runtime.storage.state_dir import SERVICE_SITE


def calibrate(
    camera: Annotated[str, typer.Option(metavar="NAME", help="The camera to calibrate.")],
    site_path: Annotated[Path, typer.Argument(metavar="[SITE]", help="The site file.")] = SERVICE_SITE,
    observations: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Fit from clicks; the camera is not touched.")
    ] = None,
    capture: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Only save frames, and a CSV to fill in.")
    ] = None,
    lens: Annotated[
        bool, typer.Option("--lens", help="Learn only the lens and axes, from overlapping frames.")
    ] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Revisit a few landmarks; exit 1 if the camera was knocked.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Save even if the saved calibration is better.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report the fit, and save nothing.")] = False,
    plot: Plot = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Find out exactly where a camera points, how its zoom runs and how fast it moves."""
    from ptzd.cli.borrowed_camera import meet_camera
    from ptzd.cli.cameras import calibrate_modes
    from ptzd.cli.output import note
    from ptzd.cli.whole_site import read_whole_site
    from ptzd.commissioning.calibrator import Calibrator
    from ptzd_calibration.fitting.sufficiency import Insufficient

    if sum(map(bool, (observations, capture, lens, verify))) > 1:
        raise BadInput("give only one of --observations, --capture, --lens and --verify")
    whole = read_whole_site(site_path, state_dir)
    if not observations:
        meet_camera(whole, camera)
    calibrator = Calibrator(whole.uncalibrated, camera, whole.state_dir, note)
    try:
        if capture:
            calibrate_modes.capture(calibrator, capture, as_json)
        elif verify:
            calibrate_modes.verify(calibrator, as_json)
        else:
            found = (
                calibrator.from_clicks(observations)
                if observations
                else calibrate_modes.from_camera(calibrator, lens)
            )
            calibrate_modes.finish(
                calibrator, *found, force=force, dry_run=dry_run, plot=plot, as_json=as_json
            )
    except Insufficient as error:
        raise BadInput(f"{observations or site_path}: {error}") from None
