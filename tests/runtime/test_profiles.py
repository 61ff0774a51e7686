import asyncio
from datetime import datetime

import pytest

from ptzd.site import Site
from tests.support.bench import bench
from tests.support.sites import target, two_masts

PROFILES = {
    "night": {
        "start": "22:00",
        "end": "02:30",
        "days": "mon-sat",
        "targets": {"gate": {"max_gap": "10s"}, "bins": "off"},
    },
    "sunday": {"days": ["sun"], "pace": "gentle", "targets": {"car": target(30)}},
    "alarm": {"max_gap": 15},
}
DATA = two_masts(timezone="Europe/Berlin", profiles=PROFILES)


@pytest.mark.parametrize(
    ("moment", "profile"),
    [
        ("2026-06-19T21:59+02:00", None),
        ("2026-06-19T22:00+02:00", "night"),
        ("2026-06-21T02:29+02:00", "night"),
        ("2026-06-21T23:00+02:00", "sunday"),
        ("2026-06-22T01:00+02:00", None),
        ("2026-01-09T21:00+00:00", "night"),
        ("2026-03-29T01:59+01:00", "night"),
        ("2026-03-29T03:00+02:00", "sunday"),  # the clocks have skipped 02:30
    ],
)
def test_the_schedule_follows_the_sites_own_clock(moment, profile):
    assert Site.model_validate(DATA).scheduled_profile(datetime.fromisoformat(moment).timestamp()) == profile


@pytest.mark.usefixtures("virtual_clock", "either_source")
async def test_profiles_change_by_the_clock_and_by_command():
    async with bench(
        DATA, wall=datetime.fromisoformat("2026-06-19T21:59+02:00").timestamp()
    ).running() as site:
        assert "bins" in site.patrol.plan.targets
        await asyncio.sleep(60)
        assert "bins" not in site.patrol.plan.targets
        assert site.patrol.meter.watches["gate"].max_gap == 10
        await site.do("set_profile", name="sunday")
        await asyncio.sleep(120)
        assert 50 < max(promise.gap for promise in site.patrol.plan.targets.values()) < 60
        await site.assert_promises_hold(200)
        assert not site.told("target_overdue")
        assert await site.do("set_profile", profile="auto") == {"profile": "night"}
        assert "did you mean 'alarm'" in (await site.ask("set_profile", name="alarn"))["error"]
