"""The best weights for the bound on visit rates, from a linear program. `worst_bound.py` has the proof."""

from collections.abc import Mapping, Sequence

import numpy as np

from ptzd.planning.milp import Program
from ptzd.site import Site
from ptzd_calibration.rotations import Floats

Sets = Mapping[str, Sequence[frozenset[str]]]
"""By camera, the sets of targets that it can show at once."""


def least_move(site: Site, name: str) -> float:
    """Return the seconds that even a camera's shortest move takes."""
    camera = site.cameras[name]
    return camera.preset_time if camera.presets else camera.settle


def best_weights(
    site: Site, sets: Sets, names: Sequence[str], lateness: float, seconds: float
) -> Floats | None:
    """Return the weights under which the cameras can spare the least, at this lateness. None if time runs out."""
    program, dwell = Program(), site.planning.dwell
    weights = {name: program.variable() for name in names}
    program.require(((weight, 1.0) for weight in weights.values()), 1.0, 1.0)
    for camera, views in sets.items():
        supply, visit = program.variable(cost=1.0), dwell + least_move(site, camera)
        spared = {name: (dwell + lateness * site.targets[name].max_gap) / visit for name in names}
        for view in views:
            program.require([(supply, -1.0), *((weights[name], spared[name]) for name in view)], most=0.0)
            if any(spared[name] < 1 for name in view):  # standing still may then be worth more
                program.require([(supply, -1.0), *((weights[name], 1.0) for name in view)], most=0.0)
    solution = program.solve(seconds, relaxed=True)
    return np.maximum(0.0, solution.values[: len(names)]) if solution else None
