"""Telling which circle is which landmark, from their pattern alone."""

import numpy as np
from scipy.optimize import least_squares, linear_sum_assignment

from ptzd_calibration.rotations import Floats, bearings, rotation

_ROUGH_METRES = 3.0
_ROUGH_DEGREES = 5.0
_MATCHED_DEGREES = 3.0
_HEADINGS_REFINED = 12


def name_directions(directions: Floats, offsets: Floats) -> dict[int, int]:
    """Pair directions with landmarks, and return the landmark's index for each direction's.

    `directions` are on a base of unknown heading. `offsets` are from a rough position.
    """
    gates = np.radians(_ROUGH_DEGREES) + _ROUGH_METRES / np.linalg.norm(offsets, axis=1)
    headings = (bearings(offsets)[0] - bearings(directions)[0][:, None]).ravel()

    def angles(pose: Floats) -> Floats:
        expected = (offsets - pose[:3]) @ rotation(*pose[3:]).T
        return np.asarray(
            np.arccos(np.clip(directions @ (expected / np.linalg.norm(expected, axis=1)[:, None]).T, -1, 1))
        )

    def pairing(pose: Floats, gate: Floats | float) -> tuple[float, Floats, Floats]:
        costs = np.minimum(angles(pose) / gate, 1) - 1
        rows, columns = linear_sum_assignment(costs)
        near = costs[rows, columns] < 0
        return float(costs[rows, columns].sum()), rows[near], columns[near]

    def refine(pose: Floats) -> Floats:
        for _ in range(3):
            _, rows, columns = pairing(pose, gates)

            def misses(trial: Floats, rows: Floats = rows, columns: Floats = columns) -> Floats:
                expected = (offsets[columns.astype(int)] - trial[:3]) @ rotation(*trial[3:]).T
                apart = expected / np.linalg.norm(expected, axis=1)[:, None] - directions[rows.astype(int)]
                return np.concatenate(
                    [apart.ravel() / np.radians(1), trial[:3] / _ROUGH_METRES, trial[4:] / _ROUGH_DEGREES]
                )

            pose = least_squares(misses, pose, loss="soft_l1", max_nfev=15).x
        return pose

    guesses = sorted(
        (np.array([0, 0, 0, heading, 0, 0]) for heading in headings),
        key=lambda guess: pairing(guess, gates)[0],
    )
    results = [pairing(refine(guess), np.radians(_MATCHED_DEGREES)) for guess in guesses[:_HEADINGS_REFINED]]
    _, rows, columns = min(results, key=lambda result: result[0])
    return dict(zip(rows.tolist(), columns.tolist(), strict=True))
