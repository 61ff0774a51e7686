"""ptzd report"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptzd.cli.options import From, Json, StateDir, To
from ptzd.errors import BadInput, Failure

if TYPE_CHECKING:
    from ptzd.record.report import Report

_OF_ONE_NODE = (
    "This site runs on several machines. This report covers only the time in which this one was active, "
    "and the outage before each takeover. The others have the rest."
)
_CSV_COLUMNS = (
    "kind",
    "day",
    "name",
    "watched",
    "worst_gap",
    "breaches",
    "moves",
    "downtime",
    "running",
    "picture",
    "position",
    "assumed",
    "max_gap",
)


def report(
    site_path: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", show_default="the service's", help="The site file.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=3660, help="How many of the latest days.")] = 7,
    start: From = None,
    end: To = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with times in seconds.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one page to hand to a client.")
    ] = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Report how well each target was watched, the incidents, and the cameras."""
    from ptzd.cli import output
    from ptzd.cli.daemon.report_text import print_report
    from ptzd.cli.daemon_lookup import find_state_dir
    from ptzd.cli.whole_site import read_settings

    state = find_state_dir(site_path, state_dir)
    made = _read(state, read_settings(site_path).timezone if site_path else None, days, start, end)
    if html:
        _write_page(made, html, state, site_path)
    if as_json or as_csv:
        for note in made.notes:
            output.note(note)
    if as_json:
        output.print_json(made.as_json())
    elif as_csv:
        _print_csv(made.as_json())
    elif not html:
        print_report(made)


def _read(state: Path, zone: str | None, days: int, start: str | None, end: str | None) -> "Report":
    import os
    import sqlite3
    import time

    from ptzd.record import database
    from ptzd.record.report import report_on
    from ptzd.runtime.storage.state_dir import CLUSTER_RECORD

    if not (state / database.FILE).exists() and os.access(state if state.exists() else ".", os.X_OK):
        raise Failure(f"{state} has no {database.FILE} yet; `ptzd run` writes it every 30 s")
    is_of_a_node = (state / CLUSTER_RECORD).exists()
    try:
        with database.opened_to_read(state, zone) as record:
            calendar = database.calendar_of(record)
            first, last = (calendar.parse(text, time.time()) if text else None for text in (start, end))
            if first and last and first >= last:
                raise BadInput("--from must come before --to")
            made = report_on(record, time.time(), days=days, start=first, end=last, is_of_a_node=is_of_a_node)
    except sqlite3.Error as error:
        raise Failure(f"{state / database.FILE}: {error}; `ptzd run` writes it every 30 s") from None
    made.notes += [_OF_ONE_NODE] if is_of_a_node else []
    return made


def _write_page(made: "Report", path: Path, state: Path, site_path: Path | None) -> None:
    from ptzd.cli import output
    from ptzd.cli.daemon.report_page import page
    from ptzd.cli.daemon.report_pictures import pictures_for
    from ptzd.cli.whole_site import read_whole_site

    site = read_whole_site(site_path, state).file.site if site_path else None
    if site_path:
        output.spare_the_site_file(site_path, path)
    output.write_file(path, page(made, pictures_for(made, state, site), site.name if site else None))
    output.note(f"Wrote {path}")


def _print_csv(rows: Mapping[str, Any]) -> None:
    import csv
    import sys

    from ptzd.site.write import csv_text

    writer = csv.DictWriter(sys.stdout, _CSV_COLUMNS, lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    for table in ("targets", "cameras"):
        for row in rows[table]:
            rounded = {
                key: round(value, 1) if isinstance(value, float) else value for key, value in row.items()
            }
            writer.writerow(rounded | {"kind": table.removesuffix("s"), "name": csv_text(row["name"])})
