"""ptzd report"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ptzd.cli.shared.options import Json, StateDir
from ptzd.errors import Failure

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
    site_path: Annotated[Path | None, typer.Argument(metavar="[SITE]", show_default="the service's")] = None,
    days: Annotated[int, typer.Option(min=1, max=3660, help="How many of the latest days.")] = 7,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with times in seconds.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one page to hand to a client.")
    ] = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Show each day's watching per target, and moves and downtime per camera."""
    import sqlite3

    from ptzd.cli.shared import output
    from ptzd.cli.shared.daemon_lookup import find_state_dir
    from ptzd.runtime.storage import history
    from ptzd.runtime.storage.state_dir import CLUSTER_RECORD

    state = find_state_dir(site_path, state_dir)
    try:
        rows = history.read(state, days)
    except sqlite3.Error as error:
        raise Failure(f"{state / history.FILE}: {error}; `ptzd run` writes it every 30 s") from None
    scope = _OF_ONE_NODE if (state / CLUSTER_RECORD).exists() else ""
    if scope:
        output.note(scope)
    if html:
        from ptzd.cli.daemon.report.page import page
        from ptzd.cli.shared.whole_site import read_whole_site
        from ptzd.runtime.storage.references import last_confirmed

        site = read_whole_site(site_path, state_dir).file.site if site_path else None
        if site_path:
            output.spare_the_site_file(site_path, html)
        output.write_file(html, page(rows, last_confirmed(state), site, scope))
        output.note(f"Wrote {html}")
    if as_json:
        output.print_json(rows)
    elif as_csv:
        _print_csv(rows)
    elif not html:
        targets = (
            (
                r["day"],
                r["name"],
                _clock(r["watched"]),
                output.seconds(r["worst_gap"]),
                r["breaches"],
                _evidence(r),
            )
            for r in rows["targets"]
        )
        cameras = (
            (r["day"], r["name"], f"{r['moves']:,}", _clock(r["downtime"]), _clock(r["running"]))
            for r in rows["cameras"]
        )
        output.console().print(output.table("day,target,>watched,>worst gap,>breaches,known by", targets))
        output.console().print(output.table("day,camera,>moves,>downtime,>ptzd ran for", cameras))


def _evidence(row: Mapping[str, Any]) -> str:
    shares = {kind: row[kind] / row["watched"] for kind in ("picture", "position", "assumed") if row[kind]}
    return ", ".join(f"{kind} {share:.0%}" for kind, share in shares.items())


def _clock(seconds: float) -> str:
    minutes, whole = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}"


def _print_csv(rows: Mapping[str, list[dict[str, Any]]]) -> None:
    import csv
    import sys

    from ptzd.cli.shared.output import csv_text

    writer = csv.DictWriter(sys.stdout, _CSV_COLUMNS, lineterminator="\n")
    writer.writeheader()
    for table in ("targets", "cameras"):
        for row in rows[table]:
            rounded = {
                key: round(value, 1) if isinstance(value, float) else value for key, value in row.items()
            }
            writer.writerow(rounded | {"kind": table.removesuffix("s"), "name": csv_text(row["name"])})
