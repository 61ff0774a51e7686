import asyncio

import pytest

from ptzd.site import load_site
from tests.support.bench import bench
from tests.support.sites import target, two_masts, write_site
from tests.support.truth.geometry import TrueCamera

pytestmark = pytest.mark.usefixtures("virtual_clock")


@pytest.fixture
def running():
    return lambda: bench(two_masts()).running()


async def test_pause_lasts_until_resume(running):
    async with running() as site:
        await site.do("pause", camera="west")
        await asyncio.sleep(2)
        moves = len(site.head("west").record)
        await asyncio.sleep(600)
        assert site.state("west") == "paused"
        assert site.state("east") == "patrolling"
        assert len(site.head("west").record) == moves
        await site.do("resume")
        await asyncio.sleep(60)
        await site.assert_promises_hold()


async def test_look_takes_the_camera_that_gets_there_soonest(running):
    async with running() as site:
        await site.do("move", camera="west", pan=170, tilt=-10)
        await site.do("move", camera="east", pan=20, tilt=-10)
        await asyncio.sleep(5)
        assert (await site.do("look", target="gate"))["camera"] == "east"
        assert (await site.do("look", position=[-5, -30, 0]))["camera"] == "west"
        await asyncio.sleep(3)
        assert "gate" in TrueCamera(site.patrol.site, "east").shows(site.head("east").pose)


async def test_a_hold_expires_and_the_patrol_resumes(running):
    async with running() as site:
        await site.do("move", camera="west", pan=33, tilt=-20, zoom=2, seconds=10)
        await asyncio.sleep(10)
        assert site.state("west") == "held"
        assert site.head("west").pose == (33, -20, 2)
        await asyncio.sleep(15)
        assert site.state("west") == "patrolling"
        await site.assert_promises_hold()


async def test_release_ends_a_hold(running):
    async with running() as site:
        await site.do("look", target="dock", camera="west", seconds="10m")
        await site.do("release", camera="west")
        assert site.state("west") == "patrolling"


async def test_priorities(running):
    async with running() as site:
        await site.do("move", camera="west", pan=10, tilt=0, priority=10, seconds=40)
        await site.do("move", camera="west", pan=90, tilt=0, priority=80, seconds=10)
        refusal = await site.ask("move", camera="west", pan=0, tilt=0)
        assert "priority 80" in refusal["error"]
        assert (await site.do("look", target="dock"))["camera"] == "east"
        await asyncio.sleep(20)
        assert site.head("west").pose.pan == 10


@pytest.mark.parametrize(
    ("command", "payload", "words"),
    [
        ("look", b"{nope", "not JSON"),
        ("look", b"[1]", "JSON object"),
        ("look", b"\xff\xfe\xfd", "JSON"),
        ("look", b"[" * 50_000, "JSON"),
        ("look", b" " * 70_000, "larger than"),
        ("look", b"{}", "either target or position"),
        ("look", b'{"target": "gait"}', "did you mean 'gate'"),
        ("look", b'{"target": "\\ud800"}', "UTF-8"),
        ("look", b'{"position": [9000, 0, 0]}', "too far"),
        ("look", b'{"target": "gate", "second": 3}', "did you mean 'seconds'"),
        ("look", b'{"target": "gate", "seconds": -1}', "more than 0"),
        ("move", b'{"camera": "east", "pan": NaN, "tilt": 0}', "finite"),
        ("move", b'{"camera": "east", "pan": 179, "tilt": 0}', "pan -170 to 170"),
        ("move", b'{"camera": "east", "pan": 0, "tilt": 0, "zoom": 99}', "zoom 1 to 20"),
        ("pause", b'{"camera": "north"}', "no camera is called"),
        ("paws", b"", "did you mean 'pause'"),
    ],
    ids=lambda value: str(value)[:30],
)
async def test_a_bad_request_gets_an_error_and_changes_nothing(running, command, payload, words):
    async with running() as site:
        reply = (await site.dispatcher.handle(command, payload, site.who)).body
        assert reply["status"] == "error"
        assert words in reply["error"]
        assert {site.state("west"), site.state("east")} == {"patrolling"}


async def test_the_transaction_comes_back_with_success_and_failure(running):
    async with running() as site:
        assert (await site.ask("replan", transaction=7))["transaction"] == 7
        assert (await site.ask("look", transaction="x"))["transaction"] == "x"


async def test_a_flood_is_refused_and_passes(running):
    async with running() as site:
        replies = [await site.ask("release") for _ in range(300)]
        assert "slow down" in replies[-1]["error"]
        await asyncio.sleep(1)
        await site.do("release")


async def test_reload_takes_a_good_file_and_keeps_the_old_one_otherwise(tmp_path):
    data = two_masts()
    path = write_site(tmp_path, data)
    async with bench(load_site(path), path=path).running() as site:
        path.write_text(path.read_text().replace("hfov", "fov"))
        assert "site.yaml:" in (await site.ask("reload"))["error"]
        await site.assert_promises_hold(60)
        data["targets"]["pump"] = target(110, 20)
        del data["targets"]["gate"], data["cameras"]["east"]
        write_site(tmp_path, data)
        await site.do("reload")
        await asyncio.sleep(40)
        assert set(site.patrol.plan.targets) == set(data["targets"])
        await site.assert_promises_hold()


async def test_a_changed_camera_keeps_its_place_in_the_list(tmp_path):
    data = two_masts()
    path = write_site(tmp_path, data)
    async with bench(load_site(path), path=path).running() as site:
        before = (await site.do("resume"))["cameras"]
        data["cameras"][before[0]]["hfov"] = 55
        write_site(tmp_path, data)
        await site.do("reload")
        assert (await site.do("resume"))["cameras"] == before
