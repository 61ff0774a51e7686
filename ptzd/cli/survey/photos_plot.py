"""The photos to keep, and the sides of each target that they show."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.patches import Wedge

from ptzd.cli.canvas import BAD, draw_site, mark, new_figure, save
from ptzd.site import Site
from ptzd.survey.photo_album import Album


def plot_photos(site: Site, album: Album, chosen: list[int], path: Path) -> None:
    """Write a map of the chosen photos, and of the sides of each target that they show."""
    figure = new_figure(10, 8)
    axes = figure.subplots()
    draw_site(
        axes,
        site,
        f"{len(chosen):,} of {len(album.photos):,} photos. Thick green arcs: sides shown. Thin red: missing.",
    )
    spots = np.array([photo.position[:2] for photo in album.photos])
    axes.scatter(spots[:, 0], spots[:, 1], s=4, c="0.75", label="other photos")
    if chosen:
        turns = np.radians([album.photos[index].direction for index in chosen])
        axes.quiver(
            *spots[chosen].T, np.sin(turns), np.cos(turns), color="#1f63d6", width=0.003, scale=35, zorder=3
        )
    mark(
        axes,
        {Path(album.photos[index].name).name: spots[index] for index in chosen},
        "kept",
        s=16,
        c="#1f63d6",
    )
    places = {name: target.position for name, target in album.targets.items() if target.position}
    radius = 0.025 * np.ptp([*spots, *(place[:2] for place in places.values())], axis=0).max()
    for place, wanted, left in zip(
        places.values(), album.sides_after(()), album.sides_after(chosen), strict=True
    ):
        rings = ((wanted.missing, 0.5, "#14773f"), (left.missing, 0.52, "white"), (left.missing, 0.12, BAD))
        for arcs, width, colour in rings:
            wedges = [
                Wedge(place[:2], radius, 90 - high, 90 - low, width=width * radius) for low, high in arcs
            ]
            axes.add_collection(PatchCollection(wedges, color=colour, linewidth=0.3, zorder=3))
    mark(axes, places, "target", s=8, c="0.1")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save(figure, path)
