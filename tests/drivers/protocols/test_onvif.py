from datetime import timedelta

import pytest

from ptzd_drivers import LoginRefused, Pose, Rejected
from ptzd_drivers.positioning.absolute import AbsoluteSteering
from ptzd_drivers.sim.faults import Fault
from tests.support.cameras import QUICK, served
from tests.support.outside.schemas import assert_valid

GOAL = Pose(-42.5, -33, 4)


@pytest.mark.parametrize(
    "faults", [(), (Fault.TOKEN_LOGIN, Fault.DEGREE_SPACE), (Fault.NO_GET_SERVICES, Fault.STOP_FAILS)]
)
async def test_both_sides_speak_valid_soap(faults):
    async with served(*faults) as (server, driver):
        await driver.connect()
        await driver.move_to(GOAL)
        await driver.stop()
        await driver.presets()
        await driver.go_to_preset("1")
        names = {assert_valid(side) for _, request, reply in server.exchanges for side in (request, reply)}
    assert {"AbsoluteMove", "GetStatusResponse", "GetProfilesResponse", "Stop", "GotoPreset"} <= names


async def test_it_reads_the_clock_again_when_that_has_jumped():
    async with served(Fault.CLOCK_SKEW) as (server, driver):
        await driver.connect()
        assert server.refused_logins == 0
        server.clock_skew += timedelta(minutes=5)
        assert (await AbsoluteSteering(driver, QUICK).go(GOAL)).reached
        assert server.refused_logins == 1


@pytest.mark.parametrize(
    "faults",
    [
        "",
        "token-login",
        "basic-login",
        "token-behind-basic",
        "password-text",
        "clock-skew",
        "clock-misreported",
    ],
)
async def test_a_wrong_password_is_named_and_tried_at_most_twice(faults):
    async with served(*map(Fault, faults.split()), password="hunter2") as (server, driver):
        with pytest.raises(LoginRefused, match=r"GetServices: .*password") as raised:
            await driver.connect()
        assert "hunter2" not in str(raised.value)
        assert 1 <= server.refused_logins <= 2
        assert all(len(together) == 1 for together in server.logins)


@pytest.mark.parametrize(
    ("fault", "logins"), [("token-behind-basic", [{"token"}]), ("basic-login", [{"token"}, {"basic"}])]
)
async def test_the_password_itself_is_sent_only_after_a_token(fault, logins):
    async with served(Fault(fault)) as (server, driver):
        await driver.connect()
        await driver.connect()
        assert server.logins == logins


@pytest.mark.parametrize("fault", [Fault.TOKEN_LOGIN, Fault.NO_ERROR_TEXT])
async def test_a_password_that_is_changed_later_costs_two_refusals_too(fault):
    async with served(fault) as (server, driver):
        await driver.connect()
        server.password = "changed"
        with pytest.raises(LoginRefused):
            for _ in range(5):
                await driver.status()
        assert server.refused_logins <= 2


async def test_a_plain_text_password_is_sent_only_when_asked_for():
    async with served(Fault.PASSWORD_TEXT) as (server, driver):
        with pytest.raises(LoginRefused, match="password_text: true"):
            await driver.connect()
        assert not any(b">simulated<" in request for _, request, _ in server.exchanges)
    async with served(Fault.PASSWORD_TEXT, password_text=True) as (server, driver):
        assert (await driver.connect()).poses
        assert server.refused_logins == 0


async def test_a_clock_that_is_wrong_and_untold_is_read_from_the_date_of_its_replies():
    async with served(Fault.CLOCK_SKEW, Fault.CLOCK_HANGUP) as (server, driver):
        assert (await driver.connect()).feedback
        assert server.refused_logins == 0


@pytest.mark.parametrize("faults", [(), (Fault.TOKEN_LOGIN,), (Fault.NO_LOGIN,)])
async def test_a_forbidden_move_is_no_wrong_password(faults):
    async with served(Fault.MOVE_FORBIDDEN, *faults) as (server, driver):
        await driver.connect()
        for _ in range(3):
            with pytest.raises(Rejected, match=r"AbsoluteMove: .*rights"):
                await driver.move_to(GOAL)
        assert (await driver.status()).pose
        server.faults.remove(Fault.MOVE_FORBIDDEN)
        assert (await AbsoluteSteering(driver, QUICK).go(GOAL)).reached


async def test_markup_in_a_login_stays_text():
    async with served(Fault.TOKEN_LOGIN, password="<a>&\"'é") as (server, driver):
        server.password = "<a>&\"'é"
        assert (await driver.connect()).poses


async def test_a_goal_beyond_the_cameras_limits_is_never_sent():
    async with served(Fault.DEGREE_SPACE) as (server, driver):
        await driver.connect()
        with pytest.raises(Rejected, match=r"tilt 45\.0 is beyond"):
            await driver.move_to(Pose(0, 45))
        assert len(server.camera.head.record) == 1
