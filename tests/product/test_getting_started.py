"""The page's own commands, in order. Its port and folders are moved, and a command stands for the console."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from tests.support.program import PTZD, free_port
from tests.support.shared import ROOT

IN_THE_CONSOLE = """ptzd run site.yaml >run.log 2>&1 & patrol=$!
trap 'kill $patrol' EXIT
until grep -q started run.log; do sleep 0.2; done
PTZD_PASSWORD=simulated ptzd ctl set_camera name=cam-1 url=onvif://127.0.0.1:{port} username=ptzd"""


@pytest.mark.slow
def test_the_page_leads_from_an_address_to_the_service(ptzd):
    root, page = ptzd.folder / "root", (ROOT / "docs/getting-started.md").read_text()
    port = free_port(followed_by=3)
    moved = {
        "8801": str(port),
        "sudo ": "",
        "ptzd run site.yaml": IN_THE_CONSOLE.format(port=port),
        "ptzd backup": "kill $patrol; wait $patrol; trap - EXIT; ptzd backup",
        "deploy/install.sh": f"{ROOT}/deploy/install.sh",
        "/etc/ptzd": f"{root}/etc/ptzd",
        "/var/lib/ptzd": f"{root}/var/lib/ptzd",
    }

    def here(text):
        return re.sub("|".join(map(re.escape, moved)), lambda found: moved[found[0]], text)

    (_, simulator), *steps, (_, ask_the_service) = re.findall(r"```(\w+)\n(.*?)```", here(page), re.S)
    script = "".join(
        f"cat >>site.yaml <<'END'\n{text}END\n" if kind == "yaml" else text for kind, text in steps
    )
    (root / "opt/ptzd/bin").mkdir(parents=True)
    (root / "opt/ptzd/bin/pip").symlink_to("/bin/true")  # spares the download
    (root / "opt/ptzd/bin/ptzd").symlink_to(PTZD)
    settings = {"PATH": f"{PTZD.parent}:{os.environ['PATH']}", "DESTDIR": str(root), "PYTHON": sys.executable}

    def shell(text):
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", text],
            cwd=ptzd.folder,
            env=os.environ | settings,
            capture_output=True,
            text=True,
            timeout=600,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    ptzd.simulate(*shlex.split(simulator)[2:])
    assert "3 of 3 targets seen" in shell(script)
    assert (root / "var/lib/ptzd/calibrations/cam-1.json").exists()

    # What systemd would do with the installed unit.
    unit = here((root / "etc/systemd/system/ptzd.service").read_text())
    service = ptzd.start(*shlex.split(re.search(r"ExecStart=\S+ (.*)", unit)[1]))
    service.await_log("camera_online")
    assert re.search(r"cam-1 +(patrolling|idle)", shell(ask_the_service))
    assert not service.logged("state_problem")
