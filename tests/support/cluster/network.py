"""Machines on a private network. Each is a network namespace, and none can reach this machine's own."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.support.program import eventually
from tests.support.shared import ROOT

CAMERAS, ETCD = "10.77.0.1", "10.77.0.2"
_UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
_ENVIRONMENT = {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin", "LOGNAME": "root"}


def is_possible():
    command = [*_UNSHARE, "ip", "link", "add", "type", "veth"]
    return (
        subprocess.run(command, env=os.environ | _ENVIRONMENT, capture_output=True, check=False).returncode
        == 0
    )


def isolated(function, *arguments, seconds=500):
    """Calls it in a process that has only the private network. Arguments and result go as JSON."""
    code = (
        "import importlib, json, sys; from tests.support.cluster.network import _set_up; _set_up();"
        "print(json.dumps(getattr(importlib.import_module(sys.argv[1]), sys.argv[2])(*json.loads(sys.argv[3]))))"
    )
    module = sys.modules[function.__module__].__spec__.name
    command = [*_UNSHARE, sys.executable, "-c", code, module, function.__name__, json.dumps(arguments)]
    with subprocess.Popen(
        command, cwd=ROOT, env=os.environ | _ENVIRONMENT, stdout=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            printed = process.communicate(timeout=seconds)[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0
    return json.loads(printed)


def _ip(words, inside=()):
    subprocess.run([*inside, "ip", *words.split()], check=True, timeout=30)


def _set_up():
    _ip("link set lo up")
    _ip("link add switch address 02:00:00:00:00:01 type bridge")
    for address in (CAMERAS, ETCD):
        _ip(f"address add {address}/24 dev switch")
    _ip("link set switch up")


class Machine:
    def __init__(self, number):
        self.address, self._cable = f"10.77.0.{10 + number}", f"cable{number}"
        self._keeper = subprocess.Popen(["unshare", "--net", "sleep", "infinity"], stdout=subprocess.DEVNULL)
        namespace = Path(f"/proc/{self._keeper.pid}/ns/net")
        eventually(lambda: namespace.readlink() != Path("/proc/self/ns/net").readlink())
        self.inside = ["nsenter", f"--net={namespace}"]
        _ip(f"link add {self._cable} type veth peer name eth0 netns {self._keeper.pid}")
        _ip(f"link set {self._cable} master switch up")
        for words in ("link set lo up", f"address add {self.address}/24 dev eth0", "link set eth0 up"):
            _ip(words, self.inside)

    def cut_off(self, from_all):
        """Packets vanish, and nobody is told. Unless `from_all`, it can still reach the cameras."""
        for address in (ETCD, CAMERAS) if from_all else (ETCD,):
            _ip(f"neighbour replace {address} lladdr 02:00:00:00:00:99 dev eth0 nud permanent", self.inside)

    def reconnect(self):
        _ip("neighbour flush dev eth0 nud permanent", self.inside)
