import logging

import pytest

from ptzd import logs
from ptzd.runtime.coverage.gaps import GapMeter
from tests.support.soak.run import Soak
from tests.support.soak.troubles import PICTURE_TROUBLES, TROUBLES

pytestmark = [pytest.mark.usefixtures("virtual_clock"), pytest.mark.slow]
SHOW = GapMeter.show


async def nothing_asked(_, position):
    return position.resting_at


@pytest.fixture(autouse=True)
def _quiet(_own_state, monkeypatch):
    # Writing would take most of the time. The benchmark's week runs at the real rates.
    monkeypatch.setattr("ptzd.runtime.recording.recorder._WRITE_EVERY", 600)
    monkeypatch.setattr("ptzd.runtime.storage.last_seen._INTERVAL", 20)
    logs.configure(logging.ERROR)


@pytest.mark.usefixtures("either_source")
async def test_half_a_day_of_trouble(tmp_path, capfd):
    soak = await Soak(tmp_path, seed=1).run(hours=12)
    assert soak.beyond_a_limit == 0
    assert soak.troubles.keys() == TROUBLES.keys()
    assert all(
        soak.judge.counts[kind]
        for kind in ("position", "assumed", "late seconds", "pictures", "failovers", "breaches")
    )
    assert min(soak.objects[-3:]) - min(soak.objects[3:6]) < 1000, soak.objects
    assert capfd.readouterr().err == ""


@pytest.mark.usefixtures("either_source")
async def test_hours_of_spoilt_pictures(tmp_path, capfd):
    soak = await Soak(tmp_path, seed=1, check_pictures=120).run(hours=3, kinds=PICTURE_TROUBLES)
    assert soak.judge.counts["picture alarms"] >= 6
    assert soak.judge.counts["picture"] > soak.judge.counts["position"]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("mode", ["close-ups", "follow"])
async def test_hours_of_trouble_among_walkers(tmp_path, capfd, mode):
    soak = await Soak(tmp_path, seed=2, following=mode).run(hours=2)
    assert soak.beyond_a_limit == 0
    assert soak.judge.counts["detours"] > 300
    assert capfd.readouterr().err == ""


async def test_it_fails_if_the_record_keeps_withdrawn_visits(tmp_path, monkeypatch):
    monkeypatch.setattr("ptzd.record.visits.Visits._withdraw", lambda *_: None)
    with pytest.raises(AssertionError, match="false report"):
        await Soak(tmp_path, seed=1, check_pictures=120).run(hours=2, kinds=["covered"])


async def test_it_fails_if_failed_views_still_count(tmp_path, monkeypatch):
    monkeypatch.setattr("ptzd.runtime.cameras.sight.Sight.fail", lambda *_: None)
    with pytest.raises(AssertionError, match="false claim"):
        await Soak(tmp_path, seed=1, check_pictures=120).run(hours=1, kinds=["covered"])


@pytest.mark.parametrize(
    ("mechanism", "in_its_place", "trouble", "verdict"),
    [
        ("ptzd.runtime.cameras.failover.Failover.review", lambda *_: False, "death", "no failover"),
        (
            "ptzd_drivers.positioning.readback.Readback.note_missing",
            lambda _: None,
            "lost readings",
            "no failover",
        ),
        ("ptzd.runtime.coverage.gaps.GapMeter._check_overdue", lambda *_: None, "jam", "no alarm"),
        ("ptzd.runtime.storage.last_seen.LastSeen.load", lambda *_: {}, "restart", "no alarm"),
        (
            "ptzd_drivers.positioning.position.Position.agrees_with",
            lambda self, pose: (
                bool(self.readback) and (isinstance(self.goal, str) or pose.is_near(self.readback, 1, 0.1))
            ),
            "outside move",
            "false claim",
        ),
        (
            "ptzd.runtime.coverage.gaps.GapMeter.show",
            lambda *arguments: SHOW(*arguments[:-1], "position"),
            "outside move",
            "false claim",
        ),
        ("ptzd_drivers.positioning.steering.Steering.confirm", nothing_asked, "borrowing", "private picture"),
        ("ptzd.runtime.cameras.controller.Controller.lend", lambda _: None, "borrowing", "private picture"),
        (
            "ptzd.runtime.cameras.health.Health._note_failure",
            lambda *_, **__: None,
            "missing preset",
            "false promise",
        ),
    ],
    ids=lambda parameter: parameter.rpartition(".")[2] if isinstance(parameter, str) else "",
)
async def test_it_fails_without(tmp_path, monkeypatch, mechanism, in_its_place, trouble, verdict):
    monkeypatch.setattr(mechanism, in_its_place)
    with pytest.raises(AssertionError, match=verdict):
        await Soak(tmp_path, seed=1).run(hours=6, kinds=[trouble])
