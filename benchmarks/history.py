"""The record and the picture history: their speed at size, and "when did this change?" on real frames."""

import random
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.daemon import RECORD, new_trial
from benchmarks.support.report import table, timed, write_page
from ptzd.control.client import call
from ptzd.history import index
from ptzd.history.entry import Entry
from ptzd.history.framing import Cut, Framing
from ptzd.record import writing
from ptzd.record.calendar import Calendar
from ptzd.record.database import FILE
from ptzd.record.entries import Batch, CameraSpan, Chunk, Demand, TargetSpan, Visit
from ptzd_drivers import Pose
from tests.support.outside.placed_objects import real_frames, trial
from tests.support.program import Program
from tests.support.sites import write_site

CALENDAR = Calendar("UTC")
TARGETS, CAMERAS, STOPS, STAY = 200, 12, 4, 4.0
SEEDS = range(1000, 1100)


def look_up(folder):
    """Return the median and the worst milliseconds to open the index, find a picture and read it."""
    rng, began = random.Random(0), time.time() - 5000 * 60
    with index.opened(folder) as files:
        for name in range(TARGETS):
            framing = Framing(f"t{name}", "c", "", Pose(name, -10, 2), Cut(name, -10, 8, 6))
            for minute in range(5000):
                files.note(Entry(framing, began + 60 * minute), 30_000)
    took = []
    for _ in range(500):
        start = time.perf_counter()
        with index.opened(folder) as files:
            files.read(entry := files.nearest(f"t{rng.randrange(TARGETS)}", began + rng.uniform(0, 300_000)))
        took.append(1000 * (time.perf_counter() - start))
        assert entry
    return statistics.median(took), max(took)


def a_month(folder):
    """Write 30 days as a daemon would. Return the seconds to derive a day, and to report with and without the page."""
    rng, end = np.random.default_rng(0), CALENDAR.midnight(CALENDAR.day_of(time.time())) - 60
    start, views = end + 60 - 30 * 86_400, CAMERAS * STOPS
    shown = [frozenset(f"t{name}" for name in range(view, TARGETS, views)) for view in range(views)]
    spans = [TargetSpan(f"t{name}", Demand(60), start, start) for name in range(TARGETS)]
    cameras = [CameraSpan(f"c{name}", "present", start) for name in range(CAMERAS)]
    writing.add(folder, CALENDAR, Batch(targets=spans, cameras=cameras))
    deriving = []
    for hour in np.arange(start, end, 3600).tolist():
        is_down = rng.random(CAMERAS) < 0.01
        chunks = [
            Chunk(
                first,
                first + 30,
                [
                    Visit(
                        f"c{camera}",
                        shown[camera * STOPS + slot % STOPS],
                        slot * STAY + late,
                        slot * STAY + 2 + late,
                        "picture",
                    )
                    for slot in range(int(-(-first // STAY)), int(-(-(first + 30) // STAY)))
                    for camera, late in enumerate((rng.random(CAMERAS) / 50).tolist())
                    if not is_down[camera]
                ],
                {f"c{camera}": 7 for camera in range(CAMERAS)},
            )
            for first in np.arange(hour, min(end, hour + 3600), 30).tolist()
        ]
        writing.add(folder, CALENDAR, Batch(chunks))
        if day := writing.day_to_close(folder, CALENDAR, hour):
            deriving.append(timed(writing.close_day, folder, CALENDAR, day)[1])
    with Program(folder) as ptzd:
        command = ("report", "--state-dir", folder, "--days", 30)
        assert len(ptzd.json(*command)["targets"]) == 30 * TARGETS
        return (
            max(deriving),
            timed(ptzd, *command, "--json")[1],
            timed(ptzd, *command, "--html", "report.html")[1],
        )


def lateness():
    """Return the median and the 99th percentile of the moves' lateness, in ms: without the history, and with it."""
    late = {False: [], True: []}
    with new_trial(CAMERAS, TARGETS) as daemon:
        daemon.serve(daemon.site.cameras, *RECORD)
        daemon.start()
        for is_on in (False, True) * 3:
            write_site(daemon.ptzd.folder, daemon.data | {"history": {"pictures": is_on and {"every": 20}}})
            call(daemon.address, "reload")
            time.sleep(15)
            late[is_on] += daemon.lateness_during(lambda: time.sleep(60))
        kept = len(list(daemon.ptzd.folder.glob("state/pictures/*/*/*")))
    return [np.percentile(moves, [50, 99]) for moves in late.values()], kept


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        median, worst = look_up(folder)
        deriving, as_json, as_page = a_month(folder)
        megabytes = (folder / FILE).stat().st_size / 1e6
        frames = real_frames()
        misses = [trial(folder / "changes", frames, seed) for seed in SEEDS]
    (without, with_history), kept = lateness()
    rows = [
        [
            "Finding one of 1,000,000 pictures by its time",
            f"{median:.1f} ms; {worst:.0f} ms at worst of 500",
            "50 ms",
        ],
        ["`ptzd report --days 30`, 200 targets", f"{as_json:.1f} s; {as_page:.1f} s with `--html`", "5 s"],
        ["Deriving one day's figures, which the daemon does after midnight", f"{deriving:.1f} s", ""],
        ["The record of that month", f"{megabytes:.0f} MB", ""],
        [
            "A move after it was due, without the picture history: median; 99th percentile",
            "{:.1f} ms; {:.1f} ms".format(*without),
            "",
        ],
        ["The same, with it", "{:.1f} ms; {:.1f} ms".format(*with_history), "no later"],
        [
            "The right moment is the first change listed",
            f"{misses.count(0)} of {len(misses)} trials",
            "9 of 10",
        ],
    ]
    write_page(
        "benchmarks.history",
        "History benchmark",
        [
            table(["", "Measured", "Goal"], rows),
            f"""The million pictures are rows of the index, with no files behind them. The month is generated: 12 cameras with four
stops each, of which one in a hundred is down in each hour. The report's time is the whole command's.

For the changes, an object was drawn into 92 real frames from one webcam over a building site. The frames are about two hours apart, by
day and by night. The object is 4 to 12% of the picture across, plain or textured, and lit as its surroundings are. It is put down
or taken away at a random frame, and the box is drawn loosely around it. Only the very frame counts as right. No other camera was tried.

The moves are those of 12 simulated ONVIF cameras with 200 targets and pictures of 640x360, in six rounds of a minute. Every other round
kept a picture of each target every 20 s, {kept:,} in all. The simulator shares the machine, and draws each picture.""",
        ],
    )


if __name__ == "__main__":
    main()
