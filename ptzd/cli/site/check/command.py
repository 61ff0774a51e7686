"""ptzd check"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptzd.cli.shared.options import SitePath, StateDir

if TYPE_CHECKING:
    from ptzd.site import Site

_MOST_ALIKE = 20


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
    from ptzd.cli.shared.output import counted, progress
    from ptzd.planning.explanations.review import review
    from ptzd.planning.problem import Problem
    from ptzd.runtime.storage.state_dir import state_dir_for
    from ptzd.site.diagnostics import Level, grouped

    file = open_site(site_path, state_dir, quiet=True)
    site = file.site
    problem = Problem(site, nearest=1)
    with progress(problem.progress):
        doubts = list(review(problem))
    if site.map and not Path(site.map.image).is_file():
        doubts.append((("map", "image"), f"there is no file {site.map.image}"))
    found = grouped((file.document.problem(*doubt, Level.WARNING) for doubt in doubts), _MOST_ALIKE)
    for line in sorted([*file.warnings, *found]):
        print(line)
    warnings = [own for own in (*file.warnings, *found) if own.level > Level.NOTE]
    _print_overrides(site, state_dir_for(site.name, site_path, state_dir))
    counts = (counted(len(site.cameras), "camera"), counted(len(site.targets), "target"))
    print(f"{site_path}: valid; {', '.join(counts)}, {counted(len(warnings), 'warning')}", flush=True)
    if connect:
        from ptzd.cli.site.check.connections import try_connections

        outcome = try_connections(site)
        if outcome.failures or (strict and outcome.warnings):
            raise typer.Exit(1)
    if warnings and strict:
        raise typer.Exit(1)


def _print_overrides(site: "Site", state_dir: Path) -> None:
    """They outrank the file, so whoever reads the file must be told."""
    import time

    from ptzd.cli.shared.output import describe_override
    from ptzd.runtime.storage.overrides import FILE, read_overrides
    from ptzd.runtime.storage.store import Directory

    try:
        saved = read_overrides(Directory(state_dir))
    except (OSError, ValueError):
        print(f"{state_dir / FILE}: note: cannot be read, so changes made by command are not listed")
        return
    current = saved.carried_to(site).targets
    for name, override in saved.targets.items():
        in_force = override.lasting if override.expires and override.expires < time.time() else override
        if name not in current:
            print(f"note: {name} was changed by command, and the site file's later edit replaces that")
        elif in_force:
            print(f"note: {name} is {describe_override(in_force.as_json())}")
