"""Dropping the sets that another set contains."""

import numpy as np

from ptzd_calibration.rotations import Bools, Ints


def maximal_rows(members: Bools) -> Ints:
    """Return the indexes of the non-empty rows that no other row contains. Of equal rows, keep the first."""
    sizes = members.sum(axis=1)
    ends = np.cumsum(sizes).tolist()
    columns = np.nonzero(members)[1].tolist()
    holders = [0] * members.shape[1]  # per target, a bit for each kept row that holds it
    kept: list[int] = []
    for row in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist():
        targets = columns[ends[row - 1] if row else 0 : ends[row]]
        holding_all = -1
        for target in targets:
            holding_all &= holders[target]
        if not holding_all:
            for target in targets:
                holders[target] |= 1 << len(kept)
            kept.append(row)
    return np.array(kept, np.int64)
