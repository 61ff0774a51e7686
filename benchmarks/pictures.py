"""Picture checks, on real frames and on a dome that others wrote. Takes about six minutes."""

import asyncio
import logging
import time
from collections import Counter

import cv2
import numpy as np

from benchmarks.support.report import table, write_page
from ptzd import logs
from tests.support.outside import real_pictures as real
from tests.support.outside.spoilt_dome import FAULTS, checks_to_alarm, confirmed_patrol, knock

KNOCKS = [(1, 3, 0), (1, 0, -3), (4, 2.1, 2.1), (10, -3, 0), (19, 3, 0), (19, 0, 3), (19, -3.5, -3.5)]


def timed(jpegs):
    view, kinds, costs = real.OneView(), [], []
    for jpeg in jpegs:
        began = time.process_time()
        kinds.append(view.check(jpeg).kind)
        costs.append(1000 * (time.process_time() - began))
    return kinds, costs


def real_frames():
    jpegs = real.frames("day-and-night")
    kinds, costs = timed(jpegs)
    _, large = timed(
        [cv2.imencode(".jpg", cv2.resize(real.pixels(jpeg), (1920, 1080)))[1].tobytes() for jpeg in jpegs]
    )
    doubts = "".join(".x"[kind not in ("matches", "unknown")] for kind in kinds)
    pairs = real.wrong_pairs()
    rows = [
        [
            "Frames confirmed, in order. The first only teaches",
            f"{Counter(kinds)['matches']} of {len(kinds)}",
        ],
        ["Alarms, each of which takes three doubtful frames in a row", doubts.count("xxx")],
    ]
    for light, index in (("dusk", 0), ("night", 2), ("day", 7)):
        errors = real.shift_errors(jpegs[:index] + jpegs[index + 1 :], jpegs[index], seed=index)
        rows.append(
            [
                f"Shifts of up to 35 px found to 3 px in 640, against one {light} reference",
                f"{(errors <= 3).sum()} of {len(errors)}",
            ]
        )
    rows.append(
        ["Wrong scenes accepted", f"{sum(real.against(*pair).found for pair in pairs)} of {len(pairs)}"]
    )
    for size, times in (("800x600", costs), ("1920x1080", large)):
        rows.append(
            [
                f"CPU for a check of {size}, ms: mean, 95th percentile",
                f"{np.mean(times):.0f}, {np.percentile(times, 95):.0f}",
            ]
        )
    return rows


async def faults():
    async with confirmed_patrol(zoom=3) as running:
        return [[name, f"`{FAULTS[name][2]}`", await checks_to_alarm(*running, name)] for name in FAULTS]


async def knocked(zoom, pan, tilt):
    async with confirmed_patrol(zoom) as (dome, site, _):
        cycles, left = await knock(dome, site, pan, tilt)
        return [f"{zoom}x", f"{pan:g}, {tilt:g}", f"{cycles:.1f}", left]


def main():
    logs.configure(logging.ERROR)
    cv2.setNumThreads(1)
    write_page(
        "benchmarks.pictures",
        "Picture checks benchmark",
        [
            "## Real frames",
            "The frames are nine days of one fixed webcam over a building site, two hours apart, from adamstirtan/webcam_feed. Shifts are made by cropping. Wrong scenes pair them with a real dome's frames from Now33d/PTZ-Camera-Calibration, and those with each other, clock and all. The thresholds were chosen while looking at these same frames, so other cameras may do worse.",
            table(["Measure", "Result"], real_frames()),
            "## Faults",
            "`../shared/stand_in.py` is a simulated ONVIF dome that shares no code with ptzd. It stands in a real 360-degree photo, with a clock burnt in. It patrols three stops, with `check_pictures: 1`. With the default of 60, add up to a minute before the first check. Each fault was then mended, and every view came back by itself.",
            table(["Fault", "Event", "Checks of one view until the alarm"], asyncio.run(faults())),
            "## Knocks",
            "At 19x the picture is 3.5 degrees across and 2 high, so these knocks leave little or nothing of it.",
            table(
                ["Zoom", "Pan and tilt, degrees", "Cycles until within 0.2 degrees", "Degrees left"],
                [asyncio.run(knocked(*case)) for case in KNOCKS],
            ),
            "[Sizing](sizing.md) has the cost with 200 cameras.",
        ],
    )


if __name__ == "__main__":
    main()
