import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ptzd.runtime.storage.state_dir import state_dir_for
from ptzd.site import load_site
from tests.support.program import PTZD, eventually, free_port
from tests.support.shared import ROOT
from tests.support.sites import two_masts, write_site

UNIT = (ROOT / "deploy/ptzd.service").read_text()


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", ["ptzd.service", "ptzd@.service"])
def test_the_unit_is_valid_and_hardened(tmp_path, name):
    unit = tmp_path / name.replace("@", "@depot")
    unit.write_text((ROOT / "deploy" / name).read_text().replace("/opt/ptzd/bin/ptzd", str(PTZD)))
    analyze("verify", "--recursive-errors=no", unit)
    assert (
        float(re.search(r"exposure level.*: ([\d.]+)", analyze("security", "--offline=true", unit))[1]) <= 2.0
    )


def test_the_template_differs_only_in_its_paths_which_commands_find_by_themselves():
    template = (ROOT / "deploy/ptzd@.service").read_text()
    assert (
        template.replace("sites/%i.yaml", "site.yaml").replace("/sites/%i", "").replace(" of %i", "") == UNIT
    )
    site, state = re.search(r"run (\S+) --state-dir (\S+)", template.replace("%i", "depot")).groups()
    assert state_dir_for("any name", Path(site), None) == Path(state)


def test_the_containers_site_file_is_sound_and_its_port_needs_the_token(ptzd, monkeypatch):
    site = ROOT / "deploy/container/config/site.yaml"
    assert load_site(site).planning.pace == "gentle"
    monkeypatch.delenv("PTZD_TOKEN", raising=False)
    assert "PTZD_TOKEN" in ptzd("run", site, status=2).stderr


def test_readiness_and_the_watchdog_wait_for_no_camera_or_broker(ptzd, monkeypatch):
    data = two_masts(mqtt={"host": "127.0.0.1", "port": free_port()})
    data["cameras"]["west"] |= {"url": f"onvif://127.0.0.1:{free_port()}", "password": "${WEST}"}
    (ptzd.folder / "ptzd_WEST").write_text("hunter2\n")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0ptzd-test-{os.getpid()}")
        systemd.settimeout(30)
        settings = {"NOTIFY_SOCKET": f"@ptzd-test-{os.getpid()}", "WATCHDOG_USEC": "2000000"}
        for key, value in (settings | {"CREDENTIALS_DIRECTORY": str(ptzd.folder)}).items():
            monkeypatch.setenv(key, value)
        daemon = ptzd.start("run", write_site(ptzd.folder, data))
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        assert "connection refused" in daemon.await_log("camera_offline")["reason"]
        daemon.process.send_signal(signal.SIGHUP)
        daemon.await_log("reloaded")
        assert daemon.stop() == 0
    assert "hunter2" not in daemon.stderr


def test_the_installer_can_run_twice_and_keeps_what_is_the_users(tmp_path):
    root, site = tmp_path / "root", write_site(tmp_path, two_masts())
    pip = root / "opt/ptzd/bin/pip"  # spares the download
    pip.parent.mkdir(parents=True)
    pip.symlink_to("/bin/true")

    def install():
        settings = os.environ | {"DESTDIR": str(root), "PYTHON": sys.executable}
        subprocess.run([ROOT / "deploy/install.sh", site], env=settings, check=True, capture_output=True)

    install()
    kept = {root / "etc/ptzd/site.yaml": "edited", root / "etc/ptzd/credentials/A": "secret"}
    for path, text in kept.items():
        path.write_text(text)
    install()
    assert {path: path.read_text() for path in kept} == kept
    assert (root / "etc/systemd/system/ptzd.service").read_text() == UNIT


