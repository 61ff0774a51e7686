"""Recorded replies of real cameras, replayed on loopback."""

import pytest
from aiohttp import web

from ptzd.cli.cameras import probe_report
from ptzd.cli.cameras.camera_block import preset_targets, usable_presets
from ptzd.cli.cameras.examine import examine
from ptzd.site.model.camera import UnplacedCamera
from ptzd_drivers import Endpoint, Head, Pose, Rejected, create_driver
from ptzd_drivers.http.recording import scrub
from ptzd_drivers.onvif.xml import Node
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.server import CameraServer
from tests.support.outside.schemas import assert_valid
from tests.support.recordings import assert_replays
from tests.support.shared import shared

HEAD = Head(tilt=(-90, 0), zoom=21)


class Replay(CameraServer):
    scheme = "onvif"

    def __init__(self, folder):
        super().__init__(SimCamera(HEAD))
        self.folder = folder

    def routes(self):
        return [web.post("/{path:.*}", self.answer)]

    async def answer(self, request):
        operation = (Node.parse(await request.read()) / "Body/*").name
        for name, status in ((f"{operation}.xml", 200), (f"{operation}.fault.xml", 500)):
            if (self.folder / name).exists():
                return web.Response(body=(self.folder / name).read_bytes(), status=status)
        raise web.HTTPNotFound


def sent_position(replay):
    position = Node.parse(replay.exchanges[-1][1]) / ".//Position"
    turn, lens = position / "PanTilt", position / "Zoom"
    return turn.number("x"), turn.number("y"), lens.number("x")


@pytest.mark.parametrize(
    ("camera", "tilt", "sent", "reported"),
    [
        ("axis-q6045e", (-200, 20), (90, -45, 0.5), (-69.72, 12.72, 1)),
        ("ipd-h4k8m05", (-90, 0), (0.5, 0, 0.5), None),
        ("pelco-d6230l", (-93, 3), (90, -45, 0.04), (-70.2, -6.12, 1)),
    ],
)
async def test_it_connects_reads_the_limits_and_moves(camera, tilt, sent, reported):
    async with (
        Replay(shared(f"onvif-replies/{camera}")) as replay,
        create_driver(Endpoint(replay.url), HEAD) as driver,
    ):
        abilities = await driver.connect()
        assert abilities.pan == (-180, 180)
        assert abilities.tilt == tilt
        assert abilities.snapshot is True
        assert (await driver.status()).pose == (reported and pytest.approx(reported, abs=0.01))
        await driver.move_to(Pose(90, -45, 11))
        assert sent_position(replay) == pytest.approx(sent)
        await driver.stop()
        assert await driver.presets()
        assert {assert_valid(request) for _, request, _ in replay.exchanges} >= {"AbsoluteMove", "Stop"}


async def test_the_recorded_hikvision_is_read_by_its_brands_units_and_offers_only_its_named_presets():
    async with Replay(shared("onvif-replies/hikvision-ds2df7276")) as replay:
        probed = await examine(Endpoint(replay.url))
        block = probe_report.as_json(probed)["camera"]
        assert block["units"]["guessed"]
        assert list(preset_targets("c", probed.found).values()) == [
            "preset 1",
            "preset 1 (2)",
            "preset 2",
            "Parking",
            "West",
        ]
        camera = UnplacedCamera.model_validate(block)
        async with create_driver(camera.endpoint(), camera.head) as driver:
            await driver.connect()
            # It reports y = -0.682. No one surveyed it, but owners measure -55 y - 35 on such domes.
            assert (await driver.status()).pose == pytest.approx((59.97, 2.51, 1), abs=0.01)
            await driver.move_to(Pose(90, -35, 19))
            assert sent_position(replay) == pytest.approx((0.5, 0, 0.5))
            with pytest.raises(Rejected, match="is a command"):
                await driver.go_to_preset("94")
        assert {assert_valid(request) for _, request, _ in replay.exchanges} >= {"AbsoluteMove"}


async def test_numbered_slots_are_not_taken_for_presets():
    async with Replay(shared("onvif-replies/ipd-h4k8m05")) as replay:
        assert usable_presets((await examine(Endpoint(replay.url))).found) == {}


@pytest.mark.parametrize("camera", ["axis-q6045e", "hikvision-ds2df7276", "ipd-h4k8m05", "pelco-d6230l"])
async def test_the_recording_of_a_real_cameras_replies_is_a_fixture(tmp_path, monkeypatch, camera):
    async with Replay(shared(f"onvif-replies/{camera}")) as replay:
        await examine(Endpoint(replay.url), record=tmp_path)
    await assert_replays(tmp_path, monkeypatch)


async def test_a_scrubbed_recording_still_replays(tmp_path):
    for reply in shared("onvif-replies/hikvision-ds2df7276").iterdir():
        (tmp_path / reply.name).write_bytes(scrub(reply.read_bytes(), Endpoint("onvif://somewhere")))
    async with Replay(tmp_path) as replay, create_driver(Endpoint(replay.url), HEAD) as driver:
        assert (await driver.connect()).feedback
