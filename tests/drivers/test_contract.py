"""What every driver must do. With `--camera SITE:NAME`, it runs on a camera of your own."""

import asyncio
from contextlib import asynccontextmanager
from functools import partial

import pytest

from ptzd.cli.cameras.simulate_servers import SERVERS
from ptzd.site import load_site
from ptzd_drivers import Endpoint, Head, Pose, create_driver
from ptzd_drivers.positioning.absolute import AbsoluteSteering
from ptzd_drivers.units import AxisUnits, Units
from tests.support.cameras import QUICK, STEPPER, served
from tests.support.outside.stand_in import LOGIN, TrueHead, stand_in


def pytest_generate_tests(metafunc):
    real_camera = metafunc.config.getoption("--camera")
    metafunc.parametrize(
        "kind", [real_camera] if real_camera else ["sim://", "sim://stepper", *SERVERS, "stand-in"]
    )


@asynccontextmanager
async def _open(kind):
    if kind.startswith("sim://"):
        head = QUICK if kind == "sim://" else STEPPER
        async with create_driver(Endpoint(kind), head) as driver:
            yield driver, head, driver.camera.head
    elif kind in SERVERS:
        async with served(protocol=kind) as (server, driver):
            yield driver, server.camera.head.spec, server.camera.head
    elif kind == "stand-in":
        with stand_in("hikvision", "snap-port", "bare-prefix") as dome:
            head = Head(tilt=(-90, 20), zoom=37, pan_speed=180, tilt_speed=110, zoom_time=1, settle=0.2)
            units = Units(tilt=AxisUnits(55, -35, invert=True))
            async with create_driver(Endpoint(dome.url, *LOGIN, units=units), head) as driver:
                yield driver, head, TrueHead(dome)
    else:
        path, _, name = kind.partition(":")
        if (camera := load_site(path).cameras[name]).motion:
            pytest.skip("this camera is steered by picture")
        async with create_driver(camera.endpoint(), camera.head) as driver:
            yield driver, camera.usable, None


class Subject:
    def __init__(self, driver, head, truth):
        self.driver, self.head, self.truth = driver, head, truth
        self.steering = AbsoluteSteering(driver, head)

    def pose(self, pan_share, tilt_share, zoom=1):
        along = [low + share * (high - low) for share, (low, high) in self._spans(pan_share, tilt_share)]
        return Pose(*along, min(zoom, self.head.zoom))

    def _spans(self, pan_share, tilt_share):
        return (pan_share, self.head.pan or (-180, 180)), (tilt_share, self.head.tilt)

    def where(self):
        return self.truth.pose if self.truth else self.steering.position.pose


@pytest.fixture
async def subject(kind):
    async with _open(kind) as opened:
        made = Subject(*opened)
        await made.steering.connect()
        yield made


async def test_it_says_what_it_is_and_can_connect_again(subject):
    assert subject.steering.abilities.poses
    assert await subject.driver.connect() == subject.steering.abilities


async def test_it_goes_where_it_is_sent(subject):
    for goal in (subject.pose(0.3, 0.7, 2), subject.pose(0.8, 0.4), subject.pose(0.55, 0.5, 4)):
        assert (await subject.steering.go(goal)).reached
        assert subject.where().is_near(goal, 1, 0.05)


async def test_it_reports_a_pose_exactly_when_it_declares_feedback(subject):
    goal = subject.pose(0.4, 0.6, 3)
    await subject.steering.go(goal)
    pose = (await subject.driver.status()).pose
    assert pose.is_near(goal, 1, 0.05) if subject.steering.abilities.feedback else pose is None


async def test_it_can_be_moved_after_a_stop(subject):
    await subject.driver.move_to(subject.pose(0.9, 0.5))
    await subject.steering.stop()
    goal = subject.pose(0.2, 0.5)
    await subject.steering.go(goal)
    assert subject.where().is_near(goal, 1, 0.05)


async def test_a_snapshot_is_a_jpeg(subject):
    assert (await subject.driver.snapshot()).startswith(b"\xff\xd8")


async def test_calls_may_overlap(subject):
    calls = [
        subject.driver.status,
        partial(subject.driver.move_to, subject.pose(0.5, 0.5)),
        subject.driver.snapshot,
    ]
    status, _, picture = await asyncio.gather(*(call() for call in calls))
    assert status is not None
    assert picture
