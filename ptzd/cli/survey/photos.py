"""ptzd photos"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import Json, Plot, SitePath, finite
from ptzd.errors import BadInput

_SKIPPED_SHOWN = 10


def photos(
    site_path: SitePath,
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="PHOTOS...", help="JPEGs, folders of them, CSV tables, or snapshot_info lines."
        ),
    ],
    keep: Annotated[
        int | None,
        typer.Option(
            "--keep",
            "--budget",
            min=1,
            metavar="B",
            help="How many.",
            show_default="the fewest that show all",
        ),
    ] = None,
    effective_angle: Annotated[
        float,
        typer.Option(
            min=1, max=90, callback=finite, help="Degrees to either side that a photo shows of a target."
        ),
    ] = 45.0,
    reach: Annotated[
        float,
        typer.Option(
            "--range", min=0.1, max=1e6, callback=finite, help="Metres, for a row with no range or width."
        ),
    ] = 50.0,
    time_limit: Annotated[
        float, typer.Option(min=0, callback=finite, help="Seconds for proving the fewest.")
    ] = 1.5,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Choose the photos that show the targets from the most sides."""
    from ptzd.cli.output import note, print_json
    from ptzd.cli.survey import photos_report
    from ptzd.cli.whole_site import read_whole_site
    from ptzd.planning.best.budget import Budget
    from ptzd.site.readers.photos import PhotoReader
    from ptzd.survey.photo_album import Album
    from ptzd.survey.photos import fewest_photos, most_sides

    site = read_whole_site(site_path, None).file.require("targets")
    if shapes := [name for name, target in site.targets.items() if target.corners or target.seen_from]:
        note(f"Only points have sides to show, so these are left out: {', '.join(shapes)}")
    reader = PhotoReader(site, reach)
    reader.read(sources)
    for problem in reader.skipped[:_SKIPPED_SHOWN]:
        note(f"Skipped {problem}")
    if len(reader.skipped) > _SKIPPED_SHOWN:
        note(f"Skipped {len(reader.skipped) - _SKIPPED_SHOWN:,} more; --json lists them all.")
    if not reader.photos:
        raise BadInput(f"{sources[0]}: found no photo with a position, a direction and an angle of view")
    album = Album(site, reader.photos, effective_angle)
    chosen, optimal = (most_sides(album, keep), False) if keep else fewest_photos(album, Budget(time_limit))
    result = photos_report.as_json(album, chosen, optimal) | {"skipped": list(map(str, reader.skipped))}
    print_json(result) if as_json else photos_report.print_choice(result)
    if plot:
        from ptzd.cli.survey.photos_plot import plot_photos

        plot_photos(site, album, chosen, plot)
