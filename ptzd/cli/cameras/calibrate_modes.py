"""The ways of running `ptzd calibrate`: each borrows the camera if it must, and prints the result."""

from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from ptzd.cli.borrowed_camera import tell_daemon_to_reload, with_camera
from ptzd.cli.cameras import calibrate_report
from ptzd.cli.cameras.calibrate_plot import plot_residuals
from ptzd.cli.output import note, print_json
from ptzd.commissioning import clicks
from ptzd.commissioning.calibrator import Calibrator
from ptzd.commissioning.live_camera import LiveCamera
from ptzd.errors import Failure
from ptzd.runtime.storage.calibrations import Calibration
from ptzd.runtime.storage.state_dir import give_to_the_service
from ptzd_calibration.fitting.fit import Fit

T = TypeVar("T")


def from_camera(calibrator: Calibrator, lens_only: bool) -> tuple[Calibration, Fit]:
    """Calibrate by moving the camera: on the site's markers, or else only its lens and axes."""
    if not (lens_only or calibrator.has_markers):
        note("The site lists no markers, so only the lens, axes and move times are learnt. See --capture.")
    return _with_camera(calibrator, partial(calibrator.from_camera, lens_only=lens_only))


def finish(
    calibrator: Calibrator,
    calibration: Calibration,
    found: Fit,
    *,
    force: bool,
    dry_run: bool,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Save a calibration unless the saved one is better, draw its errors, and print it."""
    kept = None if force else calibrator.reason_to_keep_saved(calibration, found)
    saving = not (kept or dry_run)
    picture = plot or (None if dry_run else calibrator.path.with_suffix(".unsaved.png" if kept else ".png"))
    if saving:
        calibrator.save(calibration)
    if picture:
        plot_residuals(calibrator.name, found, picture)
    give_to_the_service(calibrator.state_dir)
    if saving:
        tell_daemon_to_reload(calibrator.site, calibrator.state_dir)
    result = calibrate_report.as_json(calibrator.name, calibrator.camera, calibration)
    result |= {"saved": saving, "not_saved_because": kept}
    result |= {"path": str(calibrator.path), "residuals": picture and str(picture)}
    print_json(result) if as_json else print(calibrate_report.as_text(result))


def capture(calibrator: Calibrator, folder: Path, as_json: bool) -> None:
    """Save overlapping frames, and a CSV file in which to fill in landmarks."""
    clicks.require_fresh(folder)
    path = clicks.write_capture(folder, _with_camera(calibrator, calibrator.capture))
    print_json({"observations": str(path)}) if as_json else print(path)
    note("For each point that you can place, copy its frame's row and fill in u, v, landmark, x, y and z.")
    note("Then run this command with --observations in place of --capture.")


def verify(calibrator: Calibrator, as_json: bool) -> None:
    """Revisit a few landmarks, and print how far off each is. Raises Failure if the camera was knocked."""
    tolerance = calibrator.tolerance()  # refuses before the camera is borrowed
    found = _with_camera(calibrator, calibrator.verify)
    if as_json:
        print_json(
            {"camera": calibrator.name, "ok": found.ok, "tolerance": tolerance, "errors": found.errors}
        )
    else:
        for name, error in found.errors.items():
            print(f"{name}: {'not found' if error is None else f'{error} degrees off'}")
    if not found.ok:
        raise Failure(f"{calibrator.name} has been knocked, or its markers have moved; calibrate it again")
    note(f"{calibrator.name} still points within {tolerance} degrees.")


def _with_camera(calibrator: Calibrator, job: Callable[[LiveCamera], Awaitable[T]]) -> T:
    return with_camera(calibrator.site_to_drive, calibrator.name, calibrator.state_dir, job)
