"""Calibration against the simulator's hidden truth, over ONVIF in generic units. Takes about five minutes."""

import asyncio
import time

import numpy as np

from benchmarks.support.report import table, timed, write_page
from ptzd.runtime.sim_camera import simulated
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site import Site
from ptzd_calibration.correspondences import Correspondences
from ptzd_calibration.fitting.fit import fit
from ptzd_drivers import Endpoint, Pose, create_driver
from ptzd_drivers.sim.onvif_server import OnvifServer
from ptzd_drivers.sim.picture.render import render
from ptzd_drivers.sim.picture.scene import Exposure
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.calibrating import calibrated, clicks, errors_against, marked_site
from tests.support.clock import hurry
from tests.support.sites import target

SEEDS = 20


async def one_run(seed):
    hurry(asyncio.get_running_loop())
    site = Site.model_validate(marked_site(seed))
    camera = simulated(site, "c", site.cameras["c"])
    async with OnvifServer(camera) as server:
        driver = create_driver(Endpoint(server.url, USERNAME, PASSWORD, timeout=60), site.cameras["c"].head)
        began = asyncio.get_running_loop().time()
        calibration = await calibrated(site, driver)
        seconds = asyncio.get_running_loop().time() - began
    pointing, locating = errors_against(camera.truth, calibration.model)
    return np.median(pointing), max(pointing), 100 * np.median(locating), 100 * max(locating), seconds


def main():
    runs = np.array([asyncio.run(one_run(seed)) for seed in range(SEEDS)])
    labels = [
        "Pointing error, median, degrees",
        "Pointing error, worst, degrees",
        "Location error, median, % of range",
    ]
    labels += ["Location error, worst, % of range", "Camera time, seconds"]
    rows = [
        [label, f"{np.median(results):.3f}", f"{results.max():.3f}"]
        for label, results in zip(labels, runs.T, strict=True)
    ]
    site = Site.model_validate(marked_site(0))
    camera = simulated(site, "c", site.cameras["c"])
    points = [target(37 * index, 12 + index, 0)["position"] for index in range(25)]
    _, fitting = timed(
        fit, model_of(site.cameras["c"]), Correspondences(clicks(camera.truth, points, (1, 6))), 20
    )
    frames = []
    for pan in range(0, 360, 6):
        began = time.perf_counter()
        render(camera.scene, camera.truth, Pose(pan, -15, 1 + pan % 4), Exposure())
        frames.append(1000 * (time.perf_counter() - began))
    write_page(
        "benchmarks.calibration",
        "Calibration benchmark",
        [
            f"A simulated 720p camera with 20x zoom is served over ONVIF in generic units, {SEEDS} times. Each time it is 2 m from its stated position, on a random heading, with lean, scale errors, distortion, a bent zoom curve and 0.03 degrees of backlash. Eight 0.5 m markers stand 12 to 45 m away. Errors are measured on 200 ground points 10 to 50 m away, across the zoom range. Camera time is all waiting and computing, the timing of the head included.",
            table(["Figure", "Median of the runs", "Worst run"], rows),
            f"A fit of 150 observations with its left-out check takes {fitting:.1f} s. A 720p frame takes {np.median(frames):.0f} ms to render and encode (median).",
        ],
    )


if __name__ == "__main__":
    main()
