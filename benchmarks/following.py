"""Following real walkers with the whole patrol on a virtual clock, and the daemon's speed beside a crowd."""

import logging
import time
from contextlib import nullcontext
from unittest import mock

import numpy as np

from benchmarks.daemon import RECORD, new_trial
from benchmarks.support.report import table, write_page
from ptzd import logs
from ptzd.following.shots import Shot
from ptzd_drivers import Pose
from tests.support import walkers
from tests.support.clock import run_virtual
from tests.support.shared import shared

CROWDS = ("ucy-zara01", "ucy-students03")
REPORTS = {"0.3 s late, 10 a second": {}, "1 s late, 1.2 s apart": {"late": 1, "every": 1.2}}
SEEDS = range(1, 4)


def nearest_first(vantage, start, crowd, _weights, _leave_at, density, hold):
    """Go to the person whom the head reaches soonest, aimed where they were reported, and stay for the close-up."""
    points, spreads = crowd.at([track.seen_at for track in crowd.tracks])
    poses = vantage.poses(vantage.directions(points), vantage.zooms_for(points, spreads, density))
    arrivals = start.arrivals(vantage, poses)
    if (
        (earlier := nearest_first.sent.pop(start.origins[0], None))
        and start.is_at_rest
        and earlier in crowd.tracks
    ):
        return [Shot(start.origins[0], start.time, start.time + hold, (earlier,), 1)]
    index = int(arrivals.argmin())
    nearest_first.sent[pose := Pose(*poses[index].tolist())] = crowd.tracks[index]
    return [
        Shot(
            pose,
            arrivals[index],
            arrivals[index] + hold,
            (crowd.tracks[index],),
            1 / (arrivals[index] - start.time + hold),
        )
    ]


async def close_ups(crowd, **reports):
    walks = walkers.read_walkers(shared(f"walkers/{crowd}/walkers.csv"))
    site, began, lateness = await walkers.walked(walkers.shared_site(crowd), walks, **reports)
    return np.mean([walkers.has_a_close_up(site, walk, began) for walk in walks.values()]), lateness


def close_up_rows():
    for crowd in CROWDS:
        for label, reports in REPORTS.items():
            found = []
            for policy in (nullcontext(), mock.patch("ptzd.following.shots.close_ups", nearest_first)):
                nearest_first.sent = {}
                with policy:
                    found.append(
                        np.array([run_virtual(close_ups(crowd, seed=seed, **reports)) for seed in SEEDS])
                    )
            shares = [f"{runs[:, 0].mean():.1%}" for runs in found]
            yield [crowd, label, *shares, f"{found[0][:, 1].max():.0%}"]


async def real_detections():
    site, began, walks, shots = await walkers.spotted({})
    count = sum(walkers.has_a_close_up(site, walk, began) for walk in walks.values())
    return count, len(walks), walkers.shots_of_the_signpost(shots), len(site.told("target_overdue"))


async def lone_walkers(crowd, scene):
    """Every fifth walker of a crowd comes alone, 23 s after the last has gone."""
    walks, free_at = {}, 0
    everybody = list(walkers.read_walkers(shared(f"walkers/{crowd}/walkers.csv")).values())
    middle = 0 if crowd == scene else np.concatenate(everybody)[:, 1:].mean(axis=0) - 7
    for number, walk in enumerate(everybody[1::5][:40] if crowd == scene else everybody):
        walks[str(number)] = np.column_stack([walk[:, 0] - walk[0, 0] + free_at, walk[:, 1:] - middle])
        free_at = walks[str(number)][-1, 0] + 23
    site, began, lateness = await walkers.walked(walkers.shared_site(scene, mode="follow"), walks, seed=1)
    lengths = [np.ptp(walk[:, 0]) for walk in walks.values()]
    shares = [
        np.average(
            [walkers.share_in_view(site, walk, began, in_motion=in_motion) for walk in walks.values()],
            weights=lengths,
        )
        for in_motion in (False, True)
    ]
    return [
        crowd,
        len(walks),
        f"{np.mean(lengths):.0f} s",
        *(f"{share:.1%}" for share in shares),
        f"{lateness:.0%}",
    ]


def in_real_time():
    with new_trial(200, 1600) as trial:
        trial.data["following"] = {}
        trial.serve(trial.site.cameras, *RECORD)
        trial.start()
        timings = {
            "A move after it was due, with nobody there": trial.lateness_during(lambda: time.sleep(60)),
            "A free camera's move after the first report of someone": trial.order_close_ups(60),
            "A move after it was due, with 50 people reported 10 times a second": trial.lateness_beside_a_crowd(
                50
            ),
        }
    return [
        [label, len(times), *np.percentile(times, [50, 99], method="lower").tolist()]
        for label, times in timings.items()
    ]


def main():
    logs.configure(logging.ERROR)
    count, people, signposts, late = run_virtual(real_detections())
    alone = [
        run_virtual(lone_walkers(*pair))
        for pair in (*zip(CROWDS, CROWDS, strict=True), ("pets09-s2l1", CROWDS[1]))
    ]
    sections = [
        "The whole patrol runs on a virtual clock, with two simulated domes 8 m up, and six targets with a `max_gap` of "
        "30 s. It is judged by where the heads truly pointed. Reports are 0.3 m off. The paths are real: from "
        '"Crowds by Example" by Lerner, Chrysanthou and Lischinski, and from PETS 2009 (Ferryman and Shahrokni), '
        "with Anton Milan's labels. Nobody hides anybody else.",
        "## Close-ups",
        "A close-up is a second in which a settled camera shows all of a person at 250 pixels a metre. Nearest-first "
        "aims where the person was reported, and has the same tracker and the same spare time. Each figure is the "
        f"mean of {len(SEEDS)} runs.",
        table(
            ["Crowd", "Reports", "ptzd", "Nearest first", "Longest gap, of `max_gap`"], list(close_up_rows())
        ),
        f"From a real detector's boxes in PETS 2009, with no ids and its camera as the spotter, {count} of {people} people "
        f"got a close-up. The signpost that it takes for a person got {signposts}, and {late} targets were late.",
        "## Following one person",
        "The share of the time for which some camera shows all of a lone walker at 125 pixels a metre, from the moment "
        "that they appear. The second figure also counts the small moves that have them in the picture at both ends.",
        table(
            [
                "Paths",
                "Walkers",
                "Mean walk",
                "With a settled head",
                "With moves",
                "Longest gap, of `max_gap`",
            ],
            alone,
        ),
        "## In real time",
        "The installed daemon drives 200 simulated ONVIF cameras, and takes its reports over MQTT. The simulator runs on "
        "the same machine. Beside the crowd, only the cameras out of its range count, as the others leave their timetables.",
        table(["From due to received", "Moves", "Median, ms", "99th percentile, ms"], in_real_time()),
    ]
    write_page("benchmarks.following", "Following", sections)


if __name__ == "__main__":
    main()
