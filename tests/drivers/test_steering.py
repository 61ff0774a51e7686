import pytest

from ptzd_drivers import Head, Pose
from ptzd_drivers.positioning.absolute import AbsoluteSteering
from ptzd_drivers.positioning.by_preset import PresetSteering
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.driver import SimDriver

pytestmark = pytest.mark.usefixtures("virtual_clock")


@pytest.mark.parametrize("latency", [0.01, 0.25, 0.4, 0.9])
@pytest.mark.parametrize(
    ("goal", "feedback"), [(Pose(90, -30), True), (Pose(90, -30), False), ("gate", True)]
)
async def test_a_command_that_arrives_late_is_not_judged_settled_early(latency, goal, feedback):
    head = Head(settle=1, preset_time=2.5)
    camera = SimCamera(head, {"start": Pose(0, 0), "gate": Pose(90, -30)})
    kind = PresetSteering if goal == "gate" else AbsoluteSteering
    steering = kind(SimDriver(camera), head, trust_feedback=feedback)
    await steering.connect()
    await steering.go("start" if goal == "gate" else Pose(0, 0))
    call = "go_to_preset" if goal == "gate" else "move_to"
    send = getattr(steering.driver, call)

    async def delayed(place):
        camera.latency = latency
        await send(place)
        camera.latency = 0.01

    setattr(steering.driver, call, delayed)
    assert (await steering.go(goal)).reached
    assert not camera.head.moving
