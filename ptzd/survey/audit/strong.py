"""The strong barrier: an unbroken line in full view, from one side to the other.

On a triangle mesh there is either such a line or a way through, and never both. Whichever there is goes to the
exact test. Where that finds it wrong, the mesh gains a corner, until one of the two is proved.
"""

from itertools import count

import numpy as np

from ptzd.planning.best.budget import Budget
from ptzd.survey.audit.boundary import BoundaryTest, Stretches
from ptzd.survey.audit.field import Barrier, Field
from ptzd.survey.audit.mesh import Mesh
from ptzd.survey.fewest import fewest
from ptzd_calibration.rotations import Bools, Floats, Ints

_ROUNDS_BEFORE_SCANNING = 8
_NEEDS_EACH_ROUND = 60


def strong_barrier(test: BoundaryTest, field: Field, proving: Budget, choosing: float) -> Barrier:
    """Prove a strong barrier or a way through it, or return neither if the time runs out.

    `choosing` is the seconds for finding the fewest cameras, once there is a proof.
    """
    mesh = Mesh(test.watch, field)
    for round_number in count(1):
        line = mesh.path("left", "right", in_full_view=True)
        path = mesh.path("entrance", "exit", in_full_view=False) if line is None else line
        if path is None:
            break
        stretches = test.along_lines(path[:-1], path[1:])
        wrong = stretches.in_full_view != (line is not None)
        if not wrong.any():
            if line is None:
                return Barrier(False, slip=path)
            return Barrier(True, _fewest_for(test, line, Budget(choosing)), line)
        corners = _run_middles(stretches, wrong)
        if round_number == _ROUNDS_BEFORE_SCANNING:
            corners = np.concatenate([corners, _thin_features(test, mesh, field)])
        if proving.left <= 0 or not mesh.add(corners):
            break
    return Barrier(False)


def _runs(stretches: Stretches) -> tuple[Ints, Ints]:
    """Return the first and last stretch of each run with one verdict."""
    changes = np.diff(stretches.sources, prepend=-1) | np.diff(stretches.in_full_view, prepend=False)
    firsts = np.flatnonzero(changes)
    return firsts, np.append(firsts[1:], len(changes)) - 1


def _run_middles(stretches: Stretches, wanted: Bools) -> Floats:
    firsts, lasts = _runs(stretches)
    return np.asarray((stretches.middles[firsts] + stretches.middles[lasts])[wanted[firsts]] / 2)


def _thin_features(test: BoundaryTest, mesh: Mesh, field: Field) -> Floats:
    """Return corners in each long, thin band or gap, which would otherwise be found one at a time."""
    stretches = test.along_lines(*mesh.scan_lines(field))
    firsts, lasts = _runs(stretches)
    thin = np.zeros(len(stretches.sources), bool)
    thin[firsts] = np.hypot(*(stretches.middles[firsts] - stretches.middles[lasts]).T) < 2 * mesh.step
    return _run_middles(stretches, thin)


def _fewest_for(test: BoundaryTest, line: Floats, budget: Budget) -> tuple[str, ...]:
    watch = test.watch
    everyone = watch.active

    def unmet(chosen: Bools) -> list[Ints]:
        watch.active = chosen
        stretches = test.along_lines(line[:-1], line[1:])
        blind = stretches.middles[~stretches.in_full_view]
        blind = blind[:: 1 + len(blind) // _NEEDS_EACH_ROUND]
        facings = watch.blind_arcs(blind)[1]
        watch.active = everyone
        return [watch.seeing(point, facing) for point, facing in zip(blind, facings.tolist(), strict=True)]

    return tuple(
        watch.viewpoints[index].name for index in np.flatnonzero(fewest(len(everyone), unmet, budget))
    )
