import asyncio

import cv2
import numpy as np
import pytest

from ptzd.history import visitors
from tests.support.bench import NOON, bench_from_file, restarted
from tests.support.sites import box, camera
from tests.support.walkers import report, straight, yard

pytestmark = pytest.mark.usefixtures("virtual_clock")
CROSSING = {"a": straight((0, 3), (15, 12))}
KEPT = {"history": {"pictures": {"days": 1, "every": 3600}}}


def small_yard(**sections):
    return yard({"density": 100}, {"c": camera(-5, -5, 8, resolution=[640, 360])}, max_gap=60, **sections)


async def kept(site):
    return await site.patrol.archive.read(visitors.between, 0, 1e11, 100) or []


async def test_one_record_with_a_path_and_a_picture_that_goes_when_the_history_does(tmp_path, webhook):
    data = small_yard(**KEPT, notify={"owner": {"url": webhook.url, "visitors": True}})
    async with bench_from_file(tmp_path, data).running(40) as site:
        await report(site, CROSSING | {"signpost": np.array([[0, 12, 2], [14, 12, 2]])})
        await asyncio.sleep(20)
        [visitor] = await kept(site)
        jpeg = await site.patrol.archive.read(visitors.picture_of, visitor["id"])
    assert visitor["end"] - visitor["start"] == pytest.approx(13.4, abs=0.5)
    assert visitor["path"][-1][1:] == pytest.approx([15, 12], abs=0.7)
    assert visitor["close_up"]
    assert visitor["picture"]["density"] >= 100
    assert cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR).shape[0] > 175
    assert webhook.titles == ["yard: a visitor"]
    assert list(webhook.pictures(0)) == ["visitor-1.jpg"]
    assert visitor["id"].encode() not in (tmp_path / "history.sqlite").read_bytes()
    async with restarted(tmp_path, wall=NOON + 90_000).running(5) as site:
        assert await kept(site) == []
        assert await site.patrol.archive.read(visitors.picture_of, visitor["id"]) is None


async def test_with_no_picture_history_nothing_is_kept_and_no_picture_is_taken(tmp_path):
    async with bench_from_file(tmp_path, small_yard()).running(40) as site:
        told, pictures = [], []
        site.patrol.following.visitors.recorded.connect(told.append)
        site.patrol.pictures.taken.connect(pictures.append)
        await report(site, CROSSING)
        await asyncio.sleep(10)
    assert [jpeg for _, jpeg in told] == [None]
    assert pictures == []
    assert not (tmp_path / "pictures").exists()


@pytest.mark.parametrize("is_gone", [False, True])
async def test_a_new_zone_takes_the_picture_and_the_path_that_lie_in_it(tmp_path, is_gone):
    async with bench_from_file(tmp_path, small_yard(**KEPT)).running(40) as site:
        await report(site, CROSSING)
        await asyncio.sleep(10 if is_gone else 0)
        await site.do("set_privacy", name="lawn", **box("c", 40, -35, (30, 22)))
        await asyncio.sleep(10)
        [visitor] = await kept(site)
        assert visitor["picture"] is None
        assert await site.patrol.archive.read(visitors.picture_of, visitor["id"]) is None
    assert 0 < len(visitor["path"]) < 25
    assert visitor["path"][0][1] > 4


async def test_someone_who_is_there_at_a_shutdown_is_recorded(tmp_path):
    async with bench_from_file(tmp_path, small_yard(**KEPT)).running(40) as site:
        await report(site, CROSSING)
    async with restarted(tmp_path, wall=NOON + 100).running(5) as site:
        [visitor] = await kept(site)
    assert visitor["picture"]
