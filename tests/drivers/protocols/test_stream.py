"""Frames from a real RTSP server."""

import asyncio

import cv2
import numpy as np
import pytest

from ptzd_drivers import Unreachable
from ptzd_drivers.protocols.stream import Stream
from tests.support.outside.rtsp import LOGIN, paint, rtsp_server
from tests.support.sites import camera, site_data, target, write_site


@pytest.fixture
def server():
    with rtsp_server() as running:
        yield running


async def test_a_frame_is_fresh_after_a_pause(server):
    stream = Stream(server.url, *LOGIN)
    try:
        await stream.snapshot()
        for channel, colour in ((2, "ffff0000"), (0, "ff0000ff")):
            await asyncio.sleep(1)
            paint(server, colour)
            image = cv2.imdecode(np.frombuffer(await stream.snapshot(), np.uint8), cv2.IMREAD_COLOR)
            assert image.mean(axis=(0, 1)) == pytest.approx(255 * np.eye(3)[channel], abs=50)
    finally:
        await stream.close()


async def test_a_wrong_login_is_an_error_that_does_not_repeat_it(server, capfd):
    stream = Stream(server.url, LOGIN[0], "hunter2")
    with pytest.raises(Unreachable, match="check its address, and the login"):
        await stream.snapshot()
    await stream.close()
    assert "hunter2" not in "".join(capfd.readouterr())


def test_check_fetches_a_frame(server, ptzd):
    login = dict(zip(("username", "password"), LOGIN, strict=True))
    cameras = {"good": camera(stream=server.url, **login), "bad": camera(stream=server.url + "x", **login)}
    said = ptzd(
        "check", write_site(ptzd.folder, site_data(cameras, {"t": target(0)})), "--connect", status=1
    ).stdout
    assert "good: ok, simulated, 320x180 frame from its stream" in said
    assert "bad: FAILED: the stream gave no picture" in said
