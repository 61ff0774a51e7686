import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from ptzd.planning.algorithms import make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.evaluation.gaps import Summary, evaluate
from ptzd.planning.evaluation.worst_bound import worst_bound
from ptzd.planning.plan import Stop, Tour
from ptzd.planning.problem import Problem
from tests.support.sites import camera, make_site, random_site, target


def every_tour(problem, name, longest):
    """Of up to `longest` stops, with repeats."""
    head, dwell = problem.site.cameras[name].usable, problem.site.planning.dwell
    yield Tour()
    for length in range(1, longest + 1):
        for route in itertools.product(problem.views(name), repeat=length):
            legs = list(zip(route, route[1:] + route[:1], strict=True))
            if length == 1 or all(view is not after for view, after in legs):
                yield Tour(
                    tuple(
                        Stop(
                            view.goal,
                            dwell,
                            round(head.move_time(view.pose, after.pose), 3),
                            tuple(view.targets),
                        )
                        for view, after in legs
                    )
                )


def in_step(tours):
    """The tours as they are, and with their cycles made equal at several offsets."""
    yield tours
    cycle = max(tour.cycle for tour in tours)
    if all(len(tour.stops) > 1 for tour in tours):
        first, second = (
            (
                Stop(**vars(tour.stops[0]) | {"dwell": tour.stops[0].dwell + cycle - tour.cycle}),
                *tour.stops[1:],
            )
            for tour in tours
        )
        yield from ((Tour(first), Tour(second, cycle * quarter / 4)) for quarter in range(4))


@given(st.integers(0, 10**6))
def test_no_plan_in_an_exhaustive_search_beats_the_bound(seed):
    problem = Problem(random_site(seed, cameras=2, targets=4))
    least = math.inf
    for pair in itertools.product(*(every_tour(problem, name, 3) for name in problem.site.cameras)):
        for tours in in_step(pair):
            if len(promises := evaluate(tours)) == len(problem.watchers):
                least = min(least, Summary.of(problem.site, promises).worst_lateness)
    # Told of a far worse plan, so that nothing caps the bound at the answer.
    assert worst_bound(problem, 10.0, 5).lateness <= least + 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_a_search_does_not_beat_it_either(seed):
    problem = Problem(random_site(seed, cameras=4, targets=40))
    plan = make_plan(problem, "best", Budget(2).keeping(-300))
    assert 0 < worst_bound(problem, 10.0, 5).lateness <= Summary.of(problem.site, plan.targets).worst_lateness


def test_it_names_what_puts_a_max_gap_out_of_reach():
    busy = {f"t{bearing}": target(bearing, 60, density=100, max_gap=3) for bearing in range(0, 360, 45)}
    cameras = {"a": camera(range=80), "b": camera(2, range=80), "far": camera(900, range=80)}
    site = make_site(cameras, busy | {"easy": target(0, around=(900, 0))})
    bound = make_plan(Problem(site), "sdmp-r").bound
    assert bound.lateness > 1
    assert set(bound.cameras) == {"a", "b"}
    assert set(bound.targets) == set(busy)


def test_with_time_the_bound_is_the_optimum_of_its_linear_program():
    """Like cameras share like targets, no two in one picture. Each target then needs one visit for each gap."""
    spread = {
        f"t{number}": target(10 * number, 60, density=500, max_gap=20 + 7 * number) for number in range(36)
    }
    site = make_site({"a": camera(), "b": camera(0.1)}, spread)
    dwell, visit = site.planning.dwell, site.planning.dwell + site.cameras["a"].settle

    def spare_cameras(lateness):
        return 2 - sum(visit / (dwell + lateness * place.max_gap) for place in site.targets.values())

    assert worst_bound(Problem(site), 2.0, 60).lateness == pytest.approx(
        brentq(spare_cameras, 0, 2), rel=1e-3
    )


def test_a_proof_that_is_overdue_is_given_up():
    problem = Problem(random_site(0, cameras=4, targets=40))
    assert worst_bound(problem, 10.0, 5, ends_at=-math.inf).lateness < worst_bound(problem, 10.0, 5).lateness
