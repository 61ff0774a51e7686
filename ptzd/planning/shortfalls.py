"""From an algorithm's tours to a plan, with a reason for everything that falls short."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ptzd.planning.evaluation.bounds import Bounds
from ptzd.planning.evaluation.gaps import TOLERANCE, evaluate
from ptzd.planning.frigate_stays import too_short_for_frigate
from ptzd.planning.plan import Plan, Promise, Tour
from ptzd.planning.problem import Problem
from ptzd.planning.unseen import why_each_unseen
from ptzd.site.model.part import whole, wholes

_LEFT_OUT = {
    "revisit": "in sight, but no tour has room for it",
    "grade": "in sight, but the period is spent on other targets; a min_watch or a higher priority brings it in",
    "cover": "in sight, but each camera that can see it is fixed on another view",
}
_RIVALS_NAMED = 5


def conclude(problem: Problem, algorithm: str, tours: Mapping[str, Tour], notes: Iterable[str] = ()) -> Plan:
    """Make a plan of the tours, with a reason for each target that is unseen, late or short."""
    site = problem.site
    explainer = _Explainer(problem, tours)
    seen = evaluate(tours.values())
    unseen = [name for name in site.targets if name not in seen and not problem.watchers_of(name)]
    reasons = dict(
        zip(unseen, why_each_unseen(problem, [site.targets[name] for name in unseen]), strict=True)
    )
    promises = {
        name: Promise(None, why=reasons[name], in_sight=False)
        if name in reasons
        else explainer.explained(name, seen.get(name))
        for name in site.targets
    }
    return Plan(
        objective=site.planning.objective,
        algorithm=algorithm,
        cameras={name: tours.get(name, Tour()) for name in site.cameras},
        targets=promises,
        notes=(*problem.notes, *notes, *_for_frigate(problem, tours)),
    )


class _Explainer:
    def __init__(self, problem: Problem, tours: Mapping[str, Tour]) -> None:
        self._problem = problem
        self._tours = tours
        self._bounds: dict[str, Bounds] = {}
        self._alone: dict[str, dict[str, Promise]] = {}

    def explained(self, name: str, promise: Promise | None) -> Promise:
        problem = self._problem
        target = problem.site.targets[name]
        objective = problem.site.planning.objective
        promise = promise or Promise(None)
        if objective == "grade" and promise.watch < target.min_watch - TOLERANCE:
            return replace(
                promise,
                why=f"short: watched for {promise.watch:g} s of its min_watch of {target.min_watch:g} s",
            )
        if promise.gap is None:
            return replace(promise, why=_LEFT_OUT[objective])
        return self._late(name, promise) if promise.gap > target.max_gap + TOLERANCE else promise

    def _late(self, name: str, promise: Promise) -> Promise:
        max_gap = self._problem.site.targets[name].max_gap
        camera = min(self._problem.watchers_of(name), key=lambda camera: self._gap_from(camera, name))
        if camera not in self._bounds:
            self._bounds[camera] = Bounds(self._problem, camera)
        bound = self._bounds[camera].of(name)
        tour = self._tours.get(camera, Tour())
        seconds = math.floor(bound.seconds * 10) / 10
        why = f"late for its max_gap of {max_gap:g} s; the bottleneck is {camera}, with {len(tour.stops)} stops; "
        rig = self._problem.site.cameras[camera]
        if len(tour.stops) > 1 and tour.cycle <= 1.01 * len(tour.stops) * rig.least_leg:
            why += f"its max_moves_per_hour of {rig.max_moves_per_hour} allows no quicker round of so many"
        elif bound.seconds <= max_gap + TOLERANCE:
            why += f"the lower bound is {seconds:g} s, so a better plan may exist"
        elif len(bound.targets) == 1:
            why += f"impossible while every target is watched: the lower bound is {seconds:g} s"
        else:
            others = [
                f"other parts of {rival}" if rival == whole(name) else rival
                for rival in wholes(bound.targets[1:])
            ]
            rivals = ", ".join(others[:_RIVALS_NAMED]) + (", ..." if len(others) > _RIVALS_NAMED else "")
            why += (
                f"impossible together with {rivals}: the lower bound for the worst of them is {seconds:g} s"
            )
        return replace(promise, why=why, bottleneck=camera, bound=seconds)

    def _gap_from(self, camera: str, target: str) -> float:
        if camera not in self._alone:
            self._alone[camera] = evaluate([self._tours.get(camera, Tour())])
        return self._alone[camera][target].gap or 0.0 if target in self._alone[camera] else math.inf


def _for_frigate(problem: Problem, tours: Mapping[str, Tour]) -> list[str]:
    named = [name for name, camera in problem.site.cameras.items() if camera.frigate and name in tours]
    return [f"{name}: {warning}" for name in named if (warning := too_short_for_frigate(tours[name]))]
