"""How long an edit takes, and for how long it holds up the loop that sends the moves."""

import asyncio
import gc
import logging
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.support.report import table, write_page
from ptzd import logs
from ptzd.cli.options import DEMO_SITE
from ptzd.control.commands.dispatch import Dispatcher
from ptzd.runtime.patrol import Patrol
from ptzd.site import load_site
from ptzd.site.edits.draft import MOST_TARGET_EDITS, MOST_ZONE_EDITS

BEAT = 0.002
CAMERA = "yard mast"


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side]]


def box(number, tilt=-12):
    return {CAMERA: {"pan": number * 37 % 340 - 170, "tilt": tilt - number % 7, "size": [3, 2]}}


def area(number):
    return "set_target", {
        "name": f"area {number}",
        "polygon": square(10 + 12 * (number % 11), 5 + 5 * (number // 11), 4),
    }


def zone(number):
    return "set_privacy", {"name": f"zone {number}", "seen_from": box(number, -60)}


def drawn(number):
    return "set_target", {"name": f"box {number}", "seen_from": box(number)}


def large(side, name="large", corner=0):
    return "set_target", {"name": name, "polygon": square(corner, corner, side), "density": "identify"}


CASES = {
    "A first box": ([], drawn(0)),
    "The 101st area": ([*map(area, range(100))], area(100)),
    "A zone, with 100 areas": ([*map(area, range(100))], zone(0)),
    f"Box number {MOST_TARGET_EDITS:,}": ([*map(drawn, range(1, MOST_TARGET_EDITS))], drawn(0)),
    f"Zone number {MOST_ZONE_EDITS}": ([*map(zone, range(1, MOST_ZONE_EDITS))], zone(0)),
    "A 500 m square at `identify`": ([], large(500)),
    "A 40 m square at `identify`": ([], large(40)),
    "A 95 m square at `identify`, near the limit": ([], large(95)),
    "A box, beside that square": ([large(95)], drawn(0)),
    "A second such square, near the limit for a site": ([large(95)], large(95, "second", 20)),
}


async def settled(patrol):
    """Waits until the plan in force is for the site in force."""
    while patrol.plan is None or patrol.plan.targets.keys() != patrol.present.targets.keys():
        await asyncio.sleep(0.02)


async def stalls(found):
    while True:
        before = time.perf_counter()
        await asyncio.sleep(BEAT)
        found.append(time.perf_counter() - before - BEAT)


async def measure(earlier, edit, state_dir):
    site = load_site(DEMO_SITE)
    site = site.model_copy(update={"operation": site.operation.model_copy(update={"check_pictures": False})})
    patrol = Patrol(site, state_dir)
    dispatcher = Dispatcher(patrol, None)
    async with asyncio.TaskGroup() as tasks:
        running = [tasks.create_task(patrol.run())]
        await settled(patrol)
        for name, arguments in earlier:
            assert (await dispatcher.execute(name, arguments, "benchmark")).body["status"] == "ok"
        await settled(patrol)
        await asyncio.sleep(2)
        running.append(tasks.create_task(stalls(found := [])))
        began = time.perf_counter()
        reply = (await dispatcher.execute(*edit, "benchmark")).body
        answered = time.perf_counter() - began
        await settled(patrol)
        planned = time.perf_counter() - began
        await asyncio.sleep(2)
        for task in running:
            task.cancel()
    accepted = reply["status"] == "ok"
    parts = f"{len(patrol.visibility.problem.site.targets):,}"
    has_new_plan = accepted and edit[0] == "set_target"
    return [
        "accepted" if accepted else "refused",
        parts,
        answered,
        planned if has_new_plan else "",
        round(1000 * max(found)),
    ]


def main():
    logs.configure(logging.CRITICAL)
    gc.set_threshold(1000, 5, 1000)  # these three as in the daemon
    gc.freeze()
    sys.setswitchinterval(0.0005)
    rows = []
    for case, (earlier, edit) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            rows.append([case, *asyncio.run(measure(earlier, edit, Path(folder)))])
            print(rows[-1], file=sys.stderr)
    method = (
        "Each row is one command to a patrol of the demo's depot, with simulated cameras, real planning workers and no "
        f"picture checks. The stall is the longest that a {1000 * BEAT:.0f} ms timer on the daemon's loop was late, "
        "from the command until 2 s after its plan came into force."
    )
    header = [
        "Edit",
        "Reply",
        "Targets and parts",
        "Answered after, s",
        "Planned after, s",
        "Longest stall, ms",
    ]
    write_page("benchmarks.edits", "Edits", [method, table(header, rows)])


if __name__ == "__main__":
    main()
