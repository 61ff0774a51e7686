"""ptzd markers"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ptzd.errors import BadInput, unknown


def markers(
    site_path: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", help="Print this site's landmarks.")
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The PDF to write.")] = Path("markers.pdf"),
    count: Annotated[int, typer.Option(min=1, max=35, help="How many, with no site.")] = 8,
    family: Annotated[str, typer.Option(help="Of which family, with no site; or circle.")] = "aruco-4x4",
    paper: Annotated[
        Literal["a4", "a3", "letter"], typer.Option(help="A marker too large for it gets a larger page.")
    ] = "a4",
) -> None:
    """Make the marker sheets to print."""
    from ptzd.cli.cameras.marker_sheets import write_sheets
    from ptzd.cli.output import counted
    from ptzd.cli.whole_site import read_settings
    from ptzd.site.model.site import Landmark
    from ptzd_calibration.families import CIRCLE, FAMILIES

    if site_path:
        landmarks = {
            name: landmark
            for name, landmark in read_settings(site_path).landmarks.items()
            if landmark.marker is not None
        }
    elif family in (*FAMILIES, CIRCLE):
        kinds = [
            {"marker": CIRCLE} if family == CIRCLE else {"marker": number, "family": family}
            for number in range(count)
        ]
        landmarks = {
            f"marker {n}": Landmark.model_validate({"position": (0, 0, 0)} | kind)
            for n, kind in enumerate(kinds)
        }
    else:
        raise unknown("family", family, (*FAMILIES, CIRCLE))
    if not landmarks:
        raise BadInput(
            f"{site_path}: no landmark has a marker; add some, like 'post: {{position: [3, 9, 1], marker: 0}}'"
        )
    write_sheets(landmarks, paper, output)
    print(
        f"{output}: {counted(len(landmarks), 'sheet')}. Print them at 100%, and survey the middle of each marker."
    )
