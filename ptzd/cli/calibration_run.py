"""The ways of running `ptzd calibrate`."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import TypeVar

from ptzd.calibrating import clicks
from ptzd.calibrating import result as outcome
from ptzd.calibrating.live_camera import Eye, Frame
from ptzd.calibrating.markers import fitting as live
from ptzd.calibrating.measuring.measurement import measure
from ptzd.calibrating.overlaps import lens_frames, panorama_frames
from ptzd.cli import calibration_report
from ptzd.cli.live_camera import with_camera
from ptzd.cli.output import note, print_json
from ptzd.cli.plots.residuals import plot_residuals
from ptzd.control.client.address import running_daemon
from ptzd.control.client.calls import call
from ptzd.errors import Failure
from ptzd.runtime.storage import calibrations
from ptzd.runtime.storage.calibrations import Calibration
from ptzd.runtime.storage.state_dir import hand_over, state_dir_for
from ptzd.site import load_site
from ptzd_calibration.fitting.fit import Fit, fit

T = TypeVar("T")
_LEAST_TOLERANCE, _TOLERATED_ERRORS = 0.2, 4


class CalibrationRun:
    def __init__(self, site_path: Path, name: str, state_dir: Path | None, as_json: bool) -> None:
        self._site, self._name, self._as_json = load_site(site_path), name, as_json
        self._camera = self._site.placed_camera(name)
        self._state = state_dir_for(self._site.name, site_path, state_dir)
        self._saved = calibrations.load(self._state, self._site, name, note)
        self._default = outcome.default_model(self._camera, self._saved)

    def from_clicks(self, path: Path) -> tuple[Calibration, Fit]:
        found = fit(
            self._default,
            clicks.read_correspondences(path, self._site, self._name, self._default),
            self._camera.zoom,
        )
        return outcome.as_calibration(
            self._camera, found, self._saved.timing if self._saved else {}, self._saved
        ), found

    def live(self, lens_only: bool) -> tuple[Calibration, Fit]:
        has_markers = any(landmark.marker is not None for landmark in self._site.landmarks.values())
        if not (lens_only or has_markers):
            note(
                "The site lists no markers, so only the lens, axes and move times are learnt. See --capture."
            )

        async def job(eye: Eye) -> tuple[Calibration, Fit]:
            if has_markers and not lens_only:
                found = await live.fit_from_markers(eye, self._site, self._default)
                calibration = outcome.as_calibration(self._camera, found, {}, self._saved)
            else:
                measured = await measure(eye, self._default)
                found = measured.fit
                calibration = outcome.as_calibration(self._camera, found, {}, self._saved)
                calibration = replace(calibration, optical_zoom=measured.zoom.optical)
            return replace(calibration, timing=await live.measure_timing(eye, calibration)), found

        return self._with_camera(job)

    def finish(
        self, calibration: Calibration, found: Fit, *, force: bool, dry_run: bool, plot: Path | None
    ) -> None:
        kept = None if force else outcome.reason_to_keep(self._saved, calibration, found)
        path = calibrations.path_of(self._state, self._name)
        saving = not (kept or dry_run)
        picture = plot or (None if dry_run else path.with_suffix(".unsaved.png" if kept else ".png"))
        if saving:
            try:
                calibrations.save(self._state, self._site, self._name, calibration)
            except OSError as error:
                raise Failure(
                    f"{path}: cannot be written: {error.strerror}; choose another --state-dir"
                ) from None
        if picture:
            plot_residuals(self._name, found, picture)
        hand_over(self._state)
        if saving and (daemon := running_daemon(self._state)):
            try:
                call(daemon, "reload")
            except Failure as error:
                note(f"Saved, but the daemon did not take it up: {error}")
        result = calibration_report.as_json(self._name, self._camera, calibration)
        result |= {"saved": saving, "not_saved_because": kept}
        result |= {"path": str(path), "residuals": picture and str(picture)}
        print_json(result) if self._as_json else print(calibration_report.as_text(result))

    def capture(self, folder: Path) -> None:
        async def job(eye: Eye) -> list[Frame]:
            return [frame async for frame in panorama_frames(eye)] + [
                frame async for frame in lens_frames(eye)
            ]

        clicks.require_fresh(folder)
        path = clicks.write_capture(folder, self._with_camera(job))
        print_json({"observations": str(path)}) if self._as_json else print(path)
        note(
            "For each point that you can place, copy its frame's row and fill in u, v, landmark, x, y and z."
        )
        note("Then run this command with --observations in place of --capture.")

    def verify(self) -> None:
        if (saved := self._saved) is None or saved.error is None:
            raise Failure(
                f"{self._name} has no calibration from landmarks to verify; run `ptzd calibrate` first"
            )
        errors = self._with_camera(lambda eye: live.revisit(eye, self._site, saved.model))
        seen = [error for error in errors.values() if error is not None]
        tolerance = round(max(_LEAST_TOLERANCE, _TOLERATED_ERRORS * saved.error), 3)
        good = 2 * len(seen) >= len(errors) and median(seen) <= tolerance
        if self._as_json:
            print_json({"camera": self._name, "ok": good, "tolerance": tolerance, "errors": errors})
        else:
            print(
                "\n".join(
                    f"{name}: {'not found' if own is None else f'{own} degrees off'}"
                    for name, own in errors.items()
                )
            )
        if not good:
            raise Failure(f"{self._name} has been knocked, or its markers have moved; calibrate it again")
        note(f"{self._name} still points within {tolerance} degrees.")

    def _with_camera(self, job: Callable[[Eye], Awaitable[T]]) -> T:
        """Its readings are raw, but in the same space as those of the saved calibration."""
        camera = calibrations.corrected(self._camera, self._saved) if self._saved else self._camera
        site = self._site.model_copy(update={"cameras": {self._name: camera}})
        return with_camera(site, self._name, self._state, job)
