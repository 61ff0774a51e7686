"""A plan for people to read."""

import json
import math
import time
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import shapely

from ptzd.cli.output import console, counted, print_json, seconds, table
from ptzd.cli.plans.plan_columns import print_columns
from ptzd.errors import BadInput
from ptzd.planning.algorithms import PUBLISHED, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.evaluation.gaps import Summary
from ptzd.planning.evaluation.grading import total_grade
from ptzd.planning.parts.folding import folded
from ptzd.planning.plan import Plan, Promise
from ptzd.planning.problem import Problem
from ptzd.site import Site
from ptzd.site.formats.text import read_bytes
from ptzd.site.write import as_corners
from ptzd_drivers.head import Goal, Pose

_COMPARED = {
    "revisit": ["worst_gap", "mean_gap", "worst_lateness", "moves_per_day"],
    "grade": ["grade", "moves_per_day"],
    "cover": [],
}


def goal_cells(goal: Goal) -> tuple[str, str, str]:
    """Return the pan, tilt and zoom cells of a table's row, for a pose or a preset."""
    if isinstance(goal, Pose):
        return f"{goal.pan:.1f}", f"{goal.tilt:.1f}", f"{goal.zoom:.1f}x"
    return f"preset {goal}", "", ""


def print_plan(problem: Problem, plan: Plan) -> None:
    """Print the tours, the promises, the blind stretches and the bound."""
    out = console()
    site = problem.written
    closing = headline(problem, plan)
    plan = folded(plan, problem.site.targets)
    stops = [
        ("", "") if index else (name, seconds(tour.cycle) if len(tour.stops) > 1 else "fixed")
        for name, tour in plan.cameras.items()
        for index in range(len(tour.stops))
    ]
    details = [
        (*goal_cells(stop.goal), seconds(stop.dwell), seconds(stop.travel), ", ".join(stop.targets))
        for tour in plan.cameras.values()
        for stop in tour.stops
    ]
    rows = ((*camera, *detail) for camera, detail in zip(stops, details, strict=True))
    print_columns(out, "Tours", "camera,>cycle,>pan,>tilt,>zoom,>dwell,>travel,targets", rows)
    promises = (
        (name, seconds(promise.gap), seconds(site.targets[name].max_gap), _note(promise))
        for name, promise in plan.targets.items()
    )
    print_columns(out, "Promises", "target,>gap,>max_gap,note", promises)
    if blind := list(_blind_rows(site, plan)):
        out.print(table("target,>share,around,why", blind, "Blind stretches"))
    if unused := [name for name, tour in plan.cameras.items() if not tour.stops]:
        out.print(f"Not needed: {', '.join(unused)}")
    out.print(closing)
    for line in _about_the_bound(problem, plan):
        out.print(line)


def _note(promise: Promise) -> str:
    part = (
        f"{math.floor(1000 * promise.share) / 10:g}% of it" if promise.share and promise.share < 1 else None
    )
    return "; ".join(filter(None, (part, promise.why)))


def _blind_rows(site: Site, plan: Plan) -> Iterator[tuple[str, str, str, str]]:
    for name, promise in plan.targets.items():
        for stretch in (promise.blind or ()) if promise.share else ():
            spot = shapely.geometry.shape(stretch["geometry"]).representative_point()
            if not spot.is_empty:
                place = as_corners(site, [(spot.x, spot.y)])[0]
                around = (
                    "{lat:.5f}, {lon:.5f}".format(**place) if site.globe else "{:.0f}, {:.0f}".format(*place)
                )
                yield name, f"{stretch['share']:.1%}", around, stretch["why"]


def _about_the_bound(problem: Problem, plan: Plan) -> Iterator[str]:
    bound = plan.bound
    worst = Summary.of(problem.written, plan.targets).worst_lateness
    if plan.objective != "revisit" or (problem.site.planning.pace == "gentle" and worst <= 1):
        return
    if bound.lateness:
        yield _beside_the_bound(problem, worst, bound.lateness)
    elif worst:
        yield "Nothing is proved of how much better the plan as a whole could be."
    if bound.lateness > 1:
        cameras, targets = (
            ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
            for names in (bound.cameras, bound.targets)
        )
        yield f"No plan can meet every max_gap. There is too little time for {cameras} to show {targets}."


def _beside_the_bound(problem: Problem, worst: float, bound: float) -> str:
    """Compare the plan with its bound in seconds. Where the limits differ, the shortest is the example."""
    limits = {target.max_gap for target in problem.written.targets.values()}
    limit = min(limits)
    longest, least = worst * limit, math.floor(10 * bound * limit) / 10
    if len(limits) == 1:
        return f"The longest gap is {longest:.1f} s. No plan that sees as much can keep every gap below {least:.1f} s."
    return (
        f"No target waits longer than {math.ceil(100 * worst)}% of its max_gap. "
        f"For a max_gap of {limit:g} s, that is {longest:.1f} s. "
        f"No plan that sees as much can keep every target below {math.floor(100 * bound)}%, "
        f"which would be {least:.1f} s."
    )


def headline(problem: Problem, plan: Plan) -> str:
    """Sum a plan up in one line."""
    promises = folded(plan, problem.site.targets).targets
    summary = Summary.of(problem.written, promises)
    used = sum(bool(tour.stops) for tour in plan.cameras.values())
    parts = [f"{summary.seen} of {counted(len(promises), 'target')} seen by {counted(used, 'camera')}"]
    if partly := sum(0 < (promise.share or 0) < 1 for promise in promises.values()):
        parts[0] += f", {partly} only in part"
    if plan.objective == "grade":
        parts.append(f"grade {total_grade(problem, plan.cameras):,.0f}")
    if plan.objective != "cover":
        parts.append(f"worst gap {seconds(summary.worst_gap)}, mean {seconds(summary.mean_gap)}")
    if plan.objective == "revisit":
        parts.append(f"worst lateness {summary.worst_lateness:.2f}")
    parts.append(f"{counted(plan.moves_per_day, 'move')} a day")
    return f"{plan.objective}, by {plan.algorithm}: {'; '.join(parts)}."


def print_comparison(problem: Problem, time_limit: float, seed: int, as_json: bool) -> None:
    """Plan with each algorithm in turn, and print their figures side by side."""
    objective = problem.site.planning.objective
    figures: dict[str, dict[str, Any]] = {}
    for name in (*PUBLISHED[objective], "best") if problem.all_views else ():
        began = time.monotonic()
        plan = make_plan(problem, name, Budget(time_limit, seed))
        shown = folded(plan, problem.site.targets)
        figures[name] = asdict(Summary.of(problem.written, shown.targets)) | {
            "cameras": sum(bool(tour.stops) for tour in plan.cameras.values()),
            "wanting": len(shown.wanting),
            "grade": total_grade(problem, plan.cameras) if objective == "grade" else None,
            "moves_per_day": plan.moves_per_day,
            "seconds": time.monotonic() - began,
        }
    if as_json:
        print_json({"objective": objective, "algorithms": figures})
        return
    keys = ["seen", "cameras", "wanting", *_COMPARED[objective], "seconds"]
    rows = ([name, *(f"{round(measured[key], 2):,}" for key in keys)] for name, measured in figures.items())
    console().print(table(",>".join(["algorithm", *keys]).replace("_", " "), rows))
    console().print("wanting: targets in sight that are left out, late or short.")


def read_plan(path: Path) -> Plan:
    """Read a plan from a JSON file. Raises BadInput."""
    try:
        return Plan.from_json(json.loads(read_bytes(path)))
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise BadInput(f"{path}: this is not a plan; make one with `ptzd plan SITE --json`") from None
