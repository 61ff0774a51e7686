"""ptzd place"""

from pathlib import Path
from typing import Annotated, Literal

import typer

import ptzd
from ptzd.cli.options import Json, Plot, SitePath, StateDir, TimeLimit

_EXIT = 0.5


def place(
    site_path: SitePath,
    as_json: Json = False,
    algorithm: Annotated[
        Literal["exact", "tadptz"], typer.Option(help="Find the cheapest set, or use the published TADPTZ.")
    ] = "exact",
    time_limit: TimeLimit = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write a site file with the chosen mounts as cameras."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if a target is left out.")] = False,
    plot: Plot = None,
    state_dir: StateDir = None,
) -> None:
    """Choose the cheapest mounts from which every target is in view, or within the reaction time."""
    from ptzd.cli.compiling import within_the_limit
    from ptzd.cli.output import note, print_json, spare_the_site_file, write_file
    from ptzd.cli.survey import place_report
    from ptzd.cli.whole_site import open_site
    from ptzd.planning.best.budget import Budget
    from ptzd.survey.placement import place

    site = open_site(site_path, state_dir).require("mounts", "targets")
    spare_the_site_file(site_path, output)
    seconds = site.planning.time_limit if time_limit is None else time_limit
    with within_the_limit():
        placement = place(site, algorithm, Budget(seconds, started=ptzd.STARTED).keeping(_EXIT))
    print_json(placement.as_json()) if as_json else place_report.print_placement(site, placement)
    if output:
        write_file(output, place_report.as_site_file(site, placement), private=True)
        note(f"Wrote {output}. Next: ptzd plan {output}")
    if plot:
        from ptzd.cli.survey.place_plot import plot_placement

        plot_placement(site, placement, plot)
    if strict and placement.unserved:
        raise typer.Exit(1)
