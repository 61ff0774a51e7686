import pytest

from ptzd_drivers import Endpoint, Head, Misconfigured, Pose, Rejected, Unreachable, create_driver
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.units import AxisUnits, Units
from tests.support.cameras import served

every_dialect = pytest.mark.parametrize("dialect", ["nipca", "ptdc", "pantiltcontrol"])


@every_dialect
async def test_the_dialect_is_detected_without_moving(dialect):
    async with served(protocol=dialect) as (server, driver):
        assert (await driver.connect()).dialect == dialect
        assert server.moves == 0


async def test_the_dialect_can_be_overridden():
    async with served(protocol="nipca", dialect="ptdc") as (_, driver):
        with pytest.raises(Misconfigured, match="ptdc dialect"):
            await driver.connect()


@every_dialect
async def test_it_zeroes_first_and_uses_the_unit_setting(dialect):
    units = Units(AxisUnits(scale=2), AxisUnits(scale=2))
    async with served(protocol=dialect, units=units) as (server, driver):
        server.degrees_per_step = 2
        await driver.connect()
        await driver.move_to(Pose(100, -20))
        ends = [motion.end for motion in server.camera.head.record]
        assert Pose(-170, -80) in ends
        assert ends[-1] == Pose(100, -20)


@every_dialect
async def test_a_move_whose_reply_is_lost_is_not_repeated_and_leads_to_zeroing(dialect):
    async with served(protocol=dialect) as (server, driver):
        await driver.connect()
        await driver.move_to(Pose(0, -40))
        moves = server.moves
        server.faults.add(Fault.LOST_REPLY)
        with pytest.raises(Unreachable):
            await driver.move_to(Pose(20, -40))
        assert server.moves == moves + 1
        assert driver.needs_zero is True
        server.faults.clear()
        await driver.move_to(Pose(20, -40))
        assert server.camera.head.pose == Pose(20, -40)


async def test_a_refusal_in_xml_is_an_error():
    async with served(Fault.LOCKED, protocol="ptdc") as (_, driver):
        await driver.connect()
        with pytest.raises(Rejected, match="invalidParameter"):
            await driver.move_to(Pose(0, 0))


async def test_an_endless_axis_cannot_be_zeroed():
    with pytest.raises(Misconfigured, match="endless pan axis cannot be zeroed"):
        create_driver(Endpoint("dlink://127.0.0.1"), Head(pan=None))
