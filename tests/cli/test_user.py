"""`ptzd user`, beside a daemon that serves HTTPS and takes requests over MQTT."""

import subprocess

import pytest

from tests.support.outside.mosquitto import self_signed
from tests.support.program import PTZD
from tests.support.sites import two_masts, write_site

STATE = ("--state-dir", "state")


@pytest.mark.slow
def test_users_from_the_command_line_to_a_backup(ptzd, mosquitto):
    certificate, key = self_signed(ptzd.folder)
    http = {"port": 0, "tls": {"certificate": certificate.name, "key": key.name}}
    path = write_site(ptzd.folder, two_masts(mqtt=mosquitto.settings | {"role": "viewer"}) | {"http": http})
    daemon = ptzd.start("run", path, *STATE)
    url = daemon.await_log("started")["url"]
    token = ptzd.json("user", "add", "alarm", "--role", "guard", "--token", *STATE)["token"]
    adding = [PTZD, "user", "add", "ada", "--role", "admin", *STATE]
    subprocess.run(adding, cwd=ptzd.folder, input=b"a long password\n", check=True, capture_output=True)
    remote = ("--url", url, "--token", token)
    assert "not trusted" in ptzd("ctl", "state", *remote, status=1).stderr
    remote += ("--certificate", certificate)
    ptzd("ctl", "pause", *remote)
    assert "needs an admin, and alarm is a guard" in ptzd("ctl", "reload", *remote, status=1).stderr
    ptzd("ctl", "reload", *STATE)
    assert "mqtt is a viewer" in mosquitto.request("resume", {})["error"]
    assert "last admin" in ptzd("user", "remove", "ada", *STATE, status=1).stderr
    ptzd("user", "remove", "alarm", *STATE)
    assert "log in" in ptzd("ctl", "state", *remote, status=1).stderr
    daemon.stop()
    acts = [
        (act["user"].endswith(" on the machine"), act["action"])
        for act in ptzd.json("activity", path, *STATE)["activity"]
    ]
    assert acts == [
        *[(True, "add_user")] * 2,
        (False, "pause"),
        (False, "reload"),
        (True, "reload"),
        (False, "resume"),
        (True, "remove_user"),
    ]
    ptzd("backup", path, *STATE, "--output", "backup.zip")
    ptzd("restore", "backup.zip", "new/site.yaml", "--state-dir", "new/state")
    assert "ada" in ptzd("user", "list", "--state-dir", "new/state").stdout
