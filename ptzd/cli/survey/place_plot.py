"""The chosen mounts, and what each serves."""

import math
from pathlib import Path

from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from ptzd.cli.canvas import BAD, colours, draw_site, mark, new_figure, save
from ptzd.planning.geometry.footprint import footprint
from ptzd.site import Site
from ptzd.survey.placement import Placement
from ptzd_drivers import Pose


def plot_placement(site: Site, placement: Placement, path: Path) -> None:
    """Write a map of the chosen mounts, with a line to each target that they serve."""
    figure = new_figure(10, 8)
    rigs = site.cameras | site.mounts
    palette = colours(placement.posts)
    axes = figure.subplots()
    draw_site(
        axes,
        site,
        f"Cost {placement.cost:,.10g}. Shaded: resting views. Dashed: reached within {site.planning.reaction:g} s.",
    )
    places = {name: target.position for name, target in site.targets.items() if target.position}
    places |= {
        name: (*shape.corners[0], site.ground_at(*shape.corners[0]))
        for name, shape in site.targets.items()
        if shape.corners
    }
    for name, post in placement.posts.items():
        rig = rigs[name]
        if isinstance(post.rest, Pose) and (
            served := [target for target in post.targets if target in places]
        ):
            furthest = max(math.dist(rig.position, places[target]) for target in served)
            outline = footprint(rig, post.rest, site.surface, 1.15 * furthest)
            axes.add_patch(Polygon(outline, color=palette[name], alpha=0.2))
            lines = [(rig.position[:2], places[target][:2]) for target in served]
            styles = ["-" if target in post.in_view else "--" for target in served]
            axes.add_collection(
                LineCollection(lines, colors=[palette[name]], linestyles=styles, linewidths=0.7)
            )
    unused = {name: rig.position for name, rig in rigs.items() if name not in placement.posts}
    mark(axes, unused, "not needed", marker="s", s=14, facecolors="none", edgecolors="0.6")
    mark(
        axes,
        {name: rigs[name].position for name in placement.posts},
        "camera",
        marker="s",
        c=list(palette.values()),
    )
    mark(
        axes,
        {name: at for name, at in places.items() if name not in placement.unserved},
        "target",
        s=10,
        c="0.2",
    )
    mark(
        axes,
        {name: at for name, at in places.items() if name in placement.unserved},
        "left out",
        marker="x",
        c=BAD,
    )
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    save(figure, path)
