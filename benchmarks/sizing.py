"""What a site needs of its machine and its links, and how that compares with the first release.

It takes 25 minutes of an idle machine.
"""

import asyncio
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import yaml
from yarl import URL

from benchmarks.daemon import RECORD, cpu_ticks, new_trial, shown
from benchmarks.support.daemon_load import usage
from benchmarks.support.report import DOCS, table, write_page
from ptzd.control.client import call
from tests.support.program import Program
from tests.support.sites import camera, site_data, target, write_site

RELEASE = "4a6f9c1"
ROUNDS = 2
SIZES = ((4, 30), (30, 240), (200, 1600), (1000, 4000))
DAY = 86_400
LEARNING = 70
"""Seconds in which the picture checks learn a plan's views. That costs more, and happens once."""
EVERYTHING = {"history": {"pictures": {}}, "following": {}}
QUICK_PLANS = {"planning": {"time_limit": 2}}


def beside_the_release(release, cameras, targets, protocol, order, present_keys):
    """Run each version in turn on the same simulated cameras.

    Return each one's cost and its times to a move, and how often the present one checks each view.
    """
    costs, times = defaultdict(list), defaultdict(list)
    with new_trial(cameras, targets) as trial:
        trial.serve(trial.site.cameras, "--protocol", protocol, *RECORD)
        shared = trial.data | QUICK_PLANS
        for number in range(ROUNDS):
            for name, code, keys in (("release", release, {}), ("present", None, present_keys)):
                trial.data = shared | keys
                trial.start(code, state=name)
                time.sleep(LEARNING if name == "present" and protocol == "axis" else 0)
                costs[name].append(usage(trial.daemon.process, 20)[0])
                interval = call(trial.address, "state").get("check_interval")
                times[name] += getattr(trial, order)(number + 10 * bool(code))
                trial.daemon.stop()
    return [(np.mean(costs[name]), times[name]) for name in ("release", "present")], interval


def comparison():
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=DOCS.parent, capture_output=True, check=True
        )
        subprocess.run(["tar", "x", "-C", release], input=archive.stdout, check=True)
        unchecked = {"operation": {"check_pictures": False}}
        cases = {
            "100 Axis cameras, 300 targets. Only the present code checks pictures": (
                100,
                300,
                "axis",
                "order_moves_over_http",
                {},
            ),
            "200 ONVIF cameras, 1,600 targets, with no picture checks": (
                200,
                1600,
                "onvif",
                "order_moves",
                unchecked,
            ),
        }
        for label, case in cases.items():
            found, interval = beside_the_release(release, *case)
            way, percentile = ("HTTP", 95) if case[2] == "axis" else ("MQTT", 99)
            yield shown([label, "Share of a core", *(f"{cost:.0f}%" for cost, _ in found)])
            delays = (f"{np.percentile(times, percentile):.0f} ms" for _, times in found)
            yield shown(["", f"From an {way} request to the move, {percentile}th percentile", *delays])
            if interval:
                yield shown(["", "Each view is checked every", "", f"{interval:.0f} s"])


def needs(cameras, targets):
    with new_trial(cameras, targets) as trial:
        trial.data |= EVERYTHING | QUICK_PLANS
        trial.serve(trial.site.cameras, *RECORD)
        trial.start(algorithms=("best", "sdmp-r"))  # an overloaded daemon may never finish a search
        time.sleep(LEARNING)
        cost = []
        late = trial.lateness_during(lambda: cost.extend(usage(trial.daemon.process, 30)))
        interval = call(trial.address, "state")["check_interval"]
    return [
        f"{cameras:,}",
        f"{targets:,}",
        f"{cost[0]:.0f}%",
        f"{cost[2]:,} MB",
        f"{interval:,.0f} s",
        f"{np.percentile(late, 99):,.0f} ms",
    ]


class CountingLink:
    """Passes TCP on to one port, and counts the bytes of commands and of pictures."""

    def __init__(self, port):
        self._port = port
        self.bytes = {"commands": 0, "pictures": 0}

    async def serve(self, near_reader, near_writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
        first = await near_reader.read(1 << 16)
        kind = "pictures" if first.startswith(b"GET") else "commands"

        async def copy(reader, writer, chunk=b""):
            while chunk := chunk or await reader.read(1 << 16):
                self.bytes[kind] += len(chunk)
                writer.write(chunk)
                chunk = b""
            writer.close()

        await asyncio.gather(
            copy(near_reader, far_writer, first), copy(far_reader, near_writer), return_exceptions=True
        )


async def link_row(folder, *, is_metered, seconds=240):
    data = site_data({"c": camera(metered=is_metered)}, {"gate": target(0, 20)})
    with Program(folder) as ptzd:
        served = yaml.safe_load(
            (await asyncio.to_thread(ptzd.simulate, write_site(folder, data))).read_text()
        )
        link = CountingLink(URL(served["cameras"]["c"]["url"]).port)
        async with await asyncio.start_server(link.serve, "127.0.0.1", 0) as server:
            served["cameras"]["c"]["url"] = f"onvif://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            daemon = ptzd.start("run", write_site(folder, served), "--state-dir", "state")
            await asyncio.sleep(40)
            before = link.bytes["commands"]
            await asyncio.sleep(seconds)
            megabytes = (link.bytes["commands"] - before) * DAY / seconds / 1e6
            await asyncio.to_thread(daemon.stop)
    pictures = 24 if is_metered else 1440
    return ["`metered: true`" if is_metered else "Usual", f"{megabytes:.0f} MB", f"{pictures:,}"]


async def link_rows():
    with tempfile.TemporaryDirectory() as usual, tempfile.TemporaryDirectory() as metered:
        return await asyncio.gather(
            link_row(Path(usual), is_metered=False), link_row(Path(metered), is_metered=True)
        )


def main():
    before = cpu_ticks()
    sizes, compared = [shown(needs(*size)) for size in SIZES], list(comparison())
    worked, withheld = cpu_ticks() - before
    sections = [
        "## Processor and memory",
        "The cameras are simulated over ONVIF, with pictures of 640x360. They patrol as fast as they can, with picture checks, "
        "the picture history and following switched on. A gentle pace makes far fewer moves. All of the daemon's "
        "processes count. Measuring starts 90 s after the first plan, when the picture checks have learnt the views. "
        "While the planning worker runs, it takes up to two more cores and "
        "[some memory](planning.md). The broker and the simulator share the machine, and their delays are in the times. "
        f"The machine's host withheld {withheld / (worked + withheld):.0%} of the processor time that it asked for.",
        table(
            [
                "Cameras",
                "Targets",
                "Share of a core",
                "Memory",
                "Each view is checked every",
                "A move is late by, 99th percentile",
            ],
            sizes,
        ),
        "## Disk",
        "The picture history takes at most its `megabytes`, by default 2,000. [History](history.md) has the size of the record.",
        "## A camera's link",
        "One simulated ONVIF camera rests at one target, and its bytes are counted for four minutes. The headers of TCP and IP "
        "are not counted. The pictures follow from the settings, and their size depends on the camera: at 200 kB each, "
        "1,440 pictures are 288 MB, and 24 are 5 MB. The picture history takes as many again.",
        table(["Camera", "Commands a day", "Picture checks a day"], shown(asyncio.run(link_rows()))),
        "## Beside the first release",
        f"The release {RELEASE} and the present code take turns on the same cameras, {ROUNDS} times each.",
        table(["Site", "Figure", RELEASE, "Present"], compared),
    ]
    write_page("benchmarks.sizing", "Sizing", sections)


if __name__ == "__main__":
    main()
