"""The daemon under load. Takes 15 minutes of an idle machine."""

import compileall
import signal
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.support.daemon_load import Trial
from benchmarks.support.report import DOCS, table, write_page
from tests.support.outside.mosquitto import Mosquitto
from tests.support.program import Program

RECORD = ("--record", "record.jsonl")
RESTARTS, REPLANS, ROUNDS = 9, 3, 4


@contextmanager
def new_trial(cameras, targets):
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as mosquitto,
        Program(Path(folder)) as ptzd,
    ):
        yield Trial(ptzd, mosquitto, cameras, targets)


def small_site():
    with new_trial(4, 30) as trial:
        trial.serve(trial.site.cameras, *RECORD)
        trial.start()
        plans, moves = zip(*(trial.restart() for _ in range(RESTARTS)), strict=True)
    return (
        f"Over {RESTARTS} restarts after `kill -9`, a site of 4 ONVIF cameras had its saved plan in force in a median of "
        f"{median(plans):.1f} s, and at worst {max(plans):.1f} s. Its first move, which waits for the ONVIF library "
        f"to load, came in a median of {median(moves):.1f} s, and at worst {max(moves):.1f} s."
    )


def large_site():
    with new_trial(200, 1600) as trial:
        dying, hanging = trial.serve(["c1"]), trial.serve(["c4"])
        trial.serve([name for name in trial.site.cameras if name not in ("c1", "c4")], *RECORD)
        trial.start()
        timings = {
            "A move after it was due": trial.lateness_during(lambda: time.sleep(60)),
            "The same, during a replan": [
                late for _ in range(REPLANS) for late in trial.lateness_during(trial.replan)
            ],
            "A move after its MQTT request": [
                late for pan in range(ROUNDS) for late in trial.order_moves(pan)
            ],
            "A move after it was due, beside a tracker": trial.lateness_beside_a_tracker(),
        }
        died, hung = trial.failover(dying, signal.SIGKILL), trial.failover(hanging, signal.SIGSTOP)
    rows = [
        [label, len(delays), *np.percentile(delays, [50, 99]).tolist()] for label, delays in timings.items()
    ]
    return [
        (
            "Taken from the simulator's own record, so each figure includes the HTTP request and the simulator's queue. "
            "A replan counts from the request until its plan is in force. "
            "The tracker moves one target ten times a second. Only cameras out of its range count, as the others get new tours."
        ),
        table(["From due to received", "Moves", "Median, ms", "99th percentile, ms"], rows),
        (
            f"The others had taken over a camera's targets {died:.1f} s after it died, and {hung:.1f} s after one hung. "
            "Both include starting the planning worker."
        ),
    ]


def cpu_ticks():
    """Those that the machine worked, and those that it wanted and its host withheld."""
    user, nice, system, _, _, irq, softirq, steal = map(int, Path("/proc/stat").read_text().split()[1:9])
    return np.array([user + nice + system + irq + softirq, steal])


def shown(result):
    """So that a run which fails later is not wasted."""
    print(result, flush=True)
    return result


def main():
    for package in ("ptzd", "drivers", "calibration"):
        compileall.compile_dir(DOCS.parent / package, quiet=1)  # as pip does on installing
    before = cpu_ticks()
    restarts, timings = shown(small_site()), shown(large_site())
    worked, withheld = cpu_ticks() - before
    write_page(
        "benchmarks.daemon",
        "Daemon benchmark",
        [
            (
                "The daemon, mosquitto and `ptzd simulate` share the machine. [Sizing](sizing.md) has the processor time and the memory. "
                "Picture checks are on. The ONVIF cameras' pictures are 640x360. "
                f"The machine's host withheld {withheld / (worked + withheld):.0%} of the processor time that it asked for. "
                "Times grow steeply with that share."
            ),
            restarts,
            "## Timing with 200 cameras",
            *timings,
        ],
    )


if __name__ == "__main__":
    main()
