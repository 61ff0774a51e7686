"""ptzd check"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.shared.options import SitePath, StateDir


def check(
    site_path: SitePath,
    connect: Annotated[
        bool, typer.Option("--connect", help="Also try each camera, its pictures and the broker.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 on warnings.")] = False,
    state_dir: StateDir = None,
) -> None:
    """List all that is wrong in a site file, and the targets that no camera can see."""
    from ptzd.cli.shared.calibrated_site import open_site
    from ptzd.cli.shared.output import counted
    from ptzd.planning.explanations.review import review
    from ptzd.planning.problem import Problem

    file = open_site(site_path, state_dir)
    site = file.site
    warnings = [
        *file.warnings,
        *(file.document.problem(path, f"warning: {text}") for path, text in review(Problem(site))),
    ]
    if site.map and not Path(site.map.image).is_file():
        warnings.append(
            file.document.problem(("map", "image"), f"warning: there is no file {site.map.image}")
        )
    for warning in sorted(warnings):
        print(warning)
    counts = (counted(len(site.cameras), "camera"), counted(len(site.targets), "target"))
    print(f"{site_path}: valid; {', '.join(counts)}, {counted(len(warnings), 'warning')}", flush=True)
    if connect:
        from ptzd.cli.site.check.connections import try_connections

        outcome = try_connections(site)
        if outcome.failures or (strict and outcome.warnings):
            raise typer.Exit(1)
    if warnings and strict:
        raise typer.Exit(1)
