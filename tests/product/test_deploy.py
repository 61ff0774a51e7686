import os
import re
import signal
import socket
import subprocess
import sys

from tests.support.program import PTZD, eventually, free_port
from tests.support.shared import ROOT
from tests.support.sites import two_masts, write_site

UNIT = (ROOT / "deploy/ptzd.service").read_text()


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "ptzd.service"
    unit.write_text(UNIT.replace("/opt/ptzd/bin/ptzd", str(PTZD)))
    analyze("verify", "--recursive-errors=no", unit)
    assert (
        float(re.search(r"exposure level.*: ([\d.]+)", analyze("security", "--offline=true", unit))[1]) <= 2.0
    )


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
    for command in ("pause", "remove_target"):
        address = ["-h", "127.0.0.1", "-p", str(port), "-u", "tracker", "-P", "pw", "-q", "1"]
        subprocess.run(
            ["mosquitto_pub", *address, "-t", f"ptzd/depot/request/{command}", "-m", "{}"], check=True
        )
    daemon.await_log("command")
    assert [line["command"] for line in daemon.logged("command")] == ["remove_target"]
