"""Learning a head that has no position, judged by the simulated one."""

import pytest

from ptzd.commissioning.by_picture import timed_camera
from ptzd.commissioning.by_picture.explorer import CannotBeDriven
from ptzd.commissioning.by_picture.learning import learn
from ptzd.runtime.drivers import bare_driver
from ptzd.site import Site
from ptzd_drivers.sim.faults import Fault
from tests.support.timed_heads import timed_site

pytestmark = [pytest.mark.usefixtures("virtual_clock"), pytest.mark.slow]


async def learnt(moves, spoil=lambda camera: None, motors=(), **keys):
    site = Site.model_validate(timed_site(moves, **keys))
    driver = bare_driver("c", site)
    vars(driver.camera.motors).update(motors)
    spoil(driver.camera)
    async with timed_camera.opened(driver, site.cameras["c"], lambda _: None) as live:
        return (await learn(live, await driver.connect(), store_presets=False)).keys


async def test_a_reversed_head_that_moves_one_axis_at_a_time_and_coasts_far():
    keys = await learnt("continuous", motors={"signs": (-1, -1, -1), "has_diagonals": False, "coast": 0.8})
    assert keys["hfov"] == pytest.approx(70, abs=1)
    assert keys["pan"] == pytest.approx([-170, 170], abs=2)
    assert keys["tilt"] == pytest.approx([-70, 0], abs=2)
    assert keys["zoom"] == pytest.approx(4, rel=0.1)
    assert keys["motion"]["pan"][-1] == pytest.approx([1, -40], rel=0.2)
    assert keys["motion"]["coast"] == pytest.approx(0.8, abs=0.3)
    assert keys["motion"]["together"] is False


async def test_a_head_that_coasts_through_its_whole_tilt():
    keys = await learnt("continuous", motors={"coast": 1}, pan_speed=80, tilt_speed=70, zoom=1)
    assert keys["pan"] == pytest.approx([-170, 170], abs=2)
    assert keys["tilt"] == pytest.approx([-70, 0], abs=2)
    assert dict(keys["motion"]["tilt"])[0.45] == pytest.approx(70 * 0.45, rel=0.3)


async def test_an_endless_head_with_no_zoom():
    keys = await learnt("relative", pan="endless", zoom=1, hfov=95)
    assert keys["pan"] == "endless"
    assert keys["zoom"] == 1
    assert keys["hfov"] == pytest.approx(95, abs=1)
    assert keys["motion"]["pan"][0] == pytest.approx([1, 170], rel=0.06)


@pytest.mark.parametrize(
    "spoil",
    [lambda camera: camera.spoil(Fault.COVERED), lambda camera: setattr(camera.head, "jammed", True)],
    ids=["covered", "jammed"],
)
async def test_a_head_whose_picture_does_not_change_cannot_be_driven(spoil):
    with pytest.raises(CannotBeDriven):
        await learnt("continuous", spoil)
