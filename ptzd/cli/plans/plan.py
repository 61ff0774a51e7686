"""ptzd plan"""

import gc
from pathlib import Path
from typing import Annotated, Literal

import typer

import ptzd
from ptzd.cli.options import Json, Plot, SitePath, StateDir, TimeLimit
from ptzd.errors import unknown

_EXIT = 0.1
"""Seconds kept for starting Python, printing and leaving."""
_TO_PRINT = 0.00003
"""And for each target."""


def plan(
    site_path: SitePath,
    as_json: Json = False,
    objective: Annotated[
        Literal["revisit", "grade", "cover"] | None,
        typer.Option(show_default="the site's", help="What to make best."),
    ] = None,
    algorithm: Annotated[
        str,
        typer.Option(
            help="best, or a published one. For revisit: sdmp-r, sdmp, distributed-sdmp. "
            "For grade: ecrs, ecrs-c. For cover: htoh, cga, cfa, gtoh, ptoh."
        ),
    ] = "best",
    time_limit: TimeLimit = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same plan, time allowing.")] = 0,
    start: Annotated[Path | None, typer.Option(metavar="PLAN", help="Start from this plan, as JSON.")] = None,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help="Fail if there is a warning, or if a target is not watched as the site file asks.",
        ),
    ] = False,
    compare: Annotated[bool, typer.Option("--compare", help="Set all the algorithms side by side.")] = False,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Plan for one of the site's profiles.")
    ] = None,
    geojson: Annotated[
        bool, typer.Option("--geojson", help="Print the footprint of each stop, as GeoJSON.")
    ] = False,
    plot: Plot = None,
    state_dir: StateDir = None,
) -> None:
    """Plan the patrol, and show how long each target goes unwatched."""
    gc.set_threshold(200_000)  # nearly all that a plan builds is kept: 0.1 s less for 2,000 targets
    from ptzd.cli import output
    from ptzd.cli.compiling import within_the_limit
    from ptzd.cli.plans import plan_report
    from ptzd.cli.whole_site import open_site
    from ptzd.planning.algorithms import make_plan
    from ptzd.planning.best.budget import Budget
    from ptzd.planning.parts.folding import folded
    from ptzd.planning.problem import NEAREST, Problem

    file = open_site(site_path, state_dir)
    site = file.with_objective(objective).require("cameras", "targets")
    seconds = site.planning.time_limit if time_limit is None else time_limit
    if profile and profile not in site.profiles:
        raise unknown("profile", profile, site.profiles)
    problem = Problem(site.with_profile(profile), nearest=NEAREST)
    if compare:
        plan_report.print_comparison(problem, seconds, seed, as_json)
        return
    budget = Budget(seconds, seed, ptzd.STARTED).keeping(_EXIT + _TO_PRINT * len(problem.site.targets))
    with (
        within_the_limit(),
        output.progress(problem.progress),
        output.patience(seconds + 1, "Still working: the first valid plan is always finished."),
    ):
        made = make_plan(problem, algorithm, budget, plan_report.read_plan(start) if start else None)
    shown = folded(made, problem.site.targets)
    for note in made.notes:
        output.note(note)
    if geojson:
        from ptzd.cli.plans.plan_geojson import as_geojson

        if site.origin is None:
            output.note("The site has no origin, so these coordinates are its own metres.")
        output.print_json(as_geojson(problem.site, made))
    elif as_json:
        output.print_json(shown.as_json())
    else:
        plan_report.print_plan(problem, made)
    if plot:
        from ptzd.cli.plans.plan_plot import plot_plan

        plot_plan(problem, made, plot)
    if strict and (file.serious_warnings or any(promise.why for promise in made.targets.values())):
        raise typer.Exit(1)
