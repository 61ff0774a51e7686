"""Marker sheets, as a PDF at true size."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path as Outline

from ptzd.cli.output import write_file
from ptzd.site.model.site import Landmark
from ptzd_calibration.vision.markers import pattern

_PAPERS = {"a4": (0.210, 0.297), "a3": (0.297, 0.420), "letter": (0.2159, 0.2794)}
_INCH = 0.0254
_WITH_MARGIN = 1.3
_CELL = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def write_sheets(landmarks: Mapping[str, Landmark], paper: str, path: Path) -> None:
    """Write a PDF with one page for each landmark."""
    document = io.BytesIO()
    with PdfPages(document) as pages:
        for name, landmark in landmarks.items():
            pages.savefig(sheet(name, landmark, paper))
    write_file(path, document.getvalue())


def sheet(name: str, landmark: Landmark, paper: str) -> Figure:
    """Draw one marker at its true size, on a larger page if the paper is too small."""
    size = landmark.size
    width, height = np.multiply(_PAPERS[paper], max(1.0, _WITH_MARGIN * size / _PAPERS[paper][0]))
    figure = Figure(figsize=(width / _INCH, height / _INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-width / 2, width / 2), ylim=(height / 2, -height / 2))
    axes.axis("off")
    if isinstance(landmark.marker, int):
        cells = pattern(landmark.family, landmark.marker)
        black = (np.argwhere(cells == 0)[:, None, ::-1] + _CELL) / len(cells) * size - size / 2
        axes.add_patch(
            PathPatch(Outline.make_compound_path_from_polys(black), facecolor="black", linewidth=0)
        )
    else:
        axes.add_patch(Circle((0, 0), size / 2, color="black", linewidth=0))
    number = f" {landmark.marker}" if isinstance(landmark.marker, int) else ""
    axes.text(
        0,
        0.44 * height,
        f"{name}: {landmark.kind}{number}, {size * 1000:.0f} mm across",
        ha="center",
        color="0.4",
        parse_math=False,
    )
    return figure
