"""Every method's quality and time, on generated sites. Takes about ten minutes."""

import json
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.support import baselines, claims, sites
from benchmarks.support.report import table, timed, write_page
from ptzd.planning.algorithms import PUBLISHED, first_plan, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.evaluation.gaps import Summary
from ptzd.planning.evaluation.grading import total_grade
from ptzd.planning.plan import Plan
from ptzd.planning.problem import Problem
from ptzd.planning.shortfalls import conclude
from ptzd.site.write import as_yaml

SITES = {
    "revisit": {
        "yard, 4 / 30": (lambda: sites.yard(11, 4, 30), 10),
        "yard, 12 / 200": (lambda: sites.yard(12, 12, 200), 10),
        "urgent yard, 12 / 120": (lambda: sites.yard(13, 12, 120, urgent=0.15), 10),
        "plane, 100 / 1,000": (lambda: sites.plane(14, 100, 1000, 400, 22.5, 50, 22.5, dwell=1), 10),
        "port, 120 / 2,000": (lambda: sites.yard(15, 120, 2000), 30),
    },
    "grade": {
        "plane, 30 / 300": (
            lambda: sites.plane(16, 30, 300, 400, 60, 100, 180, objective="grade", period=10, dwell=0.5),
            10,
        ),
        "yard, 12 / 200": (lambda: sites.yard(12, 12, 200, planning={"objective": "grade"}), 10),
    },
    "cover": {
        "plane, 300 / 225": (lambda: sites.plane(17, 300, 225, 1000, 45, 100, objective="cover"), 10),
        "cube, 10 / 120": (lambda: sites.cube(18, 10, 120), 10),
    },
}
FIGURES = {
    "revisit": ["Worst lateness", "Mean lateness", "Moves a day"],
    "grade": ["Grade", "Short"],
    "cover": ["Cameras used"],
}


def figures(problem, plan):
    summary = Summary.of(problem.site, plan.targets)
    if plan.objective == "revisit":
        return [
            summary.seen,
            f"{summary.worst_lateness:.3f}",
            f"{summary.mean_lateness:.3f}",
            f"{plan.moves_per_day:,}",
        ]
    if plan.objective == "grade":
        short = sum((promise.why or "").startswith("short") for promise in plan.targets.values())
        return [summary.seen, total_grade(problem, plan.cameras), short]
    return [summary.seen, sum(bool(tour.stops) for tour in plan.cameras.values())]


def quality(objective):
    rows = []
    for label, (make_site, limit) in SITES[objective].items():
        problem = Problem(make_site())
        _, for_views = timed(lambda problem: problem.watchers, problem)
        plans = {name: timed(make_plan, problem, name) for name in PUBLISHED[objective]}
        if objective == "revisit":
            tours, seconds = timed(baselines.each_alone, problem)
            plans = {"each alone": (conclude(problem, "alone", tours), seconds)} | plans
        plans[f"**best**, limit {limit} s"] = timed(
            make_plan, problem, "best", Budget(limit).keeping(for_views)
        )
        rows += [
            [label, name, *figures(problem, plan), for_views + took] for name, (plan, took) in plans.items()
        ]
    return [
        f"### {objective}",
        table(["Site, cameras / targets", "Method", "Seen", *FIGURES[objective], "Seconds"], rows),
    ]


def against_time():
    """Through the command, so that its whole time counts."""
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "site.yaml")
        for label in ("yard, 4 / 30", "yard, 12 / 200", "urgent yard, 12 / 120", "port, 120 / 2,000"):
            site = SITES["revisit"][label][0]()
            path.write_text(as_yaml(site))
            runs = {"sdmp-r": ["--algorithm", "sdmp-r"]}
            runs |= {f"best, {limit} s": ["--time-limit", str(limit)] for limit in (1, 2, 5, 30)}
            command = [sys.executable, "-m", "ptzd", "plan", path, "--json"]
            done = {name: timed(subprocess.check_output, command + flags) for name, flags in runs.items()}
            plans = {name: Plan.from_json(json.loads(printed)) for name, (printed, _) in done.items()}
            bound = max(plan.bound.lateness for plan in plans.values())
            for name, plan in plans.items():
                worst = Summary.of(site, plan.targets).worst_lateness
                rows.append([label, name, f"{worst:.3f}", worst / bound, done[name][1]])
    return [
        "## Quality against time",
        "The whole of `ptzd plan`. The ratio is to the best bound that any of a site's runs proved.",
        table(
            [
                "Site, cameras / targets",
                "Method and limit",
                "Worst lateness",
                "Ratio to the bound",
                "Seconds",
            ],
            rows,
        ),
    ]


def pace():
    rows = []
    for chosen in ("fast", "gentle"):
        problem = Problem(sites.yard(12, 12, 200, planning={"pace": chosen}))
        rows.append([chosen, *figures(problem, make_plan(problem, "best", Budget(10)))])
    return ["## Pace\n\nThe 12-camera yard.", table(["Pace", "Seen", *FIGURES["revisit"]], rows)]


def _first_plan(cameras):
    site = sites.yard(15, cameras, cameras * 50 // 3)
    _, seconds = timed(lambda: first_plan(Problem(site)))
    return [
        f"{cameras:,} / {len(site.targets):,}",
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10,
    ]


def scale():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(_first_plan, (120, 1200)))
    return ["## Time to a first valid plan", table(["Cameras / targets", "Seconds", "Peak MB"], rows)]


def repairs():
    site = sites.yard(12, 12, 200)
    problem = Problem(site)
    plan = make_plan(problem, "best", Budget(3))
    moved = site.targets["t0"].model_copy(update={"position": site.targets["t1"].position})
    changes = {
        "a camera is lost": {"cameras": dict(list(site.cameras.items())[1:])},
        "a target moves": {"targets": site.targets | {"t0": moved}},
    }
    rows = []
    for label, change in changes.items():
        new, seconds = timed(
            lambda change: first_plan(Problem(site.model_copy(update=change), problem), plan), change
        )
        disturbed = sum(not tour.moves_like(plan.cameras[name]) for name, tour in new.cameras.items())
        rows.append([label, seconds, disturbed, Summary.of(site, new.targets).worst_gap])
    before = f"## Repairs\n\nThe 12-camera yard, whose worst gap was {Summary.of(site, plan.targets).worst_gap:.1f} s."
    return [before, table(["Change", "Seconds", "Tours changed", "Worst gap, s"], rows)]


def main():
    sections = scale()  # first, while this process is small: a child starts with its parent's peak
    make_plan(Problem(sites.yard(0, 4, 30)), "best", Budget(2))  # compiles the search
    sections += against_time()
    sections += ["## Methods\n\nTimes include finding the views, and leave out starting Python."]
    sections += [part for objective in SITES for part in quality(objective)]
    sections += [*pace(), *repairs(), "## The papers' claims"]
    sections += [*claims.views_claim(), *claims.grade_claim(), *claims.revisit_claim(), *claims.cover_claim()]
    write_page("benchmarks.planning", "Planning benchmark", sections)


if __name__ == "__main__":
    main()
