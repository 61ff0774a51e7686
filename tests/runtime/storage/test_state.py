import asyncio
import csv
import errno
import signal
import subprocess
from pathlib import Path

import pytest

from ptzd.control.address import Address, advertise, running_daemon
from tests.support.bench import NOON, bench
from tests.support.program import PTZD
from tests.support.record import daily_rows
from tests.support.sites import target, two_masts, write_site

virtual = pytest.mark.usefixtures("virtual_clock")


def full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.slow
def test_what_was_acknowledged_survives_kill_9_and_a_second_daemon_is_refused(ptzd):
    path = write_site(ptzd.folder, two_masts(profiles={"alarm": {"max_gap": 20}}))
    daemon = ptzd.start("run", path)
    daemon.await_log("plan")
    assert "already running" in ptzd("run", path, status=1).stderr
    for command in (
        ["pause", "camera=east"],
        ["set_profile", "name=alarm"],
        ["set_target", "name=van", "position=9,9,1"],
    ):
        ptzd("ctl", *command)
    daemon.stop(signal.SIGKILL)
    ptzd.start("run", path).await_log("plan")
    state = ptzd.json("ctl", "state")
    assert state["cameras"]["east"]["paused"] is True
    assert state["profile"] == "alarm"
    assert "van" in state["targets"]


@virtual
@pytest.mark.usefixtures("either_source")
async def test_a_restart_resumes_the_saved_plan_without_planning(tmp_path):
    async with bench(two_masts(), state_dir=tmp_path).running() as first:
        pass
    async with bench(two_masts(), state_dir=tmp_path).running(0.01) as second:
        assert all(
            tour.moves_like(first.patrol.plan.cameras[name])
            for name, tour in second.patrol.plan.cameras.items()
        )
    moved = two_masts()
    moved["targets"]["gate"] = target(30, 15)
    async with bench(moved, state_dir=tmp_path).running(0.01) as third:
        assert third.patrol.plan is None
        await asyncio.sleep(30)
        await third.assert_promises_hold()


@virtual
@pytest.mark.parametrize(
    "content", ["", "{", "[]", '{"version": 1, "seal": 1, "plan": {}, "paused": 3}', "\0" * 5000]
)
async def test_corrupt_state_does_not_stop_the_patrol(tmp_path, content):
    for name in ("state.json", "plan.json", "history.sqlite"):
        (tmp_path / name).write_text(content)
    async with bench(two_masts(), state_dir=tmp_path).running() as site:
        await site.assert_promises_hold()
        await site.do("pause")
    assert (tmp_path / "state.unreadable").read_text() == content
    assert daily_rows(tmp_path, 1)["cameras"][0]["running"] == pytest.approx(140, abs=2)


@virtual
async def test_a_full_disk_does_not_stop_the_patrol_and_nothing_unsaved_is_acknowledged(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("os.fsync", full)
    monkeypatch.setattr("os.fchmod", full)  # for what is written without a sync
    monkeypatch.setattr("ptzd.record.writing.add", full)
    async with bench(two_masts(), state_dir=tmp_path).running() as site:
        assert (
            "will not survive a restart" in (await site.ask("set_target", name="van", **target(9)))["error"]
        )
        await asyncio.sleep(30)
        await site.assert_promises_hold()
        assert len(site.told("state_problem")) == 2
    assert not list(tmp_path.iterdir())


@virtual
async def test_the_daemon_can_be_found_once_a_full_disk_has_room(tmp_path, monkeypatch):
    address = Address("http://127.0.0.1:1", "token")
    with monkeypatch.context() as disk:
        disk.setattr("os.fsync", full)
        advertising = asyncio.create_task(advertise(lambda: address, tmp_path, asyncio.Event()))
        await asyncio.sleep(60)
        assert running_daemon(tmp_path) is None
    await asyncio.sleep(60)
    assert running_daemon(tmp_path) == address
    advertising.cancel()
    await asyncio.wait([advertising])
    assert running_daemon(tmp_path) is None


def test_a_log_on_a_full_disk_does_not_stop_the_patrol(ptzd):
    command = [
        PTZD,
        "run",
        write_site(ptzd.folder, two_masts()),
        "--state-dir",
        ptzd.folder,
        "--seconds",
        "1.5",
    ]
    with Path("/dev/full").open("w") as full:
        subprocess.run(command, stderr=full, check=True, timeout=60)
    assert daily_rows(ptzd.folder, 1)["cameras"][0]["running"] > 0


@virtual
async def test_the_report(tmp_path, ptzd):
    data = two_masts(timezone="UTC", operation={"history_days": 2})
    data["cameras"].pop("east")
    data["targets"] = {"=gate": target(0), "dock": target(180)}
    async with bench(data | {"targets": {"old": target(0)}}, state_dir=tmp_path, wall=NOON - 9e6).running():
        pass
    async with bench(data, state_dir=tmp_path, wall=NOON + 12 * 3600 - 800).running(1000) as site:
        cycle = site.patrol.plan.cameras["west"].cycle
        site.driver("west").camera.link = "down"
        await asyncio.sleep(200)
    rows = list(
        csv.DictReader(ptzd("report", "--state-dir", tmp_path, "--csv", "--days", 3000).stdout.splitlines())
    )
    by_key = {(row["day"][-2:], row["name"]): row for row in rows}
    assert set(by_key) == {(day, name) for day in ("19", "20") for name in ("'=gate", "dock", "west")}
    assert float(by_key["19", "dock"]["watched"]) == pytest.approx(800 * 2 / cycle, rel=0.03)
    assert float(by_key["19", "west"]["moves"]) == pytest.approx(800 * 2 / cycle, rel=0.03)
    assert [by_key[day, "dock"]["breaches"] for day in ("19", "20")] == ["0", "1"]
    assert float(by_key["20", "west"]["downtime"]) == pytest.approx(200, abs=4)
    assert "worst gap" in ptzd("report", "--state-dir", tmp_path).stdout
