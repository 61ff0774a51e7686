"""SDMP and SDMP-R, the service delay minimisation methods. docs/explanation/planning.md has the source.

A sector is a set of targets. Both methods return the sectors that each camera serves, by index.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ptzd_calibration.rotations import Floats

Sectors = Mapping[str, Sequence[frozenset[str]]]
Delays = Callable[[str, list[int]], Floats]
"""Given a camera and its chosen sectors: its delay with each sector added. A chosen one adds nothing."""
_GAIN_FIRST = 2.0**20
"""More seconds than any delay."""


def sdmp(sectors: Sectors) -> dict[str, list[int]]:
    """Choose each camera's sectors, keeping their numbers even.

    In each round, every camera that has no more sectors than rounds have passed takes one.
    """
    return sdmp_r(sectors, lambda name, chosen: _sector_counts(len(sectors[name]), chosen), bound=0.0)


def sdmp_r(sectors: Sectors, delays: Delays, bound: float | None = None) -> dict[str, list[int]]:
    """Choose each camera's sectors, keeping their delays even.

    Each step takes the most useful sector that keeps its camera within a delay bound. If none does, the bound
    is raised.
    """
    selection = _Selection(sectors, delays)
    selection.take_the_only_choices()
    bound = selection.longest_delay() if bound is None else bound
    names = [name for name in sectors if sectors[name]]
    place = {name: index for index, name in enumerate(names)}
    offers = np.array([selection.offer(name, bound) for name in names]).reshape(-1, 4)
    while selection.unserved:
        gain, delay, sector, next_bound = offers.T
        if gain.max() > 0:
            winner = int(np.where(gain == gain.max(), delay, np.inf).argmin())
            changed = selection.take(names[winner], int(sector[winner]))
        else:
            bound = float(next_bound.min())
            changed = {names[index] for index in np.flatnonzero(next_bound <= bound)}
        for name in changed:
            offers[place[name]] = selection.offer(name, bound)
    selection.drop_redundant()
    return selection.chosen


def _sector_counts(count: int, chosen: list[int]) -> Floats:
    return np.where(np.isin(np.arange(count), chosen), len(chosen), len(chosen) + 1.0)


class _Selection:
    def __init__(self, sectors: Sectors, delays: Delays) -> None:
        self._sectors = sectors
        self._delays = delays
        self.chosen: dict[str, list[int]] = {name: [] for name in sectors}
        self._gains = {
            name: np.array([len(sector) for sector in camera_sectors], int)
            for name, camera_sectors in sectors.items()
        }
        self._delay_with = {
            name: delays(name, []) for name, camera_sectors in sectors.items() if camera_sectors
        }
        self.unserved: dict[str, dict[str, list[int]]] = defaultdict(dict)  # target -> camera -> sectors
        for name, listed in sectors.items():
            holding = defaultdict(list)
            for index, sector in enumerate(listed):
                for target in sector:
                    holding[target].append(index)
            for target, indexes in holding.items():
                self.unserved[target][name] = indexes

    def take_the_only_choices(self) -> None:
        holders = [next(iter(cameras.items())) for cameras in self.unserved.values() if len(cameras) == 1]
        for name, index in sorted({(name, indexes[0]) for name, indexes in holders if len(indexes) == 1}):
            self.take(name, index)

    def take(self, name: str, index: int) -> set[str]:
        """Choose a sector for a camera, and return the cameras whose offers have changed."""
        self.chosen[name].append(index)
        self._delay_with[name] = self._delays(name, self.chosen[name])
        lost: dict[str, list[int]] = defaultdict(list)
        for target in self._sectors[name][index]:
            for other, indexes in self.unserved.pop(target, {}).items():
                lost[other] += indexes
        for other, indexes in lost.items():
            self._gains[other] -= np.bincount(indexes, minlength=len(self._gains[other]))
        return {name, *lost}

    def offer(self, name: str, bound: float) -> tuple[float, float, float, float]:
        """Return the best sector within the bound (gain, delay, index), and the least bound that admits another."""
        gains = self._gains[name]
        delays = self._delay_with[name]
        fits = delays <= bound + 1e-9
        within = gains * fits
        best = int((delays - _GAIN_FIRST * within).argmin())
        return within[best], delays[best], best, delays[gains > within].min(initial=np.inf)

    def longest_delay(self) -> float:
        return max((self._delay(name) for name in self.chosen), default=0.0)

    def drop_redundant(self) -> None:
        served = Counter(
            t
            for name, indexes in self.chosen.items()
            for index in indexes
            for t in self._sectors[name][index]
        )
        for name in sorted(self.chosen, key=self._delay, reverse=True):
            for index in self.chosen[name][::-1]:
                if all(served[target] > 1 for target in self._sectors[name][index]):
                    served.subtract(self._sectors[name][index])
                    self.chosen[name].remove(index)

    def _delay(self, name: str) -> float:
        return float(self._delay_with[name][self.chosen[name][0]]) if self.chosen[name] else 0.0
