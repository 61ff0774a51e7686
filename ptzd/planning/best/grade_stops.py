"""Picking the stops for the grade objective, by a mixed-integer program.

Each camera is charged for going to both ends of its stops and back, on its slowest axis. For a head that only
pans, that is its true travel.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ptzd.planning.evaluation.grading import GradedView
from ptzd.planning.milp import Program
from ptzd.planning.problem import Problem
from ptzd.planning.tours import most_stops
from ptzd.site.model.camera import Camera
from ptzd_calibration.rotations import Floats, wrapped

Stops = dict[str, list[GradedView]]
_GAP = 0.002


def shortfall_cost(problem: Problem, views: Stops) -> float:
    """Return the cost of missing a minimum watch, which is more than any camera's period can earn."""
    return 1 + 2 * problem.site.planning.period * max(
        view.value for listed in views.values() for view in listed
    )


class Picking:
    """The mixed-integer program that picks each camera's stops.

    `errors` are seconds of travel that the charge has been found to leave out.
    """

    def __init__(self, problem: Problem, candidates: Stops, errors: Mapping[str, float]) -> None:
        self._program = program = Program()
        self._candidates = candidates
        self._used = dict[str, list[int]]()
        self._travel = dict[str, int]()
        self.charged: dict[str, float] = {}

        site = problem.site
        visits = defaultdict(list)
        least, period = site.planning.dwell, site.planning.period
        for name, views in candidates.items():
            used = self._used[name] = [program.choice(cost=-least * view.value) for view in views]
            longer = [program.variable(cost=-view.value) for view in views]
            travel = self._travel[name] = program.variable()
            for view, choice, extra in zip(views, used, longer, strict=True):
                program.require([(extra, 1), (choice, least - period)], most=0)
                for target in view.view.targets:
                    visits[target].append((choice, extra))
            program.require(
                [(travel, 1), *((c, least) for c in used), *((e, 1) for e in longer)], most=period
            )
            program.require(((choice, 1) for choice in used), most=most_stops(site.cameras[name], period))
            _charge_travel(program, site.cameras[name], views, used, travel, errors[name])
        cost = shortfall_cost(problem, candidates)
        for name, need in ((name, target.min_watch) for name, target in site.targets.items()):
            if need and visits[name]:
                given_up = program.choice(cost)
                seconds = [term for c, e in visits[name] for term in ((c, min(least, need)), (e, 1))]
                program.require([(given_up, need), *seconds], least=need)
                program.require([(given_up, 1), *((choice, 1) for choice, _ in visits[name])], least=1)

    def shares(self, seconds: float) -> dict[str, Floats] | None:
        """Return how much of each view is used when views may be used in part, or None if unsolved."""
        solution = self._program.solve(seconds, relaxed=True)
        return {name: solution.values[used] for name, used in self._used.items()} if solution else None

    def solve(self, seconds: float) -> Stops | None:
        """Return each camera's stops, or None if none are found in time. Note their travel in `charged`."""
        if (solution := self._program.solve(seconds, _GAP)) is None:
            return None
        self.charged = {name: solution.values[travel] for name, travel in self._travel.items()}

        return {
            name: [
                view
                for view, choice in zip(views, self._used[name], strict=True)
                if solution.values[choice] > 0.5
            ]
            for name, views in self._candidates.items()
        }


def _charge_travel(
    program: Program, camera: Camera, views: Sequence[GradedView], used: list[int], travel: int, error: float
) -> None:
    tours = program.choice()  # a camera with one stop never moves
    program.require([(tours, 1 - len(used)), *((choice, 1) for choice in used)], most=1)
    per_stop = camera.preset_time if camera.presets else camera.head.settle
    fixed = [(travel, 1.0), (tours, -per_stop - error), *((choice, -per_stop) for choice in used)]
    program.require(fixed, least=-per_stop)
    for places in [] if camera.presets else _places(camera, views):
        ends: list[tuple[int, float]] = []
        for side in (places, -places):
            # One step for each stop further out, so that a far stop pays for the way to the nearer ones too.
            order = [index for index in np.argsort(side, kind="stable") if side[index] > 0]
            steps = [program.variable(most=1) for _ in order]
            for index, step, further in zip(order, steps, [*steps[1:], None], strict=False):
                program.require([(step, 1), (used[index], -1)], least=0)
                if further is not None:
                    program.require([(step, 1), (further, -1)], least=0)
            ends += zip(steps, -2 * np.diff(side[order], prepend=0), strict=True)
        program.require([*fixed, *ends], least=-per_stop)


def _places(camera: Camera, views: Sequence[GradedView]) -> list[Floats]:
    """List, for each axis that moves, every view's distance from the most valuable one, in seconds."""
    head = camera.usable
    poses = np.array([view.view.pose for view in views])
    poses[:, 2] = np.log(poses[:, 2])
    offsets = poses - poses[np.argmax([view.value for view in views])]
    if head.pan is None:
        offsets[:, 0] = wrapped(offsets[:, 0])
    seconds = offsets * (1 / head.pan_speed, 1 / head.tilt_speed, head.seconds_per_log_zoom)
    return [axis for axis in seconds.T if np.ptp(axis) > 1e-6]
