"""Whether the papers' claims hold on the papers' own set-ups, with ptzd's geometry and move times."""

from functools import partial

import numpy as np

from benchmarks.support import baselines, sites
from benchmarks.support.baselines import WithViews
from benchmarks.support.report import table, timed, verdict
from ptzd.planning.algorithms import PUBLISHED
from ptzd.planning.best.budget import Budget
from ptzd.planning.best.cover import best_cover
from ptzd.planning.evaluation.gaps import Summary, evaluate
from ptzd.planning.evaluation.grading import total_grade
from ptzd.planning.problem import Problem


def _means(runs):
    return {key: np.mean([run[key] for run in runs], axis=0).tolist() for key in runs[0]}


def views_claim():
    generators = {"G-EFA": None, "B-EFA": baselines.b_efa}
    generators |= {f"DISCRETE, step {step}": partial(baselines.discrete, step=step) for step in (2, 5, 10)}

    def run(seed, generate):
        site = sites.cube(seed, 10, 100)
        problem = WithViews(site, generate) if generate else Problem(site)
        views, seconds = timed(lambda: problem.all_views)
        return (
            sum(map(len, views.values())),
            len(evaluate(best_cover(problem, Budget(30))[0].values())),
            seconds,
        )

    means = _means(
        [{name: run(seed, generate) for name, generate in generators.items()} for seed in range(2)]
    )
    ours, fine = means["G-EFA"], means["DISCRETE, step 2"]
    return [
        "### G-EFA against DISCRETE\n\n10 cameras and 100 targets in a 100 m cube, mean of 2 sites. Each set of views gets "
        "an exact cover. B-EFA bounds pan as the paper does, by angle, and claims only what the frustum shows.",
        table(
            ["Views by", "Maximal views", "Targets covered", "Seconds"],
            [[name, *figures] for name, figures in means.items()],
        ),
        verdict(
            "G-EFA covers at least as much as any grid",
            ours[1] >= max(figures[1] for figures in means.values()),
        ),
        verdict(
            "G-EFA is far faster than a fine grid, and than B-EFA",
            3 * ours[2] < min(fine[2], means["B-EFA"][2]),
        ),
    ]


def grade_claim():
    def run(seed, cameras):
        site = sites.plane(
            seed, cameras, 10 * cameras, 400, 60, 100, 180, objective="grade", period=10, dwell=0.5
        )
        problem = Problem(site)
        return [total_grade(problem, method(problem)) for method in PUBLISHED["grade"].values()]

    means = _means([{cameras: run(seed, cameras) for cameras in (10, 30)} for seed in range(10)])
    return [
        "### ECRS against ECRS-C\n\nA 400 m square, a 60 degree view with a 20 degree band, a 10 s period, and ten targets "
        "for each camera; mean of 10 sites. Cameras stand at random, where the paper spaces them evenly.",
        table(
            ["Cameras", "ECRS grade", "ECRS-C grade"],
            [[cameras, *grades] for cameras, grades in means.items()],
        ),
        verdict("ECRS earns a higher grade", all(ecrs > centred for ecrs, centred in means.values())),
    ]


def revisit_claim():
    def run(seed, cameras):
        site = sites.plane(seed, cameras, 1000, 400, 22.5, 50, 22.5, dwell=1)
        problem = WithViews(site, partial(baselines.sectors, count=16))
        plans = {
            "SDMP-R": PUBLISHED["revisit"]["sdmp-r"](problem),
            "random": baselines.at_random(problem, seed),
            "cycling": baselines.cycling(problem),
        }
        summaries = {name: Summary.of(site, evaluate(tours.values())) for name, tours in plans.items()}
        return {(cameras, name): (summary.worst_gap, summary.mean_gap) for name, summary in summaries.items()}

    means = _means([run(seed, 100) | run(seed, 200) for seed in range(5)])
    ratios = {n: np.divide(means[n, "random"], means[n, "SDMP-R"]) for n in (100, 200)}
    beats_both = all(
        np.less(means[n, "SDMP-R"], means[n, other]).all() for n in ratios for other in ("random", "cycling")
    )
    return [
        "### SDMP-R against random and cycling\n\n1,000 targets in a 400 m square, 16 fixed sectors of 50 m, a second to "
        "serve or cross each; mean of 5 sites. Every scheme is credited with all that its stops show.",
        table(
            ["Cameras", "Scheme", "Worst gap, s", "Mean gap, s"],
            [[*key, *gaps] for key, gaps in means.items()],
        ),
        verdict("SDMP-R has the lower worst and mean gap", beats_both),
        verdict(
            f"With 200 cameras, random's worst gap is almost double (here {ratios[200][0]:.1f}x)",
            ratios[200][0] > 1.7,
        ),
        verdict(
            f"With 200 cameras, its mean is almost five times (here {ratios[200][1]:.1f}x)",
            ratios[200][1] > 4,
        ),
    ]


def cover_claim():
    def run(seed):
        site = sites.plane(seed, 150, 150, 1000, 45, 100, objective="cover")
        problem = WithViews(site, partial(baselines.sectors, count=8))
        plans = {name.upper(): method(problem) for name, method in PUBLISHED["cover"].items()}
        plans["exact"] = best_cover(problem, Budget(30))[0]
        return {
            name: (len(evaluate(t.values())), sum(bool(tour.stops) for tour in t.values()))
            for name, t in plans.items()
        }

    means = _means([run(seed) for seed in range(20)])
    covered, used = (
        {name: figures[column] for name, figures in means.items() if name != "exact"} for column in (0, 1)
    )
    return [
        "### Target-oriented heuristics against CGA and CFA\n\n150 cameras with 8 fixed pans of 100 m, and 150 targets, in "
        "a 1,000 m square; mean of 20 sites. Ties go to the view with more new targets, where the paper leaves them open.",
        table(
            ["Method", "Targets covered", "Cameras used"],
            [[name, *figures] for name, figures in means.items()],
        ),
        verdict("PTOH covers more than CGA and CFA", covered["PTOH"] > max(covered["CGA"], covered["CFA"])),
        verdict("GTOH and HTOH cover more than CGA", min(covered["GTOH"], covered["HTOH"]) > covered["CGA"]),
        verdict("GTOH uses the fewest cameras", used["GTOH"] == min(used.values())),
        verdict("CFA uses the most cameras", used["CFA"] == max(used.values())),
    ]
