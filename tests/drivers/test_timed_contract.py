"""What every driver must do for a head that has no position. `--camera SITE:NAME` runs it on a camera of your own."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from ptzd.cli.cameras.simulate_servers import served as simulated_site
from ptzd.site import Site, load_site
from ptzd_drivers import Endpoint, Head, Unreachable, create_driver
from ptzd_drivers.permit import Permit
from ptzd_drivers.positioning.motors import Motors
from ptzd_drivers.sim.faults import Fault
from tests.support.cameras import QUICK, served
from tests.support.outside.budget_head import budget_head
from tests.support.outside.schemas import assert_valid
from tests.support.outside.stand_in import LOGIN
from tests.support.timed_heads import timed_site

HEAD = replace(QUICK, pan_speed=40, tilt_speed=25)
SERVED = {
    "continuous": [Fault.CONTINUOUS_ONLY],
    "relative": [Fault.RELATIVE_ONLY],
    "no timeout": [Fault.CONTINUOUS_ONLY, Fault.TIMEOUT_REFUSED],
    "no stop": [Fault.CONTINUOUS_ONLY, Fault.STOP_FAILS],
}


def pytest_generate_tests(metafunc):
    kinds = ["sim://continuous", "sim://relative", *SERVED, "stand-in continuous", "stand-in relative"]
    if "subject" in metafunc.fixturenames:
        real = metafunc.config.getoption("--camera")
        metafunc.parametrize("kind", [real] if real else kinds)


@asynccontextmanager
async def _open(kind):
    """Yield a driver, and a function that gives the head's true pan where that is known."""
    if kind.startswith("sim://"):
        async with create_driver(Endpoint(kind), HEAD) as driver:
            yield driver, lambda: driver.camera.head.pose.pan
    elif kind in SERVED:
        async with served(*SERVED[kind], head=HEAD) as (server, driver):
            yield driver, lambda: server.camera.head.pose.pan
    elif kind.startswith("stand-in"):
        with budget_head(relative="relative" in kind) as head:
            async with create_driver(Endpoint(head.url, *LOGIN), Head()) as driver:
                yield driver, lambda: head.truth()["pan"]
    else:
        path, _, name = kind.partition(":")
        if not (camera := load_site(path).cameras[name]).motion:
            pytest.skip("this camera is not steered by picture")
        async with create_driver(camera.endpoint(), camera.head) as driver:
            yield driver, None


@pytest.fixture
async def subject(kind):
    async with _open(kind) as (driver, true_pan):
        yield driver, await driver.connect(), true_pan


async def test_it_offers_a_timed_move_and_gives_pictures(subject):
    driver, abilities, _ = subject
    assert abilities.continuous or abilities.relative
    assert (await driver.snapshot()).startswith(b"\xff\xd8")


async def test_a_move_turns_it_and_ends(subject):
    driver, abilities, true_pan = subject
    motors, before = Motors(driver, is_continuous=abilities.continuous), true_pan and true_pan()
    await motors.run((0.3 if abilities.continuous else 0.03, 0, 0), 0.2)
    assert not motors.may_be_turning
    if true_pan:
        await asyncio.sleep(0.6)
        at_rest = true_pan()
        await asyncio.sleep(0.1)
        assert true_pan() == at_rest
        assert at_rest > before + 1


async def test_a_new_preset_takes_a_free_slot(subject):
    driver, abilities, true_pan = subject
    if not true_pan:
        pytest.skip("a test does not write to a real camera")
    owners = await driver.presets()
    token = await driver.store_preset("ptzd360009000100")
    assert await driver.store_preset("ptzd360009000200", token) == token
    assert await driver.presets() == owners | {token: "ptzd360009000200"}
    assert token not in owners
    assert abilities.preset_slots == 64


@pytest.mark.parametrize("fault", [Fault.CONTINUOUS_ONLY, Fault.RELATIVE_ONLY])
async def test_both_sides_speak_valid_soap(fault):
    async with served(fault) as (server, driver):
        abilities = await driver.connect()
        await Motors(driver, is_continuous=abilities.continuous).run((0.1, -0.1, 0.1), 0)
        await driver.store_preset("<ours>")
        names = {assert_valid(side) for _, request, reply in server.exchanges for side in (request, reply)}
    assert {"ContinuousMove" if abilities.continuous else "RelativeMove", "SetPresetResponse"} <= names


async def test_a_node_that_loses_its_lease_still_stops_the_head_but_starts_no_move():
    leases = [True]
    permit = Permit(lambda: bool(leases), delivery=1)
    async with served(Fault.CONTINUOUS_ONLY, head=HEAD, permit=permit) as (server, driver):
        await driver.connect()
        motors, head = Motors(driver, is_continuous=True), server.camera.head
        move = asyncio.create_task(motors.run((0.1, 0, 0), 60))
        while not head.moving:
            await asyncio.sleep(0.01)
        leases.clear()
        move.cancel()
        await motors.halt()
        await asyncio.sleep(0.6)
        assert not head.moving
        with pytest.raises(Unreachable):
            await driver.start_moving(1, 0, 0, timeout=1)
        assert not head.moving


@pytest.mark.parametrize("moves", ["continuous", "relative"])
async def test_the_simulator_serves_a_sites_head_as_one_that_has_no_position(moves):
    async with simulated_site(
        Site.model_validate(timed_site(moves)), "axis", {"c": {}}, None, None, 0
    ) as data:
        camera = Site.model_validate(data).cameras["c"]
        async with create_driver(camera.endpoint(), camera.head) as driver:
            abilities = await driver.connect()
    assert camera.motion.moves == moves
    assert getattr(abilities, moves)
    assert not abilities.poses
