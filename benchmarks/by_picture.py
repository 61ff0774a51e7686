"""Heads that have no position: from the address to a patrol, and finding real frames by day and by night."""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.support.report import table, write_page
from tests.support.outside.budget_head import BOXES, budget_head, patrol, set_up
from tests.support.outside.real_locating import misses
from tests.support.program import Program

SIX_BOXES = BOXES | {
    f"spot {number}": {"pan": pan, "tilt": -15, "size": [7, 4], "zoom": 3}
    for number, pan in enumerate((-140, -30, 150))
}
CASES = {
    "Continuous, RTSP only, 64 slots": (["snap-none"], {}, BOXES),
    "Continuous, no slots": ([], {"slots": 0}, BOXES),
    "Continuous, 8 slots, 6 views": ([], {"slots": 8}, SIX_BOXES),
    "Continuous, 64 slots": ([], {}, BOXES),
    "Relative, 64 slots": ([], {"relative": True}, BOXES),
    "Relative, no slots": ([], {"relative": True, "slots": 0}, BOXES),
}


def row(name, visits):
    quirks, options, boxes = CASES[name]
    with (
        tempfile.TemporaryDirectory() as folder,
        budget_head(*quirks, **options) as head,
        Program(Path(folder)) as ptzd,
    ):
        seconds, degrees = set_up(ptzd, head, "--store-presets")
        found = patrol(ptzd, head, visits, boxes)
    assert head.owners_intact
    true, promised = max(found.gaps.values(), key=lambda gaps: gaps[0] / gaps[1])
    print(name, *found.problems, file=sys.stderr)
    return [
        name,
        f"{seconds:.0f} s",
        f"{degrees:.2f}",
        f"{np.median(found.legs):.1f} s",
        f"{max(found.degrees):.2f}",
        f"{max(found.zooms):.0%}",
        found.false_claims,
        f"{true:.0f} of {promised:.0f} s",
        head.stored,
    ]


def main(visits=200):
    with ProcessPoolExecutor(3) as pool:
        rows = list(pool.map(row, CASES, [visits] * len(CASES)))
    found = misses()
    placed = found[np.isfinite(found)]
    heading = ["Head", "Set-up", "Panorama, degrees off", "Move, median", "Worst view, degrees off"]
    heading += ["Worst zoom", "False claims", "Longest gap, of its promise", "Presets written"]
    sections = [
        "## From the address to a patrol",
        "A simulated consumer head that shares no code with ptzd stands in a 360-degree photo. It coasts unevenly, "
        "ignores timeouts, and slows down when zoomed. Its owner has used three of its slots. Set-up is `init --move "
        f"--store-presets` and `sweep`. It then patrols drawn boxes for {visits} visits, judged by where it truly points. "
        "A move lasts from leaving one view until the next one counts. The first two rounds, in which views are "
        "stored, are judged but not timed. Three heads run at once.",
        table(heading, rows),
        "## Real frames by day and by night",
        "One frame of a fixed webcam, at noon, is the panorama. From each of its other frames, over nine days, a view "
        "is cut at a random pose, which ptzd is told to within 3 degrees. It learns from the frames that it finds. "
        "This webcam has no infrared.",
        f"It found {len(placed)} of {len(found)}, to {np.median(placed):.2f} degrees at the median and "
        f"{placed.max():.2f} at worst.",
    ]
    write_page("benchmarks.by_picture", "Steering by picture", sections)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
