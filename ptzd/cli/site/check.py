"""ptzd check"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptzd.cli.options import SitePath, StateDir

if TYPE_CHECKING:
    from ptzd.cli.whole_site import WholeSite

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
    from ptzd.cli.output import counted, note, progress
    from ptzd.cli.whole_site import read_whole_site
    from ptzd.planning.problem import Problem
    from ptzd.planning.review import review
    from ptzd.runtime.site.lasting import error_for
    from ptzd.site.diagnostics import Level, grouped

    whole = read_whole_site(site_path, state_dir)
    file, site = whole.file, whole.file.site
    for warning in whole.state_warnings:
        note(warning)
    if orphans := {
        path: text for path, text in whole.lasting.composed.faults.items() if path[2:3] == ("seen_from",)
    }:
        raise error_for(file, orphans, whole.draft.edits)  # as a reload would
    problem = Problem(site, nearest=1)
    with progress(problem.progress):
        doubts = list(review(problem))
    if site.map and not Path(site.map.image).is_file():
        doubts.append((("map", "image"), f"there is no file {site.map.image}"))
    found = grouped((file.document.problem(*doubt, Level.WARNING) for doubt in doubts), _MOST_ALIKE)
    for line in sorted([*file.warnings, *found]):
        print(line)
    warnings = [finding for finding in (*file.warnings, *found) if finding.level > Level.NOTE]
    _print_edits(whole)
    counts = (counted(len(site.cameras), "camera"), counted(len(site.targets), "target"))
    print(f"{site_path}: valid; {', '.join(counts)}, {counted(len(warnings), 'warning')}", flush=True)
    if connect:
        from ptzd.cli.site.check_connections import try_connections

        outcome = try_connections(site)
        if outcome.failures or (strict and outcome.warnings):
            raise typer.Exit(1)
    if warnings and strict:
        raise typer.Exit(1)


def _print_edits(whole: "WholeSite") -> None:
    """Tell whoever reads the file where the site differs from it."""
    from ptzd.cli.output import counted, describe_override
    from ptzd.site.edits.export import target_changes

    file, edits = whole.draft.file, whole.draft.edits
    for name in whole.dropped.targets:
        print(f"note: {name} was changed by command, and the site file's later edit replaces that")
    for warning in whole.dropped.warnings:
        print(f"note: {warning}")
    for name, change in target_changes(whole.draft).items():
        if name in file.targets or change["expires"]:
            print(f"note: {name} is {describe_override(change)}")
    for name, to in edits.renames.items():
        print(f"note: the camera {name} was renamed to {to} by command")
    for name, edit in edits.cameras.items():
        done = "removed" if edit.keys is None else "changed" if edit.file_keys else "added"
        print(f"note: the camera {name} was {done} by command")
    drawn = {"target": edits.targets.keys() - file.targets.keys(), "privacy zone": edits.privacy.keys()}
    if counts := [counted(len(names), noun) for noun, names in drawn.items() if names]:
        print(
            f"note: the console or commands set {' and '.join(counts)}; `ptzd ctl export_targets` lists them"
        )
