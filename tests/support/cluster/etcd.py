"""Debian's etcd."""

import json
import signal
import subprocess
from contextlib import suppress

from tests.support.program import Background, eventually, free_port


class Members:
    def __init__(self, folder, count=1, host="127.0.0.1", *options, scheme="http", port=None):
        """One that is to restart needs a `port` below those that outgoing connections are given."""
        self.folder, self.options, self.ctl_options = folder, options, []
        first = port or free_port(followed_by=2 * count)
        self.endpoints = [f"{scheme}://{host}:{first + number}" for number in range(count)]
        self._peers = [f"http://127.0.0.1:{first + count + number}" for number in range(count)]
        self.running = {}

    def start(self, number):
        peer, endpoint = self._peers[number], self.endpoints[number]
        everyone = ",".join(f"m{index}={peer}" for index, peer in enumerate(self._peers))
        command = ["etcd", f"--name=m{number}", f"--data-dir=m{number}", f"--initial-cluster={everyone}"]
        command += [f"--listen-peer-urls={peer}", f"--initial-advertise-peer-urls={peer}"]
        command += [f"--listen-client-urls={endpoint}", f"--advertise-client-urls={endpoint}"]
        self.running[number] = Background([*command, *self.options], self.folder, f"etcd-{number}")

    def kill(self, number):
        self.running.pop(number).stop(signal.SIGKILL)

    def ctl(self, *arguments):
        endpoints = ",".join(self.endpoints[number] for number in self.running)
        command = ["etcdctl", f"--endpoints={endpoints}", *self.ctl_options, *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=30).stdout

    def leader(self):
        """Waits until all that run have one."""

        def agreed():
            for member in self.running.values():
                assert member.process.poll() is None, member.stderr[-2000:]
            with suppress(subprocess.CalledProcessError, StopIteration):
                said = json.loads(self.ctl("endpoint", "status", "-w", "json"))
                if all(member["Status"].get("leader") for member in said):
                    return next(
                        member["Endpoint"]
                        for member in said
                        if member["Status"]["leader"] == member["Status"]["header"]["member_id"]
                    )
            return None

        return self.endpoints.index(eventually(agreed, 60))

    def __enter__(self):
        for number in range(len(self.endpoints)):
            self.start(number)
        self.leader()
        return self

    def __exit__(self, *_):
        for number in list(self.running):
            self.kill(number)
