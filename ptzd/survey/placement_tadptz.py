"""TADPTZ: take the camera that serves most of what is left, then recheck the earlier ones."""

from collections.abc import Sequence

import numpy as np

from ptzd.survey.placement_options import Options

_ALMOST_FREE = 1e-12


def tadptz(options: Options, start: Sequence[int] = ()) -> list[int]:
    """Add options to `start` greedily, until none serves another target, and return those chosen.

    The paper's mounts all cost the same. Here it is targets per unit of cost that count.
    """
    chosen = list(start)
    served = options.served(start)
    gains = np.count_nonzero(options.serves[:, ~served], axis=1)
    while len(gains):
        worth = gains / np.maximum(options.costs, _ALMOST_FREE)
        worth[np.isin(options.mounts, options.mounts[chosen])] = 0
        if worth[best := int(worth.argmax())] == 0:
            break
        gains -= np.count_nonzero(options.serves[:, options.serves[best] & ~served], axis=1)
        served |= options.serves[best]
        chosen = rechecked(options, [*chosen, best])
    return rechecked(options, chosen)


def rechecked(options: Options, chosen: Sequence[int]) -> list[int]:
    """Drop the cameras whose targets are all served by others, the dearest first."""
    kept = list(chosen)
    servers = options.serves[list(chosen)].sum(axis=0)
    sole_servers = np.count_nonzero(options.serves[kept][:, servers == 1], axis=1)
    spare = [kept[index] for index in np.flatnonzero(sole_servers == 0)]
    for option in sorted(spare, key=lambda candidate: -options.costs[candidate]):
        if (servers[options.serves[option]] > 1).all():
            servers -= options.serves[option]
            kept.remove(option)
    return kept
