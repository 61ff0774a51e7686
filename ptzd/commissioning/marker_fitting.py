"""What `ptzd calibrate` does with the camera itself."""

from dataclasses import replace

import numpy as np

from ptzd.commissioning.landmarks import LandmarkFinder
from ptzd.commissioning.live_camera import LiveCamera
from ptzd.commissioning.marker_visits import Visits
from ptzd.errors import Failure
from ptzd.runtime.drivers import CalibratedDriver
from ptzd.runtime.storage.calibrations import Calibration, corrected
from ptzd.site import Site
from ptzd_calibration import CameraModel
from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.fitting.fit import Errors, Fit, fit
from ptzd_calibration.fitting.sufficiency import LEAST_LANDMARKS, Insufficient
from ptzd_drivers import Pose
from ptzd_drivers.head import clamp
from ptzd_drivers.timing import Stopwatch, time_axes

_VERIFIED = 4


async def fit_from_markers(live: LiveCamera, site: Site, default: CameraModel) -> Fit:
    """Visit the marked landmarks with the camera, and fit a model to what it sees.

    Raise Insufficient if too few markers are large enough, and Failure if no model can be fitted.
    """
    finder = LandmarkFinder(site, default, live.head.zoom)
    if len(finder.landmarks) < LEAST_LANDMARKS:
        raise Insufficient(
            f"too few landmarks have a marker large enough for this camera: {len(finder.landmarks)}, and at least "
            f"{LEAST_LANDMARKS} are needed; add more, or use --capture and click on natural ones"
        )
    visits = Visits(live, finder, default)
    await visits.run()
    live.progress("Fitting")
    try:
        return fit(visits.default, Correspondences(visits.sightings), live.head.zoom)
    except Insufficient as error:
        missing = ", ".join(sorted(set(finder.landmarks) - visits.found))
        raise Failure(f"{error}. Not found: {missing}" if missing else str(error)) from None


async def measure_timing(live: LiveCamera, calibration: Calibration) -> dict[str, float]:
    """Time the head in true angles. Keys that could not be measured are left out."""
    live.progress("Timing the head")
    head = corrected(live.camera, replace(calibration, timing={})).usable
    driver = CalibratedDriver(live.driver, live.camera.head, calibration.model)
    start = Pose(head.middle, clamp(-10, head.tilt))
    await live.look(Pose(*calibration.model.reading_for(start)))
    timing = await time_axes(
        Stopwatch(driver, None if live.steering.position.measured else live.source.jpeg), head, start
    )
    return {key: round(value, 3) for key, value in timing.measured.items()}


async def revisit(live: LiveCamera, site: Site, model: CameraModel) -> dict[str, float | None]:
    """Return the error in degrees on a few landmarks round the camera, or None for one that is not found."""
    finder = LandmarkFinder(site, model, live.head.zoom)
    aims = {
        name: Pose(*model.aim(landmark.position))
        for name, landmark in finder.landmarks.items()
        if name not in finder.hidden
    }
    reachable = sorted((name for name, aim in aims.items() if live.head.reaches(aim)), key=aims.__getitem__)
    if not reachable:
        raise Failure(
            "verifying needs landmarks with markers in the camera's reach; list some in the site file"
        )
    errors: dict[str, float | None] = {}
    for index in np.unique(np.linspace(0, len(reachable) - 1, _VERIFIED).round().astype(int)):
        name = reachable[index]
        live.progress(f"Viewing {name}")
        zoom = float(
            model.zoom_curve.zoom_for(finder.magnification(finder.landmarks[name], 50) * model.wide_focal)
        )
        frame = await live.look(
            Pose(*model.aim(finder.landmarks[name].position, clamp(zoom, (1, live.head.zoom))))
        )
        seen = [sighting for sighting in finder.sightings(frame, model) if sighting.landmark == name]
        errors[name] = round(float(Errors.of(model, Correspondences(seen)).degrees[0]), 3) if seen else None
    return errors
