"""Live video from a real RTSP server."""

import asyncio
import io
from contextlib import ExitStack

import av
import pytest

from ptzd.runtime.pictures.viewer import NoVideo, Viewer
from ptzd_drivers import Endpoint, Head, Unsupported, create_driver
from ptzd_drivers.streams.packets import Fragment, Header
from tests.support.bench import bench
from tests.support.cameras import served
from tests.support.outside.rtsp import LOGIN, connections, paint, rtsp_server
from tests.support.sites import DOME, box, site_data

QUICK = DOME | {"pan_speed": 900, "settle": 0.05, "username": LOGIN[0], "password": LOGIN[1]}


def patrolling(server, **keys):
    return bench(site_data({"c": QUICK | {"stream": server.url} | keys}, {"t": box("c", 0, -10)})).running(
        0.5
    )


async def until(viewer, wanted):
    got = []
    async with asyncio.timeout(40):
        while not (got and wanted(got)):
            got.append(await viewer.next())
    return got


def frames(count):
    return lambda got: sum(isinstance(piece, Fragment) for piece in got) >= count


def notice(words):
    return lambda got: isinstance(got[-1], NoVideo) and words in got[-1].reason


async def becomes(check):
    async with asyncio.timeout(40):
        while not check():
            await asyncio.sleep(0.05)


async def test_one_connection_serves_all_viewers_and_comes_back_and_ends_with_the_last():
    with rtsp_server() as server:
        async with patrolling(server) as site:
            assert connections(server) == 0
            with ExitStack() as watching:
                first = watching.enter_context(site.patrol.videos.watching("c"))
                await until(first, frames(5))
                with site.patrol.videos.watching("c") as late:
                    header, *rest = await until(late, frames(10))
                    assert connections(server) == 1
                with av.open(
                    io.BytesIO(header.content + b"".join(fragment.content for fragment in rest))
                ) as played:
                    assert [frame.width for frame in played.decode(video=0)] == [320] * 10
                server.kill()
                await until(first, notice("its stream"))
                with rtsp_server("small", server.port) as again:
                    await until(first, frames(5))
                    watching.close()
                    await becomes(lambda: connections(again) == 0)


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [("mjpeg", {}, "is MJPEG"), ("small", {"password": "hunter2"}, "refused the login")],
)
async def test_it_says_why_there_is_none(kind, keys, words, capfd):
    with rtsp_server(kind) as server:
        async with patrolling(server, **keys) as site:
            with site.patrol.videos.watching("c") as viewer:
                assert "hunter2" not in str(await until(viewer, notice(words))) + str(capfd.readouterr())


async def test_no_frame_of_a_privacy_zone_goes_out_not_even_a_buffered_one():
    with rtsp_server() as server:
        async with patrolling(server) as site:
            await site.do("set_privacy", name="house", **box("c", 90, -10))
            with site.patrol.videos.watching("c") as viewer:
                got = await until(viewer, frames(10))
                site.head("c").move_to(site.head("c").pose._replace(pan=90))  # as a recorder would
                paint(server, "ffff0000")
                got += await until(viewer, notice("privacy zone house"))
                await asyncio.sleep(1)
                paint(server, "ff0000ff")
                await site.do("move", camera="c", pan=0, tilt=-10)
                got += await until(viewer, frames(20))
    with av.open(
        io.BytesIO(b"".join(piece.content for piece in got if not isinstance(piece, NoVideo)))
    ) as played:
        colours = [frame.to_ndarray(format="rgb24").mean(axis=(0, 1)) for frame in played.decode(video=0)]
    assert colours[-1][2] > 200
    assert not any(red > 200 and blue < 50 for red, _, blue in colours)


@pytest.mark.usefixtures("virtual_clock")
async def test_a_slow_viewer_skips_to_a_key_frame():
    viewer = Viewer()
    viewer.put(header := Header("avc1", b""))
    for number in range(105):
        viewer.put(Fragment(bytes([number]), number % 10 == 0, 0))
        await asyncio.sleep(0.1)
    first, second = await viewer.next(), await viewer.next()
    assert first == header
    assert second.is_key is True
    assert second.content[0] >= 90


async def test_a_new_zone_does_not_hide_why_there_is_none():
    async with bench(site_data({"c": DOME}, {"t": box("c", 0, -10)})).running(0.5) as site:
        with site.patrol.videos.watching("c") as viewer:
            await until(viewer, notice("no stream"))
            await site.do("set_privacy", name="house", **box("c", 90, -10))
            with site.patrol.videos.watching("c") as late:
                assert "no stream" in (await late.next()).reason


async def test_the_address_is_found_and_keeps_to_the_configured_host():
    async with served() as (server, driver):
        await driver.connect()
        with pytest.raises(Unsupported):
            await driver.stream_address()
        server.stream = "rtsp://admin:x@10.0.0.9:8554/Streaming/101?a=b"
        assert await driver.stream_address() == "rtsp://127.0.0.1:8554/Streaming/101?a=b"
    async with create_driver(Endpoint("axis://cam", channel=2), Head()) as axis:
        assert await axis.stream_address() == "rtsp://cam/axis-media/media.amp?videocodec=h264&camera=2"
