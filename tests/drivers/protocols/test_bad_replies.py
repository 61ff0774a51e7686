"""Every HTTP driver against a broken wire."""

import pytest

from ptzd.cli.cameras.simulate_servers import SERVERS
from ptzd_drivers import LoginRefused, Misconfigured, Pose, Unreachable
from ptzd_drivers.sim.faults import Fault
from tests.support.cameras import served

pytestmark = pytest.mark.parametrize("protocol", SERVERS)
WORDS = {"hang": "within", "drip": "within", "truncated": "broke", "huge": "larger than", "garbage": "is not"}


@pytest.mark.parametrize("fault", WORDS)
async def test_a_bad_reply_fails_that_call_only(protocol, fault):
    async with served(protocol=protocol, timeout=1) as (server, driver):
        await driver.connect()
        server.faults.add(Fault(fault))
        with pytest.raises(Unreachable, match=rf"^(GetStatus|\S+\.cgi\S*): .*{WORDS[fault]}"):
            await driver.status()
        server.faults.clear()
        await driver.move_to(Pose(10, -10))
        assert server.camera.head.record[-1].end.is_near(Pose(10, -10), 0.1, 0.01)


async def test_a_wrong_password_is_named_and_hardly_tried(protocol):
    async with served(protocol=protocol, password="hunter2") as (server, driver):
        with pytest.raises(LoginRefused, match="password"):
            await driver.connect()
        assert 1 <= server.refused_logins <= 2


async def test_nobody_home(protocol):
    async with served(protocol=protocol) as (server, driver):
        await server.stop()
        with pytest.raises(Unreachable, match="connection refused"):
            await driver.connect()


async def test_a_redirect_to_https_says_so(protocol):
    async with served(Fault.HTTPS_REDIRECT, protocol=protocol) as (_, driver):
        with pytest.raises(Misconfigured, match=r"redirects to HTTPS.*https: true"):
            await driver.connect()


@pytest.mark.parametrize("fault", ["garbage", "truncated"])
async def test_the_reply_that_failed_is_recorded(protocol, fault):
    async with served(protocol=protocol) as (server, driver):
        await driver.connect()
        recorded = {}
        driver.http.on_reply = recorded.__setitem__
        server.faults.add(Fault(fault))
        with pytest.raises(Unreachable):
            await driver.status()
        assert [name.endswith(".failed.txt") for name in recorded] == [True]
