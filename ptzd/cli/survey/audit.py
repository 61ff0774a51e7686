"""ptzd audit"""

from typing import Annotated, Literal

import typer

from ptzd.cli.options import Json, Plot, SitePath, StateDir, TimeLimit, finite
from ptzd.errors import BadInput, unknown


def audit(
    site_path: SitePath,
    area: Annotated[
        str | None, typer.Option(metavar="NAME", show_default="the only one", help="The area to audit.")
    ] = None,
    as_json: Json = False,
    ptz: Annotated[
        Literal["rest", "reach"],
        typer.Option(help="Count a PTZ camera as it rests, or wherever it can turn."),
    ] = "rest",
    estimate: Annotated[
        bool,
        typer.Option(
            "--estimate", help="Also say how many cameras would do: at random, on a lattice, in a line."
        ),
    ] = False,
    reach: Annotated[
        float | None,
        typer.Option(
            "--range",
            min=0.1,
            max=1e6,
            callback=finite,
            help="Metres, for --estimate.",
            show_default="typical",
        ),
    ] = None,
    fov: Annotated[
        float | None,
        typer.Option(
            min=1, max=360, callback=finite, help="Degrees, for --estimate.", show_default="typical"
        ),
    ] = None,
    time_limit: TimeLimit = None,
    plot: Plot = None,
    state_dir: StateDir = None,
) -> None:
    """Prove whether a face is seen whichever way it turns, and whether anyone can cross unseen."""
    from ptzd.cli.output import note, patience, print_json
    from ptzd.cli.survey import audit_report
    from ptzd.cli.whole_site import open_site
    from ptzd.planning.best.budget import Budget
    from ptzd.survey.audit.audit import audit

    site = open_site(site_path, state_dir).require("areas")
    if area is None and len(site.areas) > 1:
        raise BadInput(f"choose an area with --area: one of {', '.join(site.areas)}")
    if (name := next(iter(site.areas)) if area is None else area) not in site.areas:
        raise unknown("area", name, site.areas)
    if site.terrain:
        note(
            "The audit takes the area as level, at the terrain's height in its middle. Hills hide nothing from it."
        )
    estimates = None
    if estimate or reach or fov:
        with patience(5, "Still testing the estimates' layouts. The random one has thousands of cameras."):
            estimates = audit_report.estimate(site, site.areas[name], reach, fov)
    result = audit(
        site, site.areas[name], ptz, Budget(site.planning.time_limit if time_limit is None else time_limit)
    )
    if as_json:
        print_json(
            {"area": name, "ptz": ptz} | result.as_json() | ({"estimates": estimates} if estimates else {})
        )
    else:
        audit_report.print_audit(site, name, ptz, result, estimates)
    if plot:
        from ptzd.cli.survey.audit_plot import plot_audit

        plot_audit(site, name, result, plot)