def test_the_acl_lets_the_daemon_work_and_a_tracker_only_feed_targets(ptzd, mosquitto):
    passwords, port = ptzd.folder / "passwords", free_port()
    passwords.touch()
    for user in ("ptzd", "tracker"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, "pw"], check=True)
    mosquitto.stop()
    mosquitto.start(
        f"listener {port} 127.0.0.1", f"password_file {passwords}", f"acl_file {ROOT}/deploy/mosquitto.acl"
    )
    login = {"host": "127.0.0.1", "port": port, "username": "ptzd", "password": "pw"}
    daemon = ptzd.start("run", write_site(ptzd.folder, two_masts(mqtt=login) | {"name": "depot"}))
    eventually(lambda: "ptzd/depot/plan" in mosquitto.retained())
    for command in ("pause", "remove_target", "track"):
        address = ["-h", "127.0.0.1", "-p", str(port), "-u", "tracker", "-P", "pw", "-q", "1"]
        subprocess.run(
            ["mosquitto_pub", *address, "-t", f"ptzd/depot/request/{command}", "-m", "{}"], check=True
        )
    daemon.await_log("command")
    assert [line["command"] for line in daemon.logged("command")] == ["track"]


def test_an_upgrade_that_refuses_the_site_leaves_the_installed_code_alone(tmp_path):
    programs = tmp_path / "opt/ptzd/bin"
    programs.mkdir(parents=True)
    (programs / "ptzd").touch()
    (programs / "pip").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\n')
    (programs / "pip").chmod(0o755)
    (tmp_path / "etc/ptzd").mkdir(parents=True)
    settings = os.environ | {"DESTDIR": str(tmp_path), "PYTHON": sys.executable}
    for extra, installs in (({"camras": {}}, 0), ({}, 1)):
        write_site(tmp_path / "etc/ptzd", two_masts() | extra)
        done = subprocess.run([ROOT / "deploy/install.sh"], env=settings, capture_output=True, text=True)
        assert ("Nothing was changed" in done.stderr) == (not installs)
        assert done.returncode == 1 - installs
        assert (
            sum("--target" not in line for line in (tmp_path / "calls").read_text().splitlines()) == installs
        )
    assert [path.name for path in (tmp_path / "opt").iterdir()] == ["ptzd"]


def test_the_alert_rules(tmp_path):
    def firing(minutes, expected, **series):
        names = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in expected]
        query = 'count by (alertname) (ALERTS{alertstate="firing"})'
        return {
            "interval": "30s",
            "input_series": [
                {"series": f'ptzd_{name}{{target="t"}}', "values": samples}
                for name, samples in series.items()
            ],
            "promql_expr_test": [{"expr": query, "eval_time": f"{minutes}m", "exp_samples": names}],
        }

    limit = {"target_max_gap_seconds": "15x400"}
    cases = [
        firing(
            180,
            ["PtzdTargetOftenLate"],
            **limit,
            target_gap_seconds="100x400",
            target_overdue="1 1 1 0 " * 100,
        ),
        firing(180, ["PtzdTargetOftenLate"], **limit, target_gap_seconds="9 9 9 9 9 100 100 " * 60),
        firing(180, [], **limit, target_gap_seconds="14x400", target_promised_seconds="14x400"),
        *(firing(minutes, [], **limit, target_gap_seconds="9 40 40 40 9x400") for minutes in (5, 12, 21)),
        firing(6, ["PtzdViewFailed"], camera_failed_views="1x400"),
        *(
            firing(at, alerts, camera_aim_correction_degrees="0x150 3x400")
            for at, alerts in ((90, ["PtzdCameraKnocked"]), (150, []))
        ),
        firing(2, ["PtzdNoActiveNode"], cluster_has_active="0x400"),
        firing(40, [], cluster_active="0x400", cluster_standbys="0x400", cluster_site_differs="1x400"),
        firing(
            40,
            ["PtzdNoStandby", "PtzdSiteFilesDiffer"],
            cluster_active="1x400",
            cluster_standbys="0x400",
            cluster_site_differs="1x400",
        ),
        firing(3, ["PtzdTargetOverdue"], target_overdue="1x400"),
        firing(40, ["PtzdPromiseBroken"], target_gap_seconds="14x400", target_promised_seconds="5x400"),
        firing(6, ["PtzdCameraDown", "PtzdDown"], camera_up="0x400", plan_in_force="0x400"),
        firing(245, ["PtzdPausedForLong", "PtzdBrokerLost"], camera_paused="1x500", mqtt_connected="0x500"),
    ]
    (tmp_path / "cases.yml").write_text(
        yaml.safe_dump(
            {"rule_files": [str(ROOT / "deploy/alerts.yml")], "evaluation_interval": "30s", "tests": cases}
        )
    )
    done = subprocess.run(
        ["promtool", "test", "rules", tmp_path / "cases.yml"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
