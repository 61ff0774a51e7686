"""The picture history, as a patrol keeps it and as its users get at it."""

import asyncio
import io
import json
import shutil
from itertools import pairwise

import aiohttp
import av
import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

from ptzd.control.http.history import history_routes
from ptzd.history import index
from ptzd.site.model.connections import Http
from ptzd_drivers.sim.faults import Fault
from tests.support.bench import NOON, bench_from_file, restarted
from tests.support.clock import hurry
from tests.support.http import listening
from tests.support.sites import box, camera, site_data, target, write_site

virtual = pytest.mark.usefixtures("virtual_clock")
ODD = "Tor {ö} & %20"


def yard(targets=None, rig=None, **sections):
    targets = targets or {"gate": target(40, 20), ODD: box("c", 140, -28, size=(12, 8))}
    cameras = {"c": rig or camera(z=12, resolution=[640, 360], heading=10, range=25)}
    return site_data(
        cameras, targets, **{"history": {"pictures": {"every": 20}}, "timezone": "UTC"} | sections
    )


def kept(folder, name):
    with index.opened_to_read(folder) as files:
        return files.between(name, 0, 1e11)


def grey(folder, entry):
    return cv2.imread(str(folder / "pictures" / entry.file), cv2.IMREAD_GRAYSCALE).astype(np.float32)


def files_in(folder):
    return list(folder.glob("pictures/*/*/*.jpg"))


@virtual
async def test_a_site_that_does_not_ask_keeps_none(tmp_path):
    async with bench_from_file(tmp_path, yard(history={}, operation={"check_pictures": 20})).running(
        60
    ) as site:
        site.driver("c").camera.spoil(Fault.COVERED)
        await asyncio.sleep(100)
    assert not (tmp_path / "pictures").exists()


@virtual
@pytest.mark.usefixtures("either_source")
async def test_each_target_gets_a_picture_of_itself_with_its_bearing(tmp_path):
    async with bench_from_file(tmp_path, yard()).running(70):
        pass
    async with restarted(tmp_path, wall=NOON + 71).running(60):
        pass
    for name, bearing in (("gate", 40), (ODD, 150)):
        entries = kept(tmp_path, name)
        assert len(entries) >= 5
        assert all(20 <= later.time - earlier.time < 35 for earlier, later in pairwise(entries))
        assert entries[0].framing.azimuth == pytest.approx(bearing, abs=0.1)
    with Image.open(tmp_path / "pictures" / kept(tmp_path, "gate")[0].file) as picture:
        exif, middle = picture.getexif(), np.asarray(picture, float)[picture.height // 2, picture.width // 2]
    assert float(exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSImgDirection]) == pytest.approx(
        40, abs=0.1
    )
    assert exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal].startswith("2026:06:19 12:00")
    assert np.ptp(middle) > 80  # the simulator puts a bright ball at each target


@virtual
@pytest.mark.parametrize("head", ["absolute", "presets"])
async def test_a_head_that_misses_a_little_gives_a_steady_picture(tmp_path, head):
    rig = {"url": "sim://", "presets": {"1": "gate", "2": "dock"}, "resolution": [640, 360]}
    data = yard({"gate": {}, "dock": {}}, rig) if head == "presets" else yard()
    async with bench_from_file(tmp_path, data).running(15) as site:
        site.driver("c").camera.knock = (0.8, -0.5)
        site.driver("c").camera.spoil(Fault.KNOCKED)
        await asyncio.sleep(30)
    first, second = (grey(tmp_path, entry)[20:-20, 20:-20] for entry in kept(tmp_path, "gate")[:2])
    assert (
        np.hypot(
            *cv2.phaseCorrelate(first, second, cv2.createHanningWindow(first.shape[::-1], cv2.CV_32F))[0]
        )
        < 1.5
    )


@virtual
async def test_a_line_that_takes_several_views_keeps_to_one(tmp_path):
    fence = {"fence": {"line": [[-18, 10], [18, 10]], "density": 40}}
    async with bench_from_file(tmp_path, yard(fence)).running(150) as site:
        assert len(site.patrol.plan.cameras["c"].stops) > 1
    later = kept(tmp_path, "fence")[-4:]
    assert all(entry.framing.is_like(later[0].framing) for entry in later)


@virtual
async def test_a_new_zone_purges_what_shows_it_and_no_more(tmp_path):
    async with bench_from_file(tmp_path, yard()).running(60) as site:
        before = kept(tmp_path, "gate")
        await site.do("set_privacy", name="window", **box("c", 141, -27))
        assert await site.patrol.archive.read(index.Index.latest, ODD) is None
    assert kept(tmp_path, "gate") == before
    assert len(files_in(tmp_path)) == len(before)


@virtual
async def test_a_zone_that_is_typed_while_ptzd_is_stopped_is_kept_from_the_command(tmp_path, ptzd):
    async with bench_from_file(tmp_path, yard()).running(30):
        pass
    site = write_site(tmp_path, yard(privacy={"window": box("c", 141, -27)}))
    assert list(ptzd.json("history", site, "--state-dir", tmp_path)["targets"]) == ["gate"]
    assert "no picture" in ptzd("history", site, ODD, "--state-dir", tmp_path, status=1).stderr


@virtual
async def test_what_a_turned_camera_took_of_a_zone_is_purged_once_that_is_noticed(tmp_path):
    data = yard(privacy={"window": box("c", 250, -28)}, operation={"check_pictures": 60})
    async with bench_from_file(tmp_path, data | {"history": {"pictures": {"every": 5}}}).running(100) as site:
        site.driver("c").camera.knock = (110, 0)
        site.driver("c").camera.spoil(Fault.KNOCKED)
        await asyncio.sleep(200)
    assert max(entry.time for name in ("gate", ODD) for entry in kept(tmp_path, name)) < NOON + 100


