"""The installed daemon, with a real broker, timed by what its simulated cameras receive."""

import asyncio
import json
import math
import os
import random
import signal
import time
import urllib.request
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import aiomqtt
import numpy as np
import yaml

from benchmarks.support import sites
from ptzd.control.address import Address
from ptzd.control.client import call
from ptzd.site.write import as_data
from tests.support.program import eventually
from tests.support.sites import write_site

SIMULATED_LATENCY = 0.01
WORKER_EXITS = 20
ORDERED_TILT = -1.2345
TRACK_RADIUS = 30
SMALL = {"resolution": [640, 360]}
BARE = {"targets": {}, "obstacles": {}}
"""Drawing full pictures of the whole site would make the simulator, and not the daemon, late."""


def usage(process, seconds):
    """Per cent of a core, the part of that which is not the event loop's, and megabytes. Workers count too."""
    loop = Path(f"/proc/{process.pid}/task/{process.pid}")

    def cpu():
        """A child that has ended is in its parent's figures."""
        whole = sum(sum(map(int, _stat_of(member)[11:15])) for member in _family(process.pid))
        return np.array([whole, sum(map(int, _stat_of(loop)[11:13]))]) / os.sysconf("SC_CLK_TCK")

    before = cpu()
    time.sleep(seconds)
    whole, on_the_loop = (100 * (cpu() - before) / seconds).tolist()
    pages = sum(int(_stat_of(member)[21]) for member in _family(process.pid))
    return whole, max(0.0, whole - on_the_loop), pages * os.sysconf("SC_PAGESIZE") >> 20


def _stat_of(folder):
    return (folder / "stat").read_text().rpartition(")")[2].split()


def _family(pid):
    """The /proc folders of a process and its children."""
    found = [Path(f"/proc/{pid}")]
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            found += [folder] if int(_stat_of(folder)[1]) == pid else []
    return found


