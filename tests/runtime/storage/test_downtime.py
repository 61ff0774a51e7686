"""Time in which the daemon was not there to see, and clocks that are wrong."""

import asyncio
import os
import signal
import subprocess
import time

import pytest

from ptzd.control.address import running_daemon
from ptzd.control.client import call
from ptzd.runtime.clock import now
from tests.support.bench import NOON, bench
from tests.support.program import PTZD, eventually
from tests.support.record import daily_rows
from tests.support.sites import camera, site_data, target, two_masts, write_site

virtual = pytest.mark.usefixtures("virtual_clock", "either_source")


def one_stop(max_gap):
    return site_data({"c": camera()}, {"t": target(40, max_gap=max_gap)}, timezone="UTC")


@virtual
@pytest.mark.parametrize(("down", "breaches"), [(70, 1), (10, 0)])
async def test_the_time_between_two_runs_is_a_gap(tmp_path, down, breaches):
    async with bench(one_stop(30), state_dir=tmp_path).running(20):
        pass
    async with bench(one_stop(30), state_dir=tmp_path, wall=NOON + 20 + down).running(5) as site:
        assert site.target("t")["gap"] == pytest.approx(down, abs=1)
    [row] = daily_rows(tmp_path, 1)["targets"]
    assert row["breaches"] == breaches
    assert row["worst_gap"] == pytest.approx(down, abs=1)
    assert row["position"] == pytest.approx(row["watched"])
    assert row["assumed"] == 0


@virtual
async def test_a_breach_that_spans_a_restart_counts_once(tmp_path):
    for start in (0, 100):
        site = bench(one_stop(30), state_dir=tmp_path, wall=NOON + start)
        site.driver("c").camera.link = "down"
        async with site.running(50):
            assert site.target("t")["overdue"]
    assert daily_rows(tmp_path, 1)["targets"][0]["breaches"] == 1


@virtual
async def test_a_suspend_is_a_gap():
    slept = 0
    async with bench(
        one_stop(30), suspended=lambda: slept, wall_clock=lambda: NOON + now() + slept
    ).running() as site:
        slept = 70
        await asyncio.sleep(3)
        assert site.target("t")["gap"] == pytest.approx(70, abs=1.5)
        assert len(site.told("target_overdue")) == 1
        assert site.target("t")["watched_by"] == ["c"]


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_killed_or_frozen_daemon_owns_up(ptzd, how):
    data = one_stop(4)
    data["cameras"]["c"]["timeout"] = 0.5
    command = ("run", write_site(ptzd.folder, data), "--state-dir", "state")
    daemon = ptzd.start(*command)
    daemon.await_log("plan")
    eventually(lambda: ptzd.json("ctl", "state", "--state-dir", "state")["targets"]["t"]["watched_by"])
    time.sleep(3)
    daemon.process.send_signal(how)
    time.sleep(6)
    daemon.process.send_signal(signal.SIGCONT)
    daemon = daemon if how == signal.SIGSTOP else ptzd.start(*command)
    eventually(lambda: any(line["gap"] >= 6 for line in daemon.logged("target_recovered")))
    daemon.stop()
    [row] = ptzd.json("report", "--state-dir", "state")["targets"][-1:]
    assert row["breaches"] >= 1
    assert row["worst_gap"] >= 6


@virtual
@pytest.mark.parametrize("seconds", [3, 600])
async def test_a_wall_clock_that_is_years_ahead_erases_nothing(tmp_path, seconds):
    ahead = 0
    async with bench(one_stop(30), state_dir=tmp_path, wall_clock=lambda: NOON + now() + ahead).running(
        100
    ) as site:
        await site.do("set_target", name="van", seconds=3000, **target(41))
        ahead = 3 * 365 * 86_400
        await asyncio.sleep(seconds)
        ahead = 0
        await asyncio.sleep(100)
        assert "van" in site.patrol.present.targets or seconds > 60
    reported = daily_rows(tmp_path, 7)
    [row] = reported["cameras"]
    assert row["day"] == "2026-06-19"
    assert row["running"] > 190
    assert reported["breaches"] == []
    assert any("wrong clock" in note for note in reported["period"]["notes"]) == (seconds > 60)


def test_a_log_that_nobody_reads_does_not_stop_the_patrol(ptzd):
    unread, pipe = os.pipe()
    command = [PTZD, "run", write_site(ptzd.folder, two_masts()), "--state-dir", ptzd.folder]
    with subprocess.Popen(command, stderr=pipe) as daemon:
        try:
            address = eventually(lambda: running_daemon(ptzd.folder))
            for _ in range(20):
                call(address, "release", {"hold": "x" * 10_000})
            eventually(lambda: call(address, "state")["cameras"]["west"]["moving"])
            daemon.terminate()
            assert daemon.wait(15) == 0
        finally:
            daemon.kill()
            os.close(unread)
            os.close(pipe)
