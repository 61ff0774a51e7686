"""Cutting one line or area as finely as zoom and shadows need.

It is first cut into cells, of which a few fit in a picture. A cell that no camera shows whole is halved again and
again, until little is left in doubt. Then the pieces that one camera shows are joined again, so that the edge of a
shadow costs the planner two parts in each cell, and not hundreds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ptzd.planning.parts.onlookers import Onlookers
from ptzd.planning.parts.patches import Patches
from ptzd_calibration.rotations import Bools, Floats, Ints

_CELLS_IN_A_PICTURE = 2.0
_DOUBT = 0.02
"""Cutting ends when the pieces in doubt come to this share of what is shown. About half of them can be seen."""
_FINEST = 0.02
_SPARE_HALVINGS = 2
MOST_PIECES = 60_000
MOST_CELLS = 5_000
"""Beyond this many, one target would hold up every plan, and a tour of it would take a quarter of an hour."""


@dataclass(frozen=True)
class Shown:
    """A piece that a camera can show whole, and the sphere round it."""

    shape: Any
    centre: Floats
    radius: float
    clear: Bools
    """For each camera, whether nothing hides any of it."""


@dataclass
class Cutting:
    """The pieces of one line or area: those that are shown, those that are blind, and those in doubt."""

    shown: list[Shown] = field(default_factory=list)
    blind: list[Any] = field(default_factory=list)
    edges: list[Any] = field(default_factory=list)
    """Pieces that were still in doubt."""
    is_complete: bool = True
    """False if it took more than `MOST_CELLS` or `MOST_PIECES`."""


def cut(whole: Patches, onlookers: Onlookers) -> Cutting:
    """Cut a line or an area into pieces that some camera shows whole, and the rest."""
    result = Cutting()
    width = _cell_width(onlookers)
    cells = _cells(whole, onlookers, width, result)
    if not result.is_complete:
        return Cutting(edges=list(whole.shapes), is_complete=False)
    cells = _for_a_second_camera(cells, onlookers)
    pieces, cell_of, clear = _pieces(cells, onlookers, width, result)
    order = np.argsort(cell_of, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(cell_of[order])) + 1) if len(order) else []
    result.shown = list(_joined(pieces, clear, groups, onlookers))
    return result


def count_cells(whole: Patches, onlookers: Onlookers) -> int:
    """Count the cells in reach of a camera, but no further than just past `MOST_CELLS`."""
    result = Cutting()
    cells = _cells(whole, onlookers, _cell_width(onlookers), result)
    return len(cells) if result.is_complete else MOST_CELLS + 1


def _cell_width(onlookers: Onlookers) -> float:
    return max(onlookers.picture_height / _CELLS_IN_A_PICTURE, _FINEST)


def _cells(patches: Patches, onlookers: Onlookers, width: float, result: Cutting) -> Patches:
    done: list[Any] = []
    while len(patches):
        middles = shapely.bounds(patches.shapes).reshape(-1, 2, 2).mean(axis=1)
        reached = onlookers.reach_from_above(middles, patches.widths / 2).any(axis=1)
        small = patches.widths <= 1.001 * width
        result.blind += list(patches.shapes[~reached])
        done += list(patches.shapes[reached & small])
        patches = patches[reached & ~small]
        if len(done) + len(patches) > MOST_CELLS:
            result.is_complete = False
            break
        patches = patches.split(width)[0] if len(patches) else patches
    return patches.alike(done)


def _for_a_second_camera(cells: Patches, onlookers: Onlookers) -> Patches:
    """Halve each cell that is too large for a near camera, if only one other could show it.

    That other camera may fail.
    """
    done: list[Any] = []
    for _ in range(_SPARE_HALVINGS):
        if not len(cells):
            break
        centres, radii = cells.spheres
        framed = onlookers.frame(centres, radii)
        too_near = ~framed & onlookers.reach(centres, radii) & onlookers.frame(centres, radii / 2)
        clear = onlookers.see_all(cells, (framed | too_near) & too_near.any(axis=1, keepdims=True))
        halved = ((clear & framed).sum(axis=1) == 1) & (clear & too_near).any(axis=1)
        done += list(cells.shapes[~halved])
        cells = cells[halved].split()[0] if halved.any() else cells[halved]
    return cells.alike([*done, *cells.shapes])


def _pieces(
    patches: Patches, onlookers: Onlookers, width: float, result: Cutting
) -> tuple[Patches, Ints, Bools]:
    """Return the pieces that a camera shows whole, the cell of each, and the cameras with a clear line."""
    cell_of = np.arange(len(patches))
    shapes: list[Any] = []
    cells, clears = [cell_of[:0]], [np.zeros((0, len(onlookers.positions)), bool)]
    size_shown = 0.0
    while len(patches):
        centres, radii = patches.spheres
        even = patches.widths <= patches.ground.spacing * 0.75  # between samples, the ground is taken as even
        framed = onlookers.frame(centres, radii) & even[:, None]
        clear = onlookers.see_all(
            patches, onlookers.reach(centres, -radii) & framed.any(axis=1, keepdims=True)
        )
        shown = (clear & framed).any(axis=1)
        shapes += list(patches.shapes[shown])
        cells.append(cell_of[shown])
        clears.append(clear[shown])
        size_shown += patches.sizes[shown].sum()
        # A gap between two shadows can lie between all the samples of a large piece.
        doubtful = ~shown & (~even | (patches.widths > width / 4))
        if (unsure := ~shown & ~doubtful).any():
            doubtful[unsure] = _partly_shown(patches[unsure], onlookers)
        result.blind += list(patches.shapes[~shown & ~doubtful])
        too_many = len(shapes) + 2 * doubtful.sum() > MOST_PIECES
        settled = too_many or patches.sizes[doubtful].sum() <= _DOUBT * size_shown
        further = doubtful & (patches.widths > _FINEST) & (not settled)
        result.edges += list(patches.shapes[doubtful & ~further])
        result.is_complete &= not too_many
        if not further.any():
            break
        patches, origins = patches[further].split()
        cell_of = cell_of[further][origins]
    return patches.alike(shapes), np.concatenate(cells), np.concatenate(clears)


def _partly_shown(patches: Patches, onlookers: Onlookers) -> Bools:
    places, owners = shapely.get_coordinates(patches.shapes, return_index=True)
    owners = np.concatenate([owners, np.arange(len(patches))])
    places, back = np.unique(
        np.concatenate([places, patches.inner_points[:, :2]]), axis=0, return_inverse=True
    )
    seen = onlookers.show_points(patches.ground.under(places), patches.target.height, patches.target.radius)
    return np.bincount(owners, seen[back.ravel()].any(axis=1), len(patches)) > 0


def _joined(pieces: Patches, clear: Bools, groups: list[Ints], onlookers: Onlookers) -> Iterator[Shown]:
    """Yield the pieces of each group, joined into as few as fit in a picture.

    Each group is first parted by camera, and then halved until the sphere round it fits in a picture.
    """
    if not groups:
        return
    centres, radii = pieces.spheres
    able = clear & onlookers.frame(centres, radii)
    groups = [part for group in groups for part in _by_camera(group, able, pieces.sizes)]
    while groups:
        gather = shapely.multilinestrings if pieces.target.line else shapely.multipolygons
        group_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        joined = pieces.alike(gather(pieces.shapes[np.concatenate(groups)], indices=group_of))
        middles, reaches = (column.copy() for column in joined.spheres)
        for row, group in enumerate(groups):
            if len(group) == 1:
                middles[row], reaches[row] = centres[group[0]], radii[group[0]]
            elif pieces.ground.terrain:  # the ground may rise between the corners
                reaches[row] = (np.linalg.norm(centres[group] - middles[row], axis=1) + radii[group]).max()
        clear_to = np.array([clear[group].all(axis=0) for group in groups])
        fits = (clear_to & onlookers.frame(middles, reaches)).any(axis=1) | np.array(
            [len(group) == 1 for group in groups]
        )
        for row in np.flatnonzero(fits).tolist():
            yield Shown(joined.shapes[row], middles[row], float(reaches[row]), clear_to[row])
        groups = [half for row in np.flatnonzero(~fits) for half in _halves(groups[row], centres)]


def _by_camera(group: Ints, able: Bools, sizes: Floats) -> Iterator[Ints]:
    while len(group):
        served = able[group, (sizes[group] @ able[group]).argmax()]
        yield group[served]
        group = group[~served]


def _halves(group: Ints, centres: Floats) -> list[Ints]:
    along = centres[group, np.ptp(centres[group, :2], axis=0).argmax()]
    first = along <= (along.min() + along.max()) / 2
    return np.array_split(group, 2) if first.all() else [group[first], group[~first]]
