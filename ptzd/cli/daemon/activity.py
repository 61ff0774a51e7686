"""ptzd activity"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ptzd.cli.options import From, Json, SitePath, StateDir, To

_MOST_SHOWN = 200


def activity(
    site_path: SitePath,
    user: Annotated[str | None, typer.Option(metavar="NAME", help="Only what this user did.")] = None,
    kind: Annotated[
        Literal["change", "steering", "login", "history"] | None, typer.Option(help="Only this kind.")
    ] = None,
    text: Annotated[
        str | None, typer.Option(help="Only entries with this text, such as a camera's name.")
    ] = None,
    start: From = None,
    end: To = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all that fit to a spreadsheet.")
    ] = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Show who changed the site, steered, logged in or looked back, and when."""
    import time

    from ptzd.access.activity import as_csv, search
    from ptzd.cli import output
    from ptzd.cli.whole_site import read_whole_site
    from ptzd.record.calendar import Calendar

    output.spare_the_site_file(site_path, csv)
    whole = read_whole_site(site_path, state_dir)
    calendar, folder = Calendar(whole.file.site.timezone), whole.state_dir
    first, last = (calendar.parse(moment, time.time()) if moment else None for moment in (start, end))
    acts = search(folder, first or 0, last or 1e11, user, kind, text, -1 if csv or as_json else _MOST_SHOWN)
    if csv:
        output.write_file(csv, as_csv(acts, calendar), private=True)
    if as_json:
        output.print_json({"activity": acts})
    elif not csv:
        rows = [
            (
                calendar.words(act["time"]),
                act["user"],
                f"{act['action']} {act['subject']}" + (f", {act['times']} times" if act["times"] > 1 else ""),
                act["refused"] or "",
            )
            for act in acts
        ]
        output.console().print(
            output.table("when,who,what,refused", rows)
            if rows
            else f"Nothing on record in {folder} fits. --user takes a whole name, and --text any part."
        )
        if len(rows) == _MOST_SHOWN:
            output.note(f"These are the latest {_MOST_SHOWN}. --csv gives all.")
