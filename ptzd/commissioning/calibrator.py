"""The ways of calibrating one camera. Whoever calls them lends the camera, and shows the results."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from ptzd.commissioning import clicks, marker_fitting, result
from ptzd.commissioning.live_camera import Frame, LiveCamera
from ptzd.commissioning.measuring.measurement import measure
from ptzd.commissioning.overlaps import lens_frames, panorama_frames
from ptzd.commissioning.panorama import Sweep, sweep
from ptzd.errors import Failure
from ptzd.runtime.storage import calibrations
from ptzd.runtime.storage.calibrations import Calibration
from ptzd.runtime.storage.store import Directory
from ptzd.site import Site
from ptzd_calibration.fitting.fit import Fit, fit
from ptzd_calibration.fitting.sufficiency import Insufficient

_LEAST_TOLERANCE = 0.2
_TOLERATED_ERRORS = 4


@dataclass(frozen=True)
class Verification:
    """How well the saved calibration still aims at landmarks, and the degrees that are tolerated."""

    errors: dict[str, float | None]
    """Degrees by which each landmark was missed. None if it was not found."""
    tolerance: float

    @property
    def ok(self) -> bool:
        """Whether at least half the landmarks were found, with a median error within the tolerance."""
        seen = [error for error in self.errors.values() if error is not None]
        return 2 * len(seen) >= len(self.errors) and median(seen) <= self.tolerance


class Calibrator:
    """The maker and checker of one camera's calibration. A new fit starts from the saved one, if any."""

    def __init__(self, site: Site, name: str, state_dir: Path, warn: Callable[[str], None]) -> None:
        self.site = site
        self.name = name
        self.state_dir = state_dir
        self.camera = site.aimed_camera(name)
        self._saved = calibrations.load(Directory(state_dir), site, name, warn)
        self._default = result.default_model(self.camera, self._saved)

    @property
    def path(self) -> Path:
        """The file in which the camera's calibration is saved, whether or not it exists."""
        return calibrations.path_of(self.state_dir, self.name)

    @property
    def has_markers(self) -> bool:
        """Whether the camera has a position, and the site has a landmark with a marker."""
        return self.camera.is_placed and any(
            landmark.marker is not None for landmark in self.site.landmarks.values()
        )

    @property
    def site_to_drive(self) -> Site:
        """The site with only this camera, for driving it while it is calibrated.

        Readings are raw, but must be in the same space as those of the saved calibration.
        """
        camera = calibrations.corrected(self.camera, self._saved) if self._saved else self.camera
        return self.site.model_copy(update={"cameras": {self.name: camera}})

    def from_clicks(self, path: Path) -> tuple[Calibration, Fit]:
        """Fit a calibration to an observation file, keeping the saved timing. Nothing is saved."""
        self.site.placed_camera(self.name)
        correspondences = clicks.read_correspondences(path, self.site, self.name, self._default)
        found = fit(self._default, correspondences, self.camera.zoom)
        timing = self._saved.timing if self._saved else {}
        return result.as_calibration(self.camera, found, timing, self._saved), found

    async def from_camera(self, live: LiveCamera, *, lens_only: bool) -> tuple[Calibration, Fit]:
        """Move the camera to fit and time it, by markers if there are any. Nothing is saved.

        With `lens_only` or with no markers, only the axes and the lens are measured.
        """
        if self.has_markers and not lens_only:
            found = await marker_fitting.fit_from_markers(live, self.site, self._default)
            calibration = result.as_calibration(self.camera, found, {}, self._saved)
        else:
            measured = await measure(live, self._default)
            found = measured.fit
            calibration = result.as_calibration(self.camera, found, {}, self._saved)
            calibration = replace(calibration, optical_zoom=measured.zoom.optical)
        return replace(calibration, timing=await marker_fitting.measure_timing(live, calibration)), found

    async def capture(self, live: LiveCamera) -> list[Frame]:
        """Take the frames to click in: a panorama, and then some for the lens."""
        return [frame async for frame in panorama_frames(live)] + [frame async for frame in lens_frames(live)]

    async def sweep(self, live: LiveCamera) -> Sweep:
        """Turn the camera through its reach, for a panorama.

        Units that are only a guess are measured first, as a sweep learns nothing of the zoom.
        """
        measured = None
        if self.camera.units.guessed and self._saved is None:
            with suppress(Insufficient):
                measured = (await self.from_camera(live, lens_only=True))[0]
        swept = await sweep(live, measured or self._saved)
        return replace(swept, calibration=swept.calibration or measured)

    def tolerance(self) -> float:
        """Return the degrees that `verify` allows. Raise Failure if no calibration from landmarks is saved."""
        if self._saved is None or self._saved.error is None:
            raise Failure(
                f"{self.name} has no calibration from landmarks to verify; run `ptzd calibrate` first"
            )
        return round(max(_LEAST_TOLERANCE, _TOLERATED_ERRORS * self._saved.error), 3)

    async def verify(self, live: LiveCamera) -> Verification:
        """Aim at a few landmarks by the saved calibration, and measure how far each is missed."""
        tolerance = self.tolerance()
        assert self._saved
        return Verification(await marker_fitting.revisit(live, self.site, self._saved.model), tolerance)

    def reason_to_keep_saved(self, calibration: Calibration, found: Fit) -> str | None:
        """Return why the saved calibration is better than a new one, or None if it may be replaced."""
        return result.reason_to_keep(self._saved, calibration, found)

    def save(self, calibration: Calibration) -> None:
        """Write a calibration to the state directory. Raise Failure if it cannot be written."""
        try:
            calibrations.save(self.state_dir, self.site, self.name, calibration)
        except OSError as error:
            raise Failure(
                f"{self.path}: cannot be written: {error.strerror}; choose another --state-dir"
            ) from None
