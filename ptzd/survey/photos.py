"""The two offline problems: the most sides from so many photos, and the fewest photos for all the sides."""

import numpy as np

from ptzd.planning.best.budget import Budget
from ptzd.survey.fewest import least_so_far
from ptzd.survey.photo_album import Album
from ptzd.survey.photo_sides import NOTHING, Sides, wanted_of
from ptzd_calibration.rotations import Bools, Ints, wrapped

_MOST_FOR_AN_EXACT_SEARCH = 80
_MOST_CELLS = 500_000


def most_sides(album: Album, count: int) -> list[int]:
    """Choose up to `count` photos that show the most sides, and stop early if no photo adds anything.

    The choice is greedy, so it is within 1 - (1 - 1/count)^count of the best.
    """
    sides = album.sides_after(())
    gains = np.zeros(len(album.photos))
    shares = [
        target_sides.gains(bearings)
        for target_sides, (_, bearings) in zip(sides, album.by_target, strict=True)
    ]
    for (photos, _), share in zip(album.by_target, shares, strict=True):
        gains[photos] += share
    chosen: list[int] = []
    while len(chosen) < min(count, len(gains)) and (most := gains.max()) > 10 * NOTHING:
        chosen.append(int((gains > most - NOTHING).argmax()))
        for target, bearing in zip(*(column.tolist() for column in album.by_photo[chosen[-1]]), strict=True):
            before = sides[target].missing
            sides[target].show(bearing)
            if sides[target].missing != before:
                photos, bearings = album.by_target[target]
                share = sides[target].gains(bearings)
                gains[photos] += share - shares[target]
                shares[target] = share
        gains[chosen[-1]] = -np.inf
    return chosen


def fewest_photos(album: Album, budget: Budget) -> tuple[list[int], bool]:
    """Return few photos that show every wanted side that any photo shows, and whether no fewer can."""
    greedy = _without_spares(album, most_sides(album, len(album.photos)))
    if len(greedy) > _MOST_FOR_AN_EXACT_SEARCH:
        return greedy, False

    def unmet(chosen: Bools) -> list[Ints]:
        sides = album.sides_after(np.flatnonzero(chosen).tolist())
        return [
            need for target, target_sides in enumerate(sides) for need in _needs(album, target, target_sides)
        ]

    least = least_so_far(len(album.photos), unmet, budget)
    if unmet(least) or least.sum() > len(greedy):
        return greedy, False
    return np.flatnonzero(least).tolist(), budget.left > 0


def _needs(album: Album, target: int, sides: Sides) -> list[Ints]:
    """List, for missing bearings that can be shown, the photos that show each."""
    (photos, bearings), needs = album.by_target[target], []
    edges = np.sort(np.concatenate([bearings - album.angle, bearings + album.angle]) % 360)
    for low, high in sides.missing:
        cuts = np.concatenate([[low], edges[(low < edges) & (edges < high)], [high]])
        middles = ((cuts[:-1] + cuts[1:]) / 2)[np.diff(cuts) > 10 * NOTHING]
        middles = middles[:: 1 + len(middles) * len(photos) // _MOST_CELLS]
        shows = np.abs(wrapped(bearings - middles[:, None])) <= album.angle
        shows = shows[shows.any(axis=1)]
        # Where a side is shown by more photos than the next, that one asks more.
        counts = np.pad(shows.sum(axis=1), 1, constant_values=len(photos) + 1)
        needs += [photos[row] for row in shows[(counts[1:-1] <= counts[:-2]) & (counts[1:-1] <= counts[2:])]]
    return needs


def _without_spares(album: Album, chosen: list[int]) -> list[int]:
    """Drop the chosen photos that add nothing to the rest.

    A photo that was the best at its turn may be outdone by later ones together.
    """
    wanted = [wanted_of(target) for target in album.targets.values()]
    kept: list[dict[int, float]] = [{} for _ in wanted]
    for photo in chosen:
        for target, bearing in zip(*(column.tolist() for column in album.by_photo[photo]), strict=True):
            kept[target][photo] = bearing

    def adds_to(target: int, photo: int) -> bool:
        sides = Sides(wanted[target], album.angle)
        its_bearing = kept[target][photo]
        turns = [(bearing - its_bearing) % 360 for other, bearing in kept[target].items() if other != photo]
        for turn in (min(turns), max(turns)) if turns else ():  # only its two neighbours matter
            sides.show(its_bearing + turn)
        return bool(sides.gains(np.array([its_bearing]))[0] > NOTHING)

    needed = []
    for photo in chosen:
        targets = album.by_photo[photo][0].tolist()
        if any(adds_to(target, photo) for target in targets):
            needed.append(photo)
        else:
            for target in targets:
                del kept[target][photo]
    return needed
