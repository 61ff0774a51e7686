"""Measuring a camera by its own pictures."""

import asyncio
import csv
from dataclasses import replace

import cv2
import numpy as np
import pytest

from ptzd.cli.cameras import probe_report
from ptzd.cli.cameras.examine import examine
from ptzd.commissioning.live_camera import opened
from ptzd.commissioning.measuring.measurement import measure
from ptzd.runtime.drivers import bare_driver
from ptzd.runtime.storage.calibrations import model_of
from ptzd_calibration import CameraModel, ZoomCurve
from ptzd_calibration.fitting.turns import rough_model
from ptzd_calibration.vision.detail import optical_steps, sharpness
from ptzd_calibration.vision.matching import Features, Overlap, find_overlap
from ptzd_drivers import Endpoint, Pose
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.cameras import QUICK, STEPPER, served
from tests.support.clock import hurry
from tests.support.outside.stand_in import first_day, stand_in, worst_errors
from tests.support.shared import shared
from tests.support.sites import camera, make_site, target

DOME = replace(QUICK, pan=None, tilt=(-90, 5), zoom=16, pan_speed=120, tilt_speed=80, zoom_time=2, settle=0.4)


async def probed_block(server):
    hurry(asyncio.get_running_loop())
    return probe_report.as_json(await examine(Endpoint(server.url, USERNAME, PASSWORD), move=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "head", "zoom"),
    [
        ("hikvision-units burnt-in-clock", replace(DOME, tilt=(-90, 20)), 16),
        ("dahua-units reversed-axes", replace(DOME, pan=(-170, 170), tilt=(-80, 15)), 16),
        ("hanwha-units position-absent", DOME, 16),
        ("sony-units wide-generic-space", DOME, 4),
        ("degree-space zoom-absent", replace(DOME, pan=(-180, 180)), 16),
    ],
)
async def test_the_block_points_right_whatever_the_maker_claims(faults, head, zoom):
    async with served(*map(Fault, faults.split()), head=head) as (server, _):
        server.maker = "Amcrest"
        server.camera.truth = replace(server.camera.truth, hfov=52)
        found = await probed_block(server)
        block = found["camera"]
        assert found["measured"], found["warnings"]
        assert block["hfov"] == pytest.approx(52, abs=0.5)
        assert block["tilt"] == pytest.approx(head.tilt, abs=1)
        assert block["pan"] == (pytest.approx(head.pan, abs=0.5) if head.pan else "endless")
        if "sony" in faults:
            assert 0.65 * zoom < block["zoom"] < 1.1 * zoom
        else:
            assert block["zoom"] == pytest.approx(zoom, rel=0.05)
        narrowed = block | {"pan": [-60, 100], "tilt": [-50, -10]}
        for keys in (block, narrowed):
            degrees, share = await worst_errors(keys, PASSWORD, lambda: server.camera.head.record[-1].end)
            assert degrees < 0.5, (degrees, share)
            assert share < 0.1, (degrees, share)


@pytest.mark.parametrize("picture", ["dark", "frozen"])
async def test_where_pictures_cannot_tell_the_brands_units_are_a_marked_guess(picture):
    async with served(Fault.HIKVISION_UNITS, head=replace(DOME, tilt=(-90, 20))) as (server, _):
        server.camera.head.move_to(Pose(20, -40))
        hurry(asyncio.get_running_loop())
        await asyncio.sleep(5)
        still = (
            cv2.imencode(".jpg", np.zeros((90, 160), np.uint8))[1].tobytes()
            if picture == "dark"
            else await server.camera.picture()
        )
        server.camera.picture = lambda: asyncio.sleep(0, still)
        found = await probed_block(server)
        assert server.camera.head.record[-1].end == pytest.approx((20, -40, 1), abs=0.01)
    assert found["measured"] is False
    assert found["moves"] == (True if picture == "dark" else None)
    assert found["camera"]["units"]["tilt"] == {"scale": 55, "offset": -35, "invert": True}
    assert found["camera"]["units"]["guessed"]
    assert ("too little detail" if picture == "dark" else "does not change") in found["warnings"][-1]


@pytest.mark.slow
async def test_the_size_of_a_step_is_measured_without_losing_the_count():
    async with served(
        protocol="ptdc", head=replace(STEPPER, tilt=(-90, 20), pan_speed=30, tilt_speed=30)
    ) as (server, _):
        server.degrees_per_step = 0.7
        server.camera.head.move_to(Pose(0, -35))
        block = (await probed_block(server))["camera"]
    assert [block["units"][axis]["scale"] for axis in ("pan", "tilt")] == pytest.approx([0.7, 0.7], rel=0.06)