class Trial:
    def __init__(self, ptzd, mosquitto, cameras, targets):
        self.ptzd, self.port, self.site = ptzd, mosquitto.port, sites.yard(21, cameras, targets)
        self.data = as_data(self.site) | {"mqtt": mosquitto.settings, "http": {"port": 0}}

    def serve(self, cameras, *options):
        """Returns the process that simulates them over ONVIF."""
        path = write_site(
            self.ptzd.folder,
            self.data | BARE | {"cameras": {name: self.data["cameras"][name] | SMALL for name in cameras}},
        )
        simulator = self.ptzd.start("simulate", path, "--output", "served.yaml", *options)
        eventually(lambda: simulator.stdout)
        for name, served in yaml.safe_load((self.ptzd.folder / "served.yaml").read_text())["cameras"].items():
            self.data["cameras"][name] = served | {"resolution": self.site.cameras[name].resolution}
        return simulator.process

    def start(self, code=None, state="state", algorithms=("best",)):
        """Run the daemon until one of `algorithms` has made a plan. `code` is a checkout to run in place of this one."""
        self.path = write_site(self.ptzd.folder, self.data)
        inside = ["env", f"PYTHONPATH={code}:{code}/drivers:{code}/calibration"] if code else []
        self.daemon = self.ptzd.start("run", self.path, "--state-dir", state, inside=inside)
        eventually(lambda: any(line["algorithm"] in algorithms for line in self.daemon.logged("plan")), 600)
        self.address = Address(self.daemon.await_log("started")["url"])
        time.sleep(WORKER_EXITS)

    def lateness_during(self, activity, cameras=None):
        """Milliseconds from due to received, for each move until `activity` ends or the time that it returns."""
        state, began = call(self.address, "state"), time.time()
        ended = activity() or time.time()
        return [
            1000 * _since_due(entry, state)
            for entry in self._motions(began, ended)
            if cameras is None or entry["camera"] in cameras
        ]

    def replan(self):
        """Returns when the new plan came into force."""
        began = time.time()
        call(self.address, "replan")
        time.sleep(30)  # a search that finds nothing better logs nothing
        return next(iter(self._times_of("plan", began)), None)

    def order_moves(self, pan):
        """Milliseconds from each MQTT request to its move."""
        requests = [
            {"camera": name, "pan": pan, "tilt": ORDERED_TILT, "seconds": 5} for name in self.site.cameras
        ]
        sent = dict(
            zip(self.site.cameras, asyncio.run(self._publish("move", requests, 0.15, 0.2)), strict=True)
        )
        return self._until_moved(sent)

    def order_moves_over_http(self, pan):
        """Milliseconds from each HTTP request to its move."""
        sent = {}
        for name in self.site.cameras:
            request = json.dumps({"camera": name, "pan": pan, "tilt": ORDERED_TILT, "seconds": 5}).encode()
            sent[name] = time.time()
            urllib.request.urlopen(f"{self.address.url}/api/move", request, 10).close()
            time.sleep(random.uniform(0.1, 0.15))
        return self._until_moved(sent)

    def _until_moved(self, sent):
        return [
            1000 * (entry["started"] - SIMULATED_LATENCY - sent[entry["camera"]])
            for entry in self._motions(min(sent.values()), math.inf)
            if abs(entry["tilt"] - ORDERED_TILT) < 0.01 and entry["started"] > sent[entry["camera"]]
        ]

    def lateness_beside_a_tracker(self):
        """Of the cameras that the target never comes in range of, as the others get new tours."""
        time.sleep(20)  # for cameras that were held to rejoin their tours
        x, y, _ = centre = self.site.cameras["c0"].position
        turns = np.arange(300) / 40
        track = zip(x + TRACK_RADIUS * np.cos(turns), y + TRACK_RADIUS * np.sin(turns), strict=True)
        requests = [{"name": "van", "position": [*place, 1], "seconds": 3} for place in track]

        def feed():
            asyncio.run(self._publish("set_target", requests, 0.1, 0.1))

        return self.lateness_during(feed, self._beyond(centre))

    def order_close_ups(self, count):
        """Milliseconds from each report of someone new, over MQTT, to the first move that it brings."""
        places = [np.add(camera.position[:2], (12, 7)).tolist() for camera in self.site.cameras.values()][
            :count
        ]
        requests = [{"source": "radar", "objects": [{"position": place}]} for place in places]
        sent = asyncio.run(self._publish("detect", requests, 0.9, 1.1))
        tours = call(self.address, "state")["plan"]["cameras"]
        detours = [
            entry["started"] - SIMULATED_LATENCY
            for entry in self._motions(sent[0], math.inf)
            if all(abs(entry["tilt"] - stop["tilt"]) > 0.01 for stop in tours[entry["camera"]]["stops"])
        ]
        return [
            1000 * min((move - time for move in detours if move >= time), default=math.inf) for time in sent
        ]

    def lateness_beside_a_crowd(self, people):
        """Of the cameras that the crowd never comes in range of, as the others leave their timetables."""
        time.sleep(20)
        x, y, _ = centre = self.site.cameras["c0"].position
        radii = np.linspace(5, TRACK_RADIUS, people)
        turns = np.arange(people) + np.arange(600)[:, None] * 0.13 / radii
        places = np.stack([x + radii * np.cos(turns), y + radii * np.sin(turns)], axis=-1).round(2).tolist()
        requests = [
            {
                "source": "radar",
                "objects": [{"id": number, "position": place} for number, place in enumerate(row)],
            }
            for row in places
        ]

        def feed():
            asyncio.run(self._publish("detect", requests, 0.1, 0.1))

        return self.lateness_during(feed, self._beyond(centre))

    def failover(self, simulator, how):
        """Seconds from the failure to the plan that does without the camera."""
        time.sleep(WORKER_EXITS)
        began = time.time()
        simulator.send_signal(how)
        time.sleep(15)
        noticed = eventually(lambda: self._times_of("failover", began))[0]
        in_force = eventually(lambda: self._times_of("plan", noticed))[0]
        simulator.send_signal(signal.SIGKILL)
        return in_force - began

    def restart(self):
        """Seconds from kill -9 to the next daemon's plan, and to its first move."""
        time.sleep(random.uniform(3, 7))  # or every head would still be at its first stop
        self.daemon.stop(signal.SIGKILL)
        killed = time.time()
        self.daemon = self.ptzd.start("run", self.path, "--state-dir", "state")
        time.sleep(4)
        moved = eventually(lambda: self._motions(killed + 0.1, math.inf))[0]["started"]
        return self._times_of("plan", killed)[0] - killed, moved - killed

    async def _publish(self, command, requests, least_pause, most_pause):
        sent = []
        async with aiomqtt.Client("127.0.0.1", self.port) as client:
            for request in requests:
                sent.append(time.time())
                await client.publish(f"ptzd/benchmark/request/{command}", json.dumps(request))
                await asyncio.sleep(random.uniform(least_pause, most_pause))
        return sent

    def _beyond(self, centre):
        return {
            name
            for name, camera in self.site.cameras.items()
            if math.dist(camera.position[:2], centre[:2]) > camera.range + TRACK_RADIUS + 5
        }

    def _times_of(self, event, since):
        times = (datetime.fromisoformat(line["timestamp"]).timestamp() for line in self.daemon.logged(event))
        return [moment for moment in times if moment >= since]

    def _motions(self, since, until):
        entries = map(json.loads, (self.ptzd.folder / "record.jsonl").read_text().split("\n")[:-1])
        return [entry for entry in entries if since <= entry["started"] <= until]


def _since_due(entry, state):
    tour, clock_error = state["plan"]["cameras"][entry["camera"]], 0.1
    arrivals = np.cumsum([tour["offset"], *(stop["dwell"] + stop["travel"] for stop in tour["stops"])])
    leaves = state["epoch"] + arrivals[:-1] + [stop["dwell"] for stop in tour["stops"]]
    return ((entry["started"] - SIMULATED_LATENCY - leaves + clock_error) % tour["cycle"]).min() - clock_error
