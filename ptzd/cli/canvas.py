"""What all plots share."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from ptzd.errors import BadInput
from ptzd.planning.geometry.relief import map_bounds, shading
from ptzd.site import Site

mpl.rcParams["text.parse_math"] = False  # names are text
MOST_LABELS = 40
BAD = "#c0392b"


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def colours(names: Iterable[str]) -> dict[str, Any]:
    """Give each name a colour. The colours repeat after ten."""
    palette = mpl.colormaps["tab10"]
    return {name: palette(index % palette.N) for index, name in enumerate(names)}


def draw_site(axes: Axes, site: Site, title: str) -> None:
    """Draw a site's terrain, obstacles, lines and areas, as the ground for a plot."""
    if site.terrain:
        west, south, east, north = bounds = map_bounds(site)
        light = shading(site.surface, bounds)
        axes.imshow(light, "gray", extent=(west, east, south, north), vmin=-0.8, vmax=1, zorder=0)
    for obstacle in site.obstacles.values():
        if obstacle.line:
            axes.plot(*zip(*obstacle.line, strict=True), color="0.5", linewidth=2.5, zorder=2)
        else:
            axes.add_patch(Polygon(obstacle.footprint, facecolor="0.82", edgecolor="0.5", zorder=2))
        for hole in obstacle.holes:
            axes.add_patch(Polygon(hole, facecolor="white", edgecolor="0.5", zorder=2))
    for name, target in site.targets.items():
        if target.corners:
            axes.add_patch(
                Polygon(target.corners, closed=not target.line, fill=False, linewidth=1.2, zorder=3)
            )
            axes.annotate(name, target.corners[0], (4, 4), textcoords="offset points", fontsize=7, zorder=5)
    axes.set(xlabel="metres east", ylabel="metres north", aspect="equal", adjustable="datalim")
    axes.set_title(title, loc="left", fontsize=10)


def mark(axes: Axes, places: Mapping[str, tuple[float, ...]], label: str, **style: Any) -> None:
    """Draw a marker at each place, with its name unless there are too many."""
    if places:
        xs, ys = zip(*(place[:2] for place in places.values()), strict=True)
        axes.scatter(xs, ys, label=label, zorder=4, **style)
    for name, place in places.items() if len(places) <= MOST_LABELS else ():
        axes.annotate(name, (place[0], place[1]), (4, 4), textcoords="offset points", fontsize=7, zorder=5)


def save(figure: Figure, path: Path) -> None:
    """Write a figure to a file. Raises BadInput."""
    try:
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}; choose another place") from None