@pytest.mark.slow
@pytest.mark.usefixtures("virtual_clock")
async def test_calibration_takes_the_same_measurement_through_an_imperfect_lens():
    site = make_site(
        {"c": camera(url="sim://?astray=5", resolution=[960, 540], pan=[-150, 150])}, {"t": target(0)}
    )
    driver = bare_driver("c", site)
    truth = driver.camera.truth = replace(driver.camera.truth, pan_scale=-1.1, clock=True)
    async with opened(driver, site.cameras["c"], print) as live:
        model = (await measure(live, model_of(site.cameras["c"]))).fit.model
    assert (model.pan_scale, model.tilt_scale) == pytest.approx((-1.1, truth.tilt_scale), rel=0.01)
    assert model.tilt_offset == pytest.approx(truth.tilt_offset, abs=0.5)
    assert model.zoom_curve.focal([1, 3, 8, 20]) == pytest.approx(
        [truth.focal(zoom) for zoom in (1, 3, 8, 20)], rel=0.03
    )


@pytest.mark.slow
def test_the_lens_and_pan_of_a_real_dome_are_found_from_a_poor_guess():
    folder = shared("pictures/sweep-wide")
    rows = list(csv.DictReader((folder / "poses.csv").read_text().splitlines()))
    frames = [
        ((180 * float(row["x"]), 0, 1), Features.of(cv2.imread(str(folder / row["frame"])))) for row in rows
    ]
    ties = [
        tie
        for (here, first), (there, second) in zip(frames, frames[1:] + frames[:1], strict=True)
        for tie in find_overlap(first, second).ties(here, there)
    ]
    model = rough_model(CameraModel(resolution=(1280, 720), zoom_curve=ZoomCurve.proportional(800)), ties)
    assert abs(model.pan_scale) == pytest.approx(1, abs=0.01)
    assert model.hfov == pytest.approx(57.8, abs=2)


def test_enlarging_a_real_picture_is_told_from_zooming():
    image, sizes = cv2.imread(str(shared("pictures/sweep-wide/04.jpg"))), [1, 1.6, 2.5, 4, 6]
    enlarged = [
        cv2.warpAffine(image, cv2.getRotationMatrix2D((640, 360), 0, size), (1280, 720)) for size in sizes
    ]
    zoomed = sharpness(cv2.imread(str(shared("pictures/sweep-zoomed/04.jpg"))))
    assert optical_steps([0.6, *sizes], [zoomed, *map(sharpness, enlarged)]) == 2
    assert optical_steps([1, 2], [sharpness(image), zoomed]) == 2


def test_matches_that_repeat_after_whole_pixels_are_no_turn():
    here = np.array([[141.16603, 44.58898], [82.45222, 53.74352], [421.22812, 62.42402]])
    assert Overlap(here, np.add(here, (0, 24))).is_of_jpeg_blocks
    assert not Overlap(here, np.add(here, (0.3, 23.6))).is_of_jpeg_blocks
    assert not Overlap.none().is_of_jpeg_blocks


def test_one_dip_in_a_scenes_detail_is_not_where_digital_zoom_begins():
    magnifications = [1.0, 1.14, 1.48, 2.18, 2.99, 3.8, 6.61, 9.95, 13.41, 15.83]
    sharpnesses = [2.0, 2.168, 2.096, 1.819, 1.316, 1.175, 0.625, 0.498, 0.406, 0.363]
    assert magnifications[optical_steps(magnifications, sharpnesses) - 1] == 3.8


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [
        "hikvision snap-port snap-length control-chars",
        "dahua snap-dateline clock-hangup bare-prefix",
        "hanwha snap-endless password-text",
        "plain no-zoom",
    ],
)
def test_the_first_day_on_a_camera_that_others_wrote(ptzd, kind):
    with stand_in(*kind.split()) as dome:
        block, _ = first_day(ptzd, dome, *["--password-text"] * ("password-text" in kind))
        assert block["zoom"] == pytest.approx(1 if "no-zoom" in kind else dome.brand.zoom(1), rel=0.1)
        assert dome.refusals == 0


def test_nor_is_a_dip_that_lasts_for_two_steps():
    magnifications = [1.0, 1.14, 1.48, 2.18, 2.99, 3.8, 6.62, 9.98, 13.53, 16.06]
    sharpnesses = [2.027, 2.097, 2.068, 1.467, 1.186, 1.104, 0.669, 0.508, 0.404, 0.359]
    assert magnifications[optical_steps(magnifications, sharpnesses) - 1] == 3.8
