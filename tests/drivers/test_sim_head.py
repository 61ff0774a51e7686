import asyncio
import itertools
import random
from itertools import pairwise

import pytest

from ptzd_drivers import Head, Pose
from ptzd_drivers.sim.head import SimHead

pytestmark = pytest.mark.usefixtures("virtual_clock")
HEAD = Head(pan=(-170, 170), tilt=(-90, 10), zoom=16, pan_speed=50, tilt_speed=25, zoom_time=4, settle=1)


def test_a_move_takes_its_slowest_axis_plus_the_settling():
    assert HEAD.move_time(Pose(0, 0), Pose(100, -10, 2)) == pytest.approx(3)
    assert HEAD.move_time(Pose(0, 0), Pose(10, -75, 2)) == pytest.approx(4)
    assert HEAD.move_time(Pose(0, 0), Pose(10, -10, 4)) == pytest.approx(3)
    assert HEAD.move_time(Pose(5, 0), Pose(5, 0)) == 0


def test_only_an_endless_head_crosses_the_seam():
    assert HEAD.move_time(Pose(165, 0), Pose(-165, 0)) == pytest.approx(7.6)
    assert Head(pan_speed=50, settle=1).move_time(Pose(165, 0), Pose(-165, 0)) == pytest.approx(1.6)


async def test_it_ramps_keeps_to_its_speed_and_settles_within_the_model():
    head = SimHead(HEAD)
    head.move_to(Pose(100, 0))
    pans = []
    for _ in range(30):
        pans.append(head.pose.pan)
        await asyncio.sleep(0.1)
    speeds = [(after - before) / 0.1 for before, after in pairwise(pans)]
    assert speeds[0] < speeds[2] < max(speeds) == pytest.approx(50)
    assert head.pose == Pose(100, 0)
    assert head.moving is False


async def test_it_halts_at_its_end_stops():
    head = SimHead(HEAD)
    head.move_to(Pose(400, -120, 50))
    await asyncio.sleep(10)
    assert head.pose == (170, -90, 16)


async def test_it_stops_where_it_is():
    head = SimHead(HEAD)
    head.move_to(Pose(100, 0))
    await asyncio.sleep(1)
    head.stop()
    await asyncio.sleep(5)
    assert 30 < head.pose.pan < 50


@pytest.mark.parametrize("head", [Head(zoom=20), Head(pan=(-170, 170), max_step=29)])
def test_one_move_takes_what_a_table_of_moves_says(head):
    rng = random.Random(0)
    poses = [Pose(rng.uniform(-170, 170), rng.uniform(-90, 0), rng.uniform(1, head.zoom)) for _ in range(12)]
    for start, goal in itertools.product(poses, repeat=2):
        assert head.move_time(start, goal) == pytest.approx(head.move_times(start, goal))
