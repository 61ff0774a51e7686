"""Pictures from web servers that keep to no rule."""

import asyncio
from contextlib import asynccontextmanager

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptzd_drivers import Endpoint, Misconfigured, Pose, Rejected, Unreachable
from ptzd_drivers.http.client import CameraHttp
from ptzd_drivers.http.jpeg import JpegScanner
from ptzd_drivers.onvif.addresses import reachable_addresses
from ptzd_drivers.sim.faults import Fault
from tests.support.cameras import served


def jpeg(side, *options):
    noise = np.random.default_rng(0).integers(0, 255, (side, side), np.uint8)
    return cv2.imencode(".jpg", noise, options)[1].tobytes()


THUMBNAIL = jpeg(8)
PICTURE = b"\xff\xd8\xff\xe1" + (len(THUMBNAIL) + 2).to_bytes(2) + THUMBNAIL + jpeg(64)[2:]
OK = b"HTTP/1.1 200 OK\r\n"


@asynccontextmanager
async def answering(reply, *, hang_up=False):
    async def answer(reader, writer):
        try:
            moved = b" /moved " in await reader.readuntil(b"\r\n\r\n")
            writer.write(OK + b"\r\n" + PICTURE if moved else reply)
            await (writer.drain() if hang_up else reader.read())
        except ConnectionError:
            pass
        finally:
            writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1") as server:
        yield CameraHttp(
            Endpoint(f"axis://127.0.0.1:{server.sockets[0].getsockname()[1]}", picture_timeout=1)
        )


@given(
    st.integers(1, 3000),
    st.sampled_from(
        [PICTURE, jpeg(64, cv2.IMWRITE_JPEG_PROGRESSIVE, 1), jpeg(64, cv2.IMWRITE_JPEG_RST_INTERVAL, 1)]
    ),
)
def test_a_jpeg_is_found_however_it_is_cut_up(size, picture):
    scanner, data = JpegScanner(), b"--cut\r\n\r\n" + picture + b"\r\n" + picture
    assert (
        next(filter(None, (scanner.feed(data[at : at + size]) for at in range(0, len(data), size))))
        == picture
    )


@pytest.mark.parametrize(
    "reply",
    [
        OK + b"Content-Length: 99999999\r\n\r\n" + PICTURE,
        OK + b"Content-Length: 5\r\nContent-Length: many\r\n\r\n" + PICTURE,
        OK + b"Mon, 01 Jan 2024\r\n: \xff\x00\r\nContent-Type : text/plain\r\n\r\n\r\n" + PICTURE,
        b"HTTP/1.0 200\nServer: x\n\n" + PICTURE,
        OK
        + b"Transfer-Encoding: chunked\r\n\r\n5\r\n%b\r\n%x\r\n%b\r\n"
        % (PICTURE[:5], len(PICTURE) - 5, PICTURE[5:]),
        OK + b"Content-Type: multipart/x-mixed-replace\r\n\r\n" + (b"--a\r\n\r\n" + PICTURE) * 3,
        b"HTTP/1.1 302 Found\r\nLocation: /moved\r\n\r\n",
    ],
    ids=["long", "short", "stray lines", "bare line feeds", "chunks", "endless", "moved"],
)
async def test_the_picture_is_taken_from_a_connection_that_stays_open(reply):
    async with answering(reply) as http:
        assert await http.picture("/still") == PICTURE


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        (OK + b"\r\n" + PICTURE[:-100], Unreachable, "broke"),
        (OK + b"\r\n<html>", Rejected, "no JPEG"),
        (OK + b"\r\n\xff\xd8\xff\xe0\x00\x02" + bytes(17 << 20), Unreachable, "larger than"),
        (b"RTSP/1.0 400\r\n\r\n", Unreachable, "not valid HTTP"),
        (b"HTTP/1.1 302 Found\r\nLocation: https://cam/moved\r\n\r\n", Misconfigured, "HTTPS"),
        (b"HTTP/1.1 302 Found\r\nLocation: http://other.invalid/moved\r\n\r\n", Rejected, "HTTP 302"),
    ],
    ids=["cut short", "a page", "huge", "no HTTP", "to HTTPS", "to another host"],
)
async def test_what_is_no_whole_picture_is_an_error(reply, error, words):
    async with answering(reply, hang_up=True) as http:
        with pytest.raises(error, match=f"^snapshot: .*{words}"):
            await http.picture("/still")


async def test_a_picture_has_a_deadline_of_its_own():
    async with answering(OK) as http:
        with pytest.raises(Unreachable, match="within 1 s; raise picture_timeout"):
            await http.picture("/still")
    async with served(timeout=1) as (server, driver):
        await driver.connect()
        server.camera.picture_seconds = 1.2
        assert await driver.snapshot()


@pytest.mark.parametrize(
    ("address", "service", "tried"),
    [
        ("http://10.0.0.9/a?b", "http://10.0.0.9:8000/s", ["http://cam:80/a?b", "/a?b"]),
        ("http://cam:81:81/a", "http://cam/s", ["/a", "http://cam:81/a"]),
        ("http://10.0.0.9:81/a", "http://10.0.0.9/s", ["/a"]),  # behind port forwarding
        ("http://10.0.0.9/a", "http://10.0.0.9/s", ["/a"]),
        ("http://:8000/a", "http://:8000/s", ["/a"]),
    ],
)
def test_only_the_configured_host_is_asked(address, service, tried):
    found = reachable_addresses(address, service, Endpoint("onvif://cam:8000"))
    assert found == [address.replace(":80/", "/") for address in tried]


@pytest.mark.parametrize("protocol", ["onvif", "axis", "nipca"])
async def test_the_snapshot_key_takes_the_place_of_the_cameras_own_address(protocol):
    async with served(protocol=protocol, snapshot="/stream.mjpg") as (server, driver):
        await driver.connect()
        server.picture_port = 0  # its usual address now gives 404
        server.camera.spoilt.add(Fault.FROZEN)  # or each frame has its own noise
        assert await driver.snapshot() == await server.camera.picture()


@pytest.mark.parametrize("protocol", ["onvif", "axis"])
@pytest.mark.parametrize("one_at_a_time", [False, True])
async def test_whether_a_move_waits_for_a_picture_is_found_out(protocol, one_at_a_time):
    async with served(*[Fault.ONE_AT_A_TIME] * one_at_a_time, protocol=protocol, timeout=1) as (
        server,
        driver,
    ):
        await driver.connect()
        began, picture = asyncio.Event(), server.camera.picture

        async def slow_picture():
            began.set()
            await asyncio.sleep(1.5)
            return await picture()

        server.camera.picture = slow_picture
        taking = asyncio.create_task(driver.snapshot())
        await began.wait()
        await driver.move_to(Pose(10, -10))
        assert one_at_a_time or not taking.done()
        await taking
        assert driver.one_at_a_time == one_at_a_time
