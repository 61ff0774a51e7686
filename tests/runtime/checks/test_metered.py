"""A camera on a link that is paid for by the megabyte."""

import asyncio

import pytest

from ptzd_drivers.sim.faults import Fault
from tests.runtime.checks.test_patrol import SMALL, alarms, count_pictures, until
from tests.support.bench import bench_from_file
from tests.support.record import report
from tests.support.sites import camera, site_data, target

pytestmark = pytest.mark.usefixtures("virtual_clock")
HOUR = 3600


def look_out():
    cameras = {"c": camera(z=12, metered=True, **SMALL)}
    return site_data(
        cameras, {"a": target(0, 20, max_gap=10)}, operation={"check_pictures": 60}, history={"pictures": {}}
    )


async def test_at_rest_it_is_seldom_asked_and_still_counts_as_watching(tmp_path):
    async with bench_from_file(tmp_path, look_out()).running(300) as site:
        pictures, readings, driver = count_pictures(site), [], site.driver("c")
        status, began = driver.status, site.patrol.signals.wall_clock()
        driver.status = lambda: readings.append(1) or status()
        await asyncio.sleep(2 * HOUR)
        assert 350 <= len(readings) <= 370
        assert 2 <= len(pictures) <= 4
        assert site.target("a")["evidence"] == "picture"
        assert not site.told("target_overdue")
    place = report(tmp_path, start=began, end=began + 2 * HOUR - 60, now=began + 2 * HOUR).place("a")
    assert place["breaches"] == 0
    assert place["unwatched"] == pytest.approx(0, abs=1)


async def test_its_faults_are_noticed_within_the_stated_times(tmp_path):
    async with bench_from_file(tmp_path, look_out()).running(300) as site:
        site.driver("c").camera.link = "down"
        await until(lambda: site.told("failover") or site.told("targets_uncovered"), 30)
        site.driver("c").camera.link = "up"
        await until(lambda: site.target("a")["watched_by"], 120)
        site.driver("c").camera.spoil(Fault.COVERED)
        await until(lambda: alarms(site), HOUR + 300)
