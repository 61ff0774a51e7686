import hashlib
import ssl

import pytest

from ptzd_drivers import Endpoint, Misconfigured, Pose, Rejected, create_driver
from ptzd_drivers.positioning.absolute import AbsoluteSteering
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.vapix_server import VapixServer
from tests.support.cameras import QUICK, served
from tests.support.outside.mosquitto import self_signed


@pytest.mark.parametrize("fault", ["basic-login", "basic-listed-first", "no-login", "old-firmware"])
async def test_logins_and_old_firmware(fault):
    async with served(Fault(fault), protocol="axis") as (server, driver):
        steering = AbsoluteSteering(driver, QUICK)
        await steering.connect()
        assert (await steering.go(Pose(-100, -46.19, 5.5))).position.measured
        await driver.stop()
        moves = [path for path, *_ in server.exchanges if "tilt=" in path]
        assert moves == ["/axis-cgi/com/ptz.cgi?camera=1&pan=-100.0000&tilt=-46.1900&zoom=5000&speed=100"]
        assert server.refused_logins == 0


async def test_limits_are_read_and_never_left_to_silent_clamping():
    async with served(Fault.PARK_TIMER, protocol="axis") as (_, driver):
        abilities = await driver.connect()
        assert abilities.pan == (-170, 170)
        assert abilities.tilt == (-80, 10)
        assert abilities.zoom == 10
        assert abilities.lens == pytest.approx((60, 10), rel=0.01)
        assert "park timer" in abilities.warnings[0]
        with pytest.raises(Rejected, match="beyond"):
            await driver.move_to(Pose(0, -89))


async def test_an_error_that_arrives_as_200_is_an_error():
    async with served(Fault.LOCKED, protocol="axis") as (_, driver):
        await driver.connect()
        with pytest.raises(Rejected, match="PTZ is locked"):
            await driver.move_to(Pose(0, -10))


async def test_a_wrong_channel_is_explained():
    async with served(protocol="axis", channel=2) as (_, driver):
        with pytest.raises(Misconfigured, match="channel 2"):
            await driver.connect()


async def test_a_preset_name_stays_text():
    async with served(protocol="axis") as (server, driver):
        server.camera.presets["gate & pan=0 é"] = Pose(77, -5)
        await driver.go_to_preset("gate & pan=0 é")
        assert server.camera.head.record[-1].end.pan == 77


async def test_https_is_verified_unless_the_certificate_is_named(tmp_path):
    certificate, key = self_signed(tmp_path)
    fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.read_text())).hexdigest()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)
    server = VapixServer(SimCamera(QUICK), [Fault.NO_LOGIN])
    await server.start(context)

    async def connect(trusted):
        async with create_driver(Endpoint(server.url, https=True, certificate=trusted), QUICK) as driver:
            return await driver.connect()

    try:
        for trusted, words in (
            (None, "not trusted"),
            ("0" * 64, "another fingerprint"),
            ("no.pem", "readable"),
        ):
            with pytest.raises(Misconfigured, match=words):
                await connect(trusted)
        assert (await connect(fingerprint)).poses
        assert (await connect(str(certificate))).poses
    finally:
        await server.stop()
