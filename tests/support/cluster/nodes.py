"""Daemons of one site, as their users see them."""

import json
import urllib.request
from contextlib import suppress
from datetime import datetime

from ptzd.control.address import Address
from ptzd.control.client import call
from tests.support.program import eventually

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Node:
    def __init__(self, ptzd, site, name, machine=None, token=""):
        self.ptzd, self.site, self.name, self.machine, self.token = ptzd, site, name, machine, token
        self.state_dir = ptzd.folder / f"{site.stem}-{name}"
        self.runs = []

    def start(self):
        arguments = ("run", self.site, "--node", self.name, "--state-dir", self.state_dir)
        self.runs.append(self.ptzd.start(*arguments, inside=self.machine.inside if self.machine else ()))
        return self

    @property
    def daemon(self):
        return self.runs[-1]

    @property
    def url(self):
        url = self.daemon.await_log("started")["url"]
        return url.replace("127.0.0.1", self.machine.address) if self.machine else url

    def get(self, path):
        request = urllib.request.Request(self.url + path, headers={"Authorization": f"Bearer {self.token}"})
        with _DIRECT.open(request, timeout=2) as reply:
            return reply.read().decode()

    def state(self):
        """Empty if it does not answer."""
        with suppress(OSError):
            return json.loads(self.get("/api/state"))
        return {}

    def becomes(self, role):
        def has_it():
            state = self.state()
            return state if state.get("role") == role and state["active"] else None

        return eventually(has_it, 60)

    def do(self, command, **arguments):
        return call(Address(self.url, self.token), command, arguments, seconds=8)

    def times_of(self, event):
        return [
            datetime.fromisoformat(line["timestamp"]).timestamp()
            for run in self.runs
            for line in run.logged(event)
        ]
