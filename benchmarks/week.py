"""A week of random trouble on a virtual clock. Takes about 25 minutes, and the machine may be busy."""

import logging
import tempfile
from pathlib import Path

from benchmarks.support.report import table, write_page
from ptzd import logs
from tests.support.clock import run_virtual
from tests.support.soak.judge import TO_ALARM, TO_NOTICE
from tests.support.soak.run import Soak
from tests.support.soak.troubles import PICTURE_TROUBLES, TO_FAIL_OVER

SEED = 7


async def week(folder):
    return await Soak(folder, SEED).run(hours=7 * 24)


async def day_with_pictures(folder):
    return await Soak(folder, SEED, check_pictures=120).run(hours=12, kinds=PICTURE_TROUBLES)


def main():
    logs.configure(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        soak = run_virtual(week(Path(folder)))
    with tempfile.TemporaryDirectory() as folder:
        spoilt = run_virtual(day_with_pictures(Path(folder)))
    counts = soak.judge.counts
    troubles = ", ".join(f"{kind} ({count})" for kind, count in sorted(soak.troubles.items()))
    checks = [
        [
            f"A target reported on `position` evidence was in that camera's picture within the last {TO_NOTICE} s",
            f"{counts['position']:,} claims",
        ],
        [
            f"A target that no head showed for {TO_ALARM} s more than its `max_gap` had raised its alarm. Time in which the daemon was down counts as unshown, and an `assumed` visit as shown",
            f"{counts['late seconds']:,} such seconds",
        ],
        [
            f"{TO_FAIL_OVER} s after a camera died, hung or lost its readings, its targets were in the tours of others that can show them, and an idle spare was on its target",
            f"{counts['failovers']:,} failures",
        ],
        ["No picture that the daemon gave out showed the privacy zone", f"{counts['pictures']:,} pictures"],
        ["A missing preset's target had lost its promise", f"{soak.troubles['missing preset']} times"],
        [
            "In 150 calm seconds of each hour, every promise to a placed target held, and all cameras were back",
            f"{len(soak.objects)} times",
        ],
    ]
    write_page(
        "benchmarks.week",
        "A week of trouble",
        [
            f"Seven simulated cameras patrol for a week on a virtual clock, with seed {SEED}. Two go to presets, two have no read-back, and three can see a privacy zone. They meet {soak.troubles.total():,} troubles, one at a time: {troubles}. Half of the restarts are crashes.",
            "Once a second, what the daemon says is held against where the heads really point. The run stops at the first check that fails, and none did:",
            table(["Check", "Made on"], checks),
            f"No task leaked, and {soak.beyond_a_limit} moves went beyond a limit. Live objects numbered {soak.objects[23]:,} after the first day and {soak.objects[-1]:,} after the last. The planner shares this process, and the count steps up once when it first loads a library.",
            f"Not checked: the {counts['assumed']:,} claims on `assumed` evidence, which can be false; how soon a jam is noticed, which takes a move; and a head that counts steps being jammed or turned by hand unannounced, which ptzd cannot notice. The cameras, the broker and the planner run in the same process, with no sockets.",
            f"Picture checks are off in that week, as drawing would take most of the time. Twelve more hours run with `check_pictures: 120`, and {spoilt.troubles.total()} times a camera is {', '.join(sorted(spoilt.troubles))}, and later mended. The same checks held, with that camera's claims and pictures forgiven for four cycles and one interval after each change, or two for a freeze. No other camera raised an alarm, and every view came back.",
            "`make test-slow` runs shorter spells of both. It also removes the mechanisms behind these checks one by one, and requires that the run then fails.",
        ],
    )


if __name__ == "__main__":
    main()
