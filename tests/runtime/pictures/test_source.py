"""Pictures from snapshots, and from a real RTSP server."""

import asyncio
import hashlib
import io
import re
import ssl
import subprocess
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image

from ptzd.runtime.pictures.source import Source
from ptzd_drivers import (
    Abilities,
    Endpoint,
    Head,
    LoginRefused,
    Misconfigured,
    Pose,
    Unreachable,
    Unsupported,
)
from ptzd_drivers.http.auth import digest_response, parse_challenges
from ptzd_drivers.http.jpeg import stated_size
from ptzd_drivers.onvif.addresses import is_forwarded
from ptzd_drivers.registry import create_driver
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.cameras import served
from tests.support.outside.rtsp import LOGIN, connections, paint, rtsp_server
from tests.support.sites import camera, site_data, target, write_site

VIEWER = Endpoint("sim://", *LOGIN)


@pytest.fixture
def server():
    with rtsp_server() as running:
        yield running


def source_of(url, login=VIEWER):
    return aclosing(Source(create_driver(VIEWER, Head()), login, url))


def decoded(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR).astype(float)


@asynccontextmanager
async def in_front_of(server, *, tls=None, sha256=False, without_tcp=False):
    """Yields the address of a proxy with those habits. With `sha256`, it checks the login, and then makes its own."""
    challenges = []

    async def requests(reader, to_server, to_client):
        while first := await reader.readexactly(1):
            if first == b"$":
                await reader.readexactly(int.from_bytes((await reader.readexactly(3))[1:]))
                continue
            text = (first + await reader.readuntil(b"\r\n\r\n")).decode()
            if sha256 and (given := re.search(r"Authorization: (.*)\r\n", text)):
                fields, (method, uri, _) = parse_challenges([given[1]])[0].parameters, text.split(" ", 2)
                assert fields["algorithm"] == "SHA-256"
                assert fields["response"] == digest_response(fields, LOGIN[1], method)
                text = text.replace(given[1], challenges[-1].answer(*LOGIN, method, uri))
            to_server.write(text.encode())

    async def replies(reader, to_client):
        while chunk := await reader.read(1 << 16):
            if sha256 and (offer := re.search(rb"WWW-Authenticate: (.*)\r\n", chunk)):
                challenges.extend(parse_challenges([offer[1].decode()]))
                chunk = chunk.replace(offer[1], b'Digest realm="r", nonce="n", algorithm=SHA-256, qop="auth"')
            to_client.write(chunk.replace(b"RTP/AVP/TCP;", b"RTP/AVP;") if without_tcp else chunk)

    async def serve(from_client, to_client):
        from_server, to_server = await asyncio.open_connection("127.0.0.1", server.port)
        replying = asyncio.create_task(replies(from_server, to_client))
        with suppress(OSError, EOFError, asyncio.CancelledError):
            await requests(from_client, to_server, to_client)
        replying.cancel()
        to_server.transport.abort()
        to_client.transport.abort()

    async with await asyncio.start_server(serve, "127.0.0.1", 0, ssl=tls) as proxy:
        yield f"rtsp{'s' * bool(tls)}://127.0.0.1:{proxy.sockets[0].getsockname()[1]}/main"
        await asyncio.sleep(0.3)


async def test_a_frame_is_fresh_after_a_pause_and_video_shares_its_session(server):
    async with source_of(server.url) as source:
        await source.frame()
        for channel, colour in ((2, "ffff0000"), (0, "ff0000ff")):
            await asyncio.sleep(1)
            paint(server, colour)
            assert decoded(await source.jpeg()).mean(axis=(0, 1)) == pytest.approx(
                255 * np.eye(3)[channel], abs=50
            )
        async with aclosing((await source.stream()).video()) as video:
            assert (await anext(video)).codec.startswith("avc1")
            assert (await anext(video)).is_key
            assert connections(server) == 1


async def test_a_wrong_login_is_named_and_not_repeated(server, capfd):
    async with source_of(server.url, replace(VIEWER, password="hunter2")) as source:
        with pytest.raises(LoginRefused):
            await source.frame()
    assert "hunter2" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("habit", ["sha256", "without_tcp"])
async def test_what_ffmpeg_alone_refuses_works(server, habit):
    async with in_front_of(server, **{habit: True}) as url, source_of(url) as source:
        assert stated_size(await source.jpeg()) == (320, 180)


