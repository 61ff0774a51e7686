import pytest

from ptzd_drivers import Head, Pose
from ptzd_drivers.positioning.absolute import AbsoluteSteering
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.driver import SimDriver

pytestmark = pytest.mark.usefixtures("virtual_clock")


@pytest.mark.parametrize("latency", [0.01, 0.25, 0.4, 0.9])
@pytest.mark.parametrize(
    ("goal", "feedback"), [(Pose(90, -30), True), (Pose(90, -30), False), ("gate", True)]
)
async def test_a_command_that_arrives_late_is_not_judged_settled_early(latency, goal, feedback):
    head = Head(settle=1, preset_time=2.5)
    camera = SimCamera(head, {"gate": Pose(90, -30)})
    steering = AbsoluteSteering(SimDriver(camera), head, trust_feedback=feedback)
    await steering.connect()
    await steering.go(Pose(0, 0))
    go = steering.driver.move_to

    async def delayed(pose):
        camera.latency = latency
        await go(pose)
        camera.latency = 0.01

    steering.driver.move_to = delayed
    assert (await steering.go(goal)).reached
    assert not camera.head.moving
