"""Calibration with a simulated camera, through its rendered frames."""

import asyncio
from dataclasses import replace

import cv2
import numpy as np
import pytest

from ptzd.commissioning import clicks, marker_fitting, marker_scan
from ptzd.commissioning.live_camera import opened
from ptzd.commissioning.overlaps import lens_frames
from ptzd.errors import Failure
from ptzd.planning.algorithms import first_plan
from ptzd.planning.problem import Problem
from ptzd.runtime.drivers import adapted, bare_driver
from ptzd.runtime.storage.calibrations import corrected, model_of
from ptzd.site import Site
from ptzd_calibration.fitting.fit import fit
from ptzd_drivers import Pose
from ptzd_drivers.positioning.absolute import AbsoluteSteering
from ptzd_drivers.sim.picture.render import BALL_COLOUR
from ptzd_drivers.sim.picture.scene import Board
from tests.support.calibrating import calibrated, errors_against, marked_site, true_pixel

pytestmark = pytest.mark.usefixtures("virtual_clock")


def set_up(seed, truth=None, **options):
    site = Site.model_validate(marked_site(seed, **options))
    driver = bare_driver("c", site)
    driver.camera.truth = replace(driver.camera.truth, **truth or {})
    return site, driver


async def targets_in_the_frames(site, driver):
    steering, shown = AbsoluteSteering(adapted(driver, site.cameras["c"]), site.cameras["c"].head), set()
    await steering.connect()
    for stop in first_plan(Problem(site)).cameras["c"].stops:
        assert (await steering.go(stop.goal)).reached
        image = cv2.imdecode(np.frombuffer(await driver.snapshot(), np.uint8), cv2.IMREAD_COLOR)
        for name in stop.targets:
            u, v = true_pixel(
                driver.camera.truth, driver.camera.lens_pose, site.targets[name].position
            ).astype(int)
            if (
                0 <= u < image.shape[1]
                and 0 <= v < image.shape[0]
                and np.allclose(image[v, u], BALL_COLOUR, atol=20)
            ):
                shown.add(name)
    return shown


@pytest.mark.slow
async def test_a_patrol_that_misses_shows_everything_after_calibration_until_the_camera_is_knocked():
    site, driver = set_up(1)
    assert await targets_in_the_frames(site, driver) == set()
    home, began = driver.camera.head.pose, asyncio.get_running_loop().time()
    calibration = await calibrated(site, driver)
    assert asyncio.get_running_loop().time() - began < 180
    assert driver.camera.head.record[-1].end == home
    assert calibration.timing["pan_speed"] == pytest.approx(90, rel=0.05)
    pointing, locating_errors = errors_against(driver.camera.truth, calibration.model)
    assert np.median(pointing) <= 0.05
    assert max(pointing) <= 0.2
    assert np.median(locating_errors) <= 0.003

    true_site = site.model_copy(update={"cameras": {"c": corrected(site.cameras["c"], calibration)}})
    assert await targets_in_the_frames(true_site, driver) == set(site.targets)

    async with opened(driver, site.cameras["c"], print) as live:
        assert max((await marker_fitting.revisit(live, site, calibration.model)).values()) < 0.1
        driver.camera.truth = replace(driver.camera.truth, heading=driver.camera.truth.heading + 1)
        assert min((await marker_fitting.revisit(live, site, calibration.model)).values()) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({"pan_scale": -1, "tilt_scale": -1, "tilt_offset": -80}, {"count": 6}),
        ({}, {"marker": "circle", "count": 7}),
    ],
    ids=["reversed axes", "circles"],
)
async def test_it_copes_with(truth, options):
    site, driver = set_up(2, truth, zoom=4, **options)
    calibration = await calibrated(site, driver, timed=False)
    assert np.median(errors_against(driver.camera.truth, calibration.model)[0]) < 0.08


async def test_with_no_marker_in_sight_it_says_so_and_puts_the_camera_back(monkeypatch):
    monkeypatch.setattr("ptzd.commissioning.marker_bearings._MOST_FRAMES", 4)
    site, driver = set_up(3)
    driver.camera.scene = replace(driver.camera.scene, boards=())
    with pytest.raises(Failure, match="no landmark was found"):
        await calibrated(site, driver)
    assert driver.camera.head.record[-1].end == Pose(0, 0)


@pytest.mark.slow
async def test_the_lens_and_axes_are_learnt_from_captured_frames_alone(tmp_path):
    site, driver = set_up(4, {"pan_scale": -1.1}, zoom=8, pan=[-150, 150])
    async with opened(driver, site.cameras["c"], print) as live:
        path = clicks.write_capture(tmp_path, [frame async for frame in lens_frames(live)])
    default, truth = model_of(site.cameras["c"]), driver.camera.truth
    model = fit(default, clicks.read_correspondences(path, site, "c", default), 8).model
    assert (model.pan_scale, model.tilt_scale) == pytest.approx((-1.1, truth.tilt_scale), rel=0.02)
    assert model.zoom_curve.focal([1, 3, 8]) == pytest.approx(
        [truth.focal(zoom) for zoom in (1, 3, 8)], rel=0.03
    )


async def test_a_scan_finds_markers_and_circles():
    site, driver = set_up(0, count=1, url="sim://", pan=[-40, 40], tilt=[-35, -10])
    boards = (Board((5, 20, 0), 0.6, "DICT_APRILTAG_36h11", 9), Board((-8, 15, 0), 0.5, None))
    driver.camera.scene = replace(driver.camera.scene, boards=driver.camera.scene.boards + boards)
    async with opened(driver, site.cameras["c"], print) as live:
        spotted = await marker_scan.scan(
            live, "c", site.cameras["c"], 1, ["aruco-4x4", "apriltag-36h11", "circle"]
        )
    found = {name: location.position for name, location in marker_scan.as_targets(spotted, site).items()}
    assert found == {
        "apriltag-36h11 9": pytest.approx((5, 20, 0), abs=0.05),
        "circle 1": pytest.approx((-8, 15, 0), abs=0.05),
    }
