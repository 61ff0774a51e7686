"""Where a face can turn away unseen, and the barrier or the way through."""

from pathlib import Path

import numpy as np
from matplotlib.patches import Polygon

from ptzd.cli.canvas import BAD, draw_site, mark, new_figure, save
from ptzd.site import Site
from ptzd.survey.audit.audit import Audit

_ARROWS_ALONG_A_SIDE = 22
_GOOD = "#cfe8d5"


def plot_audit(site: Site, name: str, result: Audit, path: Path) -> None:
    """Write a picture of an area's blind spots, with its barrier or the way through it."""
    figure = new_figure(10, 8)
    chart = result.chart
    axes = figure.subplots()
    draw_site(
        axes,
        site,
        f"{name}: {result.fraction:.2%} in full view (green). Arrows: which way a face is not seen.",
    )
    axes.add_patch(Polygon(site.areas[name].polygon, facecolor=_GOOD, edgecolor="0.2", zorder=0))
    (west, south), (east, north) = (
        np.min(site.areas[name].polygon, axis=0),
        np.max(site.areas[name].polygon, axis=0),
    )
    blind = np.ma.masked_equal(chart.arcs, 0)
    shading = axes.imshow(
        blind,
        "Oranges",
        vmin=-60,
        vmax=480,
        origin="lower",
        extent=(west, east, south, north),
        interpolation="nearest",
    )
    figure.colorbar(shading, label="widest unseen arc, degrees", shrink=0.6, boundaries=np.arange(0, 361, 30))
    stride = 1 + max(chart.arcs.shape) // _ARROWS_ALONG_A_SIDE
    points, arcs, facings = (
        grid[stride // 2 :: stride, stride // 2 :: stride]
        for grid in (chart.points, chart.arcs, chart.facings)
    )
    if (partly := (arcs > 0) & (arcs < 360)).any():
        turns = np.radians(facings[partly])
        axes.quiver(
            *points[partly].T,
            np.sin(turns),
            np.cos(turns),
            pivot="middle",
            width=0.002,
            scale=60,
            color="0.25",
        )
    for spot in result.blind_spots:
        if not spot.square_metres:
            axes.plot(
                *spot.position, "o", color=BAD, fillstyle="none", markersize=14, label="a tiny blind spot"
            )
    if result.strong.line is not None:
        axes.plot(*result.strong.line.T, color="#14773f", linewidth=3, label="strong barrier")
    if result.strong.slip is not None:
        axes.plot(*result.strong.slip.T, "k--", linewidth=2, label="a way through")
    forming = set(result.strong.cameras or result.weak.cameras)
    viewpoints = {viewpoint.name: viewpoint.position for viewpoint in result.viewpoints}
    mark(
        axes,
        {camera: at for camera, at in viewpoints.items() if camera not in forming},
        "camera",
        marker="s",
        s=10,
        c="0.5",
    )
    mark(
        axes,
        {camera: at for camera, at in viewpoints.items() if camera in forming},
        "forms the barrier",
        marker="D",
        c="#1f63d6",
    )
    axes.use_sticky_edges = False
    axes.autoscale()
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=5, frameon=False)
    save(figure, path)
