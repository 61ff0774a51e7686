"""A week of random trouble on a virtual clock. Takes about 11 minutes, and the machine may be busy."""

import logging
import tempfile
from pathlib import Path

from benchmarks.support.report import write_page
from ptzd import logs
from tests.support.clock import run_virtual
from tests.support.soak import soak

SEED = 7


def main():
    logs.configure(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        troubles, objects = run_virtual(soak(Path(folder), hours=7 * 24, seed=SEED))
    beyond = troubles.pop("beyond a limit")
    outcome = (
        f"With seed {SEED}, three cameras on a virtual clock met {troubles.total():,} random troubles: deaths, hangs, jams, "
        "broker losses, good and bad reloads, pauses, bursts of commands and trackers. After each hour every promise was "
        f"checked against the simulator's record, and held. No task leaked, and {beyond} moves went beyond a limit. "
        f"Live objects numbered {objects[23]:,} after the first day and {objects[-1]:,} after the last."
    )
    write_page("benchmarks.week", "A week of trouble", [outcome, "The tests run one day of the same."])


if __name__ == "__main__":
    main()