@virtual
async def test_with_no_zone_those_pictures_stay_and_are_marked(tmp_path):
    data = yard(operation={"check_pictures": 60})
    async with bench_from_file(tmp_path, data | {"history": {"pictures": {"every": 5}}}).running(100) as site:
        site.driver("c").camera.knock = (110, 0)
        site.driver("c").camera.spoil(Fault.KNOCKED)
        await asyncio.sleep(200)
    assert {entry.is_doubted for entry in kept(tmp_path, "gate") if entry.time > NOON + 100} == {True}
    assert not kept(tmp_path, "gate")[0].is_doubted


@virtual
async def test_a_lost_index_is_rebuilt_from_the_pictures(tmp_path):
    async with bench_from_file(tmp_path, yard()).running(60):
        pass
    before = kept(tmp_path, ODD)
    (tmp_path / "pictures/index.sqlite").write_text("damaged" * 1000)
    async with restarted(tmp_path, wall=NOON + 61).running(100) as site:
        assert site.told("state_problem")
    assert kept(tmp_path, ODD)[: len(before)] == before


@virtual
async def test_it_stops_before_the_disk_is_full_and_says_so(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    async with bench_from_file(tmp_path, yard()).running(30) as site:
        count = len(files_in(tmp_path))
        monkeypatch.setattr("shutil.disk_usage", lambda _: usage._replace(free=1e8))
        await asyncio.sleep(100)
        assert len(files_in(tmp_path)) == count
        assert [incident.kind for incident in site.patrol.recorder.incidents.lasting] == ["storage"]
        monkeypatch.undo()
        await asyncio.sleep(60)
        assert site.patrol.recorder.incidents.lasting == []


@virtual
async def test_north_from_one_bearing_and_a_new_name_reach_the_earlier_pictures(tmp_path):
    rig = camera(resolution=[640, 360])
    del rig["position"]
    async with bench_from_file(
        tmp_path, yard({"gate": box("c", 30, -20), "mast": box("c", 100, -20)}, rig)
    ).running(30) as site:
        assert kept(tmp_path, "gate")[0].framing.azimuth is None
        await site.do("set_north", camera="c", target="mast", bearing=10)
        await site.do("rename_camera", name="c", to="pole")
        await asyncio.sleep(40)
        sky = await site.do("locate", camera="pole", u=320, v=180, pose={"pan": 0, "tilt": 5, "zoom": 1})
    assert {(entry.framing.camera, round(entry.framing.azimuth)) for entry in kept(tmp_path, "gate")} == {
        ("pole", 300)
    }
    assert sky["position"] is None
    assert sky["azimuth"] == 270
    assert sky["elevation"] == 5


async def test_over_http(tmp_path):
    hurry(asyncio.get_running_loop())
    async with (
        bench_from_file(tmp_path, yard()).running(50) as site,
        listening(Http(port=0), history_routes(site.patrol)) as url,
        aiohttp.ClientSession(url) as http,
    ):

        async def get(path, status=200, **query):
            async with http.get(f"/api/{path}", params=query) as reply:
                assert reply.status == status, await reply.text()
                return await (reply.read() if reply.content_type == "image/jpeg" else reply.json())

        path = "targets/Tor%20%7B%C3%B6%7D%20%26%20%2520"
        first, second, *_ = (await get(f"{path}/pictures"))["pictures"]
        assert first.keys() >= {"time", "camera", "pan", "tilt", "zoom", "azimuth", "hfov"}
        assert (await get(f"{path}/pictures", **{"from": first["time"] + 1}))["pictures"][0] == second
        nearest = await get(f"{path}/picture", at=second["time"] - 3)
        comment = (
            Image.open(io.BytesIO(nearest)).getexif().get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.UserComment]
        )
        assert json.loads(comment[8:])["time"] == second["time"]
        assert "did you mean 'gate'" in (await get("targets/gat/picture", 404))["error"]
        assert "is no time" in (await get("incidents", 400, to="soon"))["error"]
        assert (await get("targets/gate/changes", box="0.2,0.2,0.8,0.8")) == {"changes": []}
        await site.do("look", target="gate")
        await asyncio.sleep(3)
        assert [incident["end"] for incident in (await get("incidents"))["incidents"]] == [None]
        assert (await get("incidents", to=NOON + 5))["incidents"] == []
        assert [event["camera"] for event in (await get("events", type="camera_online"))["events"]] == ["c"]
        assert len((await get("report"))["places"]) == 2


@virtual
async def test_the_command_and_a_backup(tmp_path, ptzd):
    async with bench_from_file(tmp_path, yard()).running(130) as site:
        pass
    ptzd("backup", site.path, "--state-dir", tmp_path, "--pictures", "--output", "b.zip")
    ptzd("restore", "b.zip", "new/site.yaml", "--state-dir", "state")
    command = ("history", "new/site.yaml", "gate", "--state-dir", "state")
    said = ptzd(*command, "--at", "2026-06-19 12:01", "--output", "gate.jpg").stdout
    assert "gate at 2026-06-19 12:0" in said
    assert "from the camera c, facing 40 (NE)" in said
    ptzd(*command, "--timelapse", "gate.mp4")
    with av.open(str(tmp_path / "gate.mp4")) as video:
        assert len(list(video.decode())) == len(kept(tmp_path, "gate"))
    assert "left,top,right,bottom" in ptzd(*command, "--changes", "1,2", status=2).stderr