async def test_rtsps_keeps_to_the_certificate(server, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    options = f"req -x509 -newkey rsa:2048 -nodes -subj /CN=camera -keyout {key} -out {certificate}"
    await asyncio.to_thread(subprocess.run, ["openssl", *options.split()], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.read_text())).hexdigest()
    async with in_front_of(server, tls=tls) as url:
        for trusted in (fingerprint, str(certificate)):
            async with source_of(url, replace(VIEWER, certificate=trusted)) as source:
                assert await source.jpeg()
        async with source_of(url, replace(VIEWER, certificate="0" * 64)) as source:
            with pytest.raises(Misconfigured, match="another fingerprint"):
                await source.frame()


async def test_an_mjpeg_stream_gives_fresh_frames_and_is_let_go_when_idle(monkeypatch):
    monkeypatch.setattr("ptzd_drivers.streams.stream._TO_OPEN", 1)
    async with served() as (server, _):
        url, login = f"http://127.0.0.1:{server.port}/stream.mjpg", Endpoint("sim://", USERNAME, PASSWORD)
        async with source_of(url, login) as source:
            source.idle = 0
            await source.frame()
            server.camera.head.move_to(Pose(50, -40))
            assert np.abs(decoded(await source.jpeg()) - decoded(await server.camera.picture())).mean() < 3
            assert await asyncio.to_thread((await source.stream())._session.ended.wait, 10)
            assert await source.jpeg()
        async with source_of(url, replace(login, password="hunter2")) as source:
            with pytest.raises(LoginRefused):
                await source.frame()


async def test_with_no_snapshots_it_finds_the_stream_unless_that_may_be_another_cameras(server):
    async with served() as (onvif, driver), aclosing(Source(driver, VIEWER)) as source:
        source.abilities = replace(await driver.connect(), snapshot=False)
        onvif.stream, source.shares_its_host = "rtsp://10.0.0.9:554/main", True
        with pytest.raises(Unsupported, match="port forwarding"):
            await source.frame()
        onvif.stream = f"rtsp://10.0.0.9:{server.port}/main"
        assert stated_size(await source.jpeg()) == (320, 180)


@pytest.mark.parametrize(
    ("service", "url", "forwarded"),
    [
        ("http://192.168.1.64/onvif/media", "onvif://site.example:8081", True),
        ("http://192.168.1.64:8081/onvif/media", "onvif://site.example:8081", False),
        ("http://192.168.1.64/onvif/media", "onvif://192.168.1.64:443", False),
        ("/onvif/media", "onvif://192.168.1.64:8000", False),
    ],
)
def test_a_camera_that_knows_itself_by_another_port_is_behind_forwarding(service, url, forwarded):
    assert is_forwarded(service, Endpoint(url)) == forwarded


def with_snapshots_of(size, stated, shape):
    Image.new("RGB", size).save(jpeg := io.BytesIO(), "JPEG")

    async def snapshot():
        return jpeg.getvalue()

    driver = create_driver(VIEWER, Head())
    driver.snapshot = snapshot
    source = Source(driver, VIEWER, shape=shape)
    source.abilities = Abilities(snapshot=True, resolution=stated)
    return source, jpeg


@pytest.mark.parametrize(
    ("size", "stated", "in_the_file", "given"),
    [
        ((704, 576), (1280, 720), None, (704, 396)),
        ((704, 576), None, (1920, 1080), (704, 396)),
        ((704, 576), (1280, 720), (704, 576), (704, 576)),
        ((640, 480), None, (1920, 1080), (640, 480)),
        ((1280, 720), (704, 576), None, (1280, 720)),
    ],
)
async def test_a_squeezed_snapshot_gets_its_true_shape(size, stated, in_the_file, given):
    assert stated_size(await with_snapshots_of(size, stated, in_the_file)[0].jpeg()) == given


async def test_a_picture_of_absurd_size_is_refused_before_it_is_decoded():
    source, jpeg = with_snapshots_of((64, 64), None, None)
    jpeg.seek(jpeg.getvalue().index(b"\xff\xc0") + 5)
    jpeg.write(b"\xf0\x00\xf0\x00")
    with pytest.raises(Unreachable, match="61440x61440"):
        await source.frame()


def test_check_fetches_a_frame(server, ptzd):
    login = dict(zip(("username", "password"), LOGIN, strict=True))
    cameras = {"good": camera(stream=server.url, **login), "bad": camera(stream=server.url + "x", **login)}
    said = ptzd(
        "check", write_site(ptzd.folder, site_data(cameras, {"t": target(0)})), "--connect", status=1
    ).stdout
    assert "good: ok, simulated, 320x180 frame from its stream" in said
    assert "bad: FAILED: the camera has no stream at that address" in said
