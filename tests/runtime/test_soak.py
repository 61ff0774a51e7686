import logging
from dataclasses import replace

import pytest

from ptzd import logs
from ptzd_drivers import steering
from tests.support.soak.run import Soak
from tests.support.soak.troubles import TROUBLES

pytestmark = [pytest.mark.usefixtures("virtual_clock"), pytest.mark.slow]
ASSUMED = steering._assumed


async def nothing_asked(_, position):
    return position.resting_at


@pytest.fixture(autouse=True)
def _quiet(_own_state, monkeypatch):
    # Writing would take most of the time. The benchmark's week runs at the real rates.
    monkeypatch.setattr("ptzd.runtime.monitoring.daily_totals._WRITE", 600)
    monkeypatch.setattr("ptzd.runtime.storage.last_seen._INTERVAL", 20)
    logs.configure(logging.ERROR)


async def test_half_a_day_of_trouble(tmp_path, capfd):
    soak = await Soak(tmp_path, seed=1).run(hours=12)
    assert (soak.beyond_a_limit, soak.troubles.keys()) == (0, TROUBLES.keys())
    assert all(
        soak.judge.counts[kind] for kind in ("position", "assumed", "late seconds", "pictures", "failovers")
    )
    assert soak.objects[-1] - soak.objects[7] < 1000
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("mechanism", "in_its_place", "trouble", "verdict"),
    [
        ("ptzd.runtime.monitoring.failover.Failover.review", lambda *_: False, "death", "no failover"),
        ("ptzd_drivers.readback.Readback.note_missing", lambda _: None, "lost readings", "no failover"),
        ("ptzd.runtime.coverage.gaps.GapMeter._check_overdue", lambda *_: None, "jam", "no alarm"),
        ("ptzd.runtime.storage.last_seen.LastSeen.load", lambda *_: {}, "restart", "no alarm"),
        (
            "ptzd_drivers.position.Position.agrees_with",
            lambda self, pose: (
                bool(self.readback) and (isinstance(self.goal, str) or pose.is_near(self.readback, 1, 0.1))
            ),
            "outside move",
            "false claim",
        ),
        (
            "ptzd_drivers.steering._assumed",
            lambda goal: replace(ASSUMED(goal), measured=True),
            "outside move",
            "false claim",
        ),
        ("ptzd_drivers.steering.Steering.confirm", nothing_asked, "borrowing", "private picture"),
        ("ptzd.runtime.cameras.controller.Controller.lend", lambda _: None, "borrowing", "private picture"),
        (
            "ptzd.runtime.cameras.health.Health._note_failure",
            lambda *_, **__: None,
            "missing preset",
            "false promise",
        ),
    ],
    ids=lambda own: own.rpartition(".")[2] if isinstance(own, str) else "",
)
async def test_it_fails_without(tmp_path, monkeypatch, mechanism, in_its_place, trouble, verdict):
    monkeypatch.setattr(mechanism, in_its_place)
    with pytest.raises(AssertionError, match=verdict):
        await Soak(tmp_path, seed=1).run(hours=6, kinds=[trouble])
