"""One fixed view per camera: the five heuristics compared by Zannat, Akter, Tasnim and Rahman.

All of them pick a camera and view, strike out that camera and its targets, and repeat. They differ in the pick.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from math import fsum

from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.published.revisit import sectors_of
from ptzd.planning.published.sdmp import Sectors
from ptzd.planning.tours import timed_tour

Pair = tuple[str, int]
Open = dict[Pair, frozenset[str]]
"""Each unused camera's views, by the uncovered targets in them."""
Pick = Callable[[Open], Pair]


def cga(pairs: Open) -> Pair:
    """Pick the view with the most new targets."""
    return max(pairs, key=lambda pair: len(pairs[pair]))


def cfa(pairs: Open) -> Pair:
    """Pick the view with the largest share of what its camera could still cover."""
    reach = _by_camera(pairs)
    return max(pairs, key=lambda pair: (len(pairs[pair]) / len(reach[pair[0]]), len(pairs[pair])))


def gtoh(pairs: Open) -> Pair:
    """Pick by the targets that only one camera can cover, and then by the most new ones."""
    return _for_the_lonely(pairs, _weights(pairs), lambda pair: len(pairs[pair])) or cga(pairs)


def ptoh(pairs: Open) -> Pair:
    """Pick the best-ranked view of the target that the fewest cameras can cover."""
    weights = _weights(pairs)
    neediest = min(weights, key=lambda target: (weights[target], target))
    return max(
        (pair for pair in pairs if neediest in pairs[pair]), key=lambda pair: _rank(pairs[pair], weights)
    )


def htoh(pairs: Open) -> Pair:
    """Pick by the targets that only one camera can cover, and then by the best rank."""
    weights = _weights(pairs)

    def rank(pair: Pair) -> float:
        return _rank(pairs[pair], weights)

    return _for_the_lonely(pairs, weights, rank) or max(pairs, key=rank)


def select(sectors: Sectors, pick: Pick) -> dict[str, int]:
    """Apply a heuristic until no view adds a target, and return each used camera's sector by index."""
    pairs = {
        (name, index): targets
        for name, listed in sectors.items()
        for index, targets in enumerate(listed)
        if targets
    }
    chosen = {}
    while pairs:
        name, index = pick(pairs)
        chosen[name], covered = index, pairs[name, index]
        left = (
            (pair, targets if covered.isdisjoint(targets) else targets - covered)
            for pair, targets in pairs.items()
        )
        pairs = {pair: targets for pair, targets in left if targets and pair[0] != name}
    return chosen


def plan_cover(problem: Problem, pick: Pick) -> dict[str, Tour]:
    """Return a tour of one stop for each camera that the heuristic uses."""
    chosen = select(sectors_of(problem), pick)
    return {name: timed_tour(problem, name, [problem.views(name)[index]]) for name, index in chosen.items()}


def _by_camera(pairs: Open) -> dict[str, set[str]]:
    reach: dict[str, set[str]] = {}
    for (name, _), targets in pairs.items():
        reach.setdefault(name, set()).update(targets)
    return reach


def _weights(pairs: Open) -> Counter[str]:
    """Count the cameras that can cover each target."""
    return Counter(target for targets in _by_camera(pairs).values() for target in targets)


def _rank(targets: Iterable[str], weights: Counter[str]) -> float:
    return fsum(1 / weights[target] for target in targets)


def _for_the_lonely(pairs: Open, weights: Counter[str], tie_break: Callable[[Pair], float]) -> Pair | None:
    lonely = {target for target, cameras in weights.items() if cameras == 1}
    return max(pairs, key=lambda pair: (len(pairs[pair] & lonely), tie_break(pair))) if lonely else None
