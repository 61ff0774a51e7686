"""What must hold for every algorithm's plan."""

import pytest

from ptzd.planning.algorithms import PUBLISHED, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.evaluation.gaps import evaluate
from ptzd.planning.plan import Stop, Tour
from ptzd.planning.problem import Problem
from ptzd.site import load_site
from tests.support.shared import refereed, shared
from tests.support.sites import camera, make_site, random_site, target
from tests.support.truth.geometry import TrueCamera

EVERY = [(objective, name) for objective, methods in PUBLISHED.items() for name in (*methods, "best")]


def tour(*stops, offset=0):
    return Tour(tuple(Stop(targets, dwell, 1, tuple(targets)) for targets, dwell in stops), offset)


def test_a_gap_is_the_longest_stretch_between_visits():
    promises = evaluate([tour(("a", 2), ("b", 2), ("a", 2), ("c", 5))])
    assert {name: (p.gap, p.watch) for name, p in promises.items()} == {
        "a": (7, 4),
        "b": (13, 2),
        "c": (10, 5),
    }


def test_only_tours_with_the_same_cycle_combine():
    first = tour(("a", 4), ("b", 4))
    assert evaluate([first, tour(("a", 4), ("c", 4), offset=5)])["a"].gap == 1
    assert evaluate([first, tour(("a", 4), ("c", 4.001), offset=5)])["a"].gap == 6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("objective", "algorithm"), EVERY)
def test_a_plan_promises_only_what_the_cameras_can_do(objective, algorithm, seed):
    site = random_site(seed, planning={"objective": objective, "period": 20})
    problem = Problem(site)
    plan = make_plan(problem, algorithm, Budget(2))
    for name, tour in plan.cameras.items():
        truth, head = TrueCamera(site, name), site.cameras[name].head
        for stop, following in zip(tour.stops, tour.stops[1:] + tour.stops[:1], strict=True):
            assert set(stop.targets) <= truth.shows(stop.goal)
            assert head.reaches(stop.goal)
            assert stop.dwell >= 2
            assert stop.travel >= head.move_time(stop.goal, following.goal) - 1e-6
        assert objective != "grade" or tour.cycle in (0, 20)
        assert objective != "cover" or len(tour.stops) <= 1
    seen = {name for name, promise in plan.targets.items() if promise.gap is not None}
    assert seen == set(problem.watchers) if objective == "revisit" else seen
    assert all(promise.why for name, promise in plan.targets.items() if name not in seen)


@pytest.mark.parametrize("name", ["yard-4", "yard-12", "urgent-12", "revisit-100", "revisit-200", "grade-30"])
def test_the_referee_finds_no_fault(name, tmp_path):
    path = shared(f"sites/{name}.yaml")
    problem = Problem(load_site(path))
    plan = make_plan(problem, next(iter(PUBLISHED[problem.site.planning.objective])))
    verdict = refereed(path, plan, tmp_path)
    assert verdict["first_faults"] == []
    assert verdict["covered"] == len(problem.watchers)


@pytest.mark.parametrize("name", ["yard-4", "urgent-12", "grade-30", "cube-10"])
def test_the_referee_finds_no_fault_in_a_searched_plan(name, tmp_path):
    path = shared(f"sites/{name}.yaml")
    assert (
        refereed(path, make_plan(Problem(load_site(path)), "best", Budget(4)), tmp_path)["first_faults"] == []
    )


def test_a_target_that_is_late_for_want_of_moves_says_so():
    targets = {name: target(bearing, max_gap=30) for name, bearing in (("a", 0), ("b", 120), ("c", 240))}
    problem = Problem(make_site({"c": camera(max_moves_per_hour=60)}, targets))
    assert "max_moves_per_hour of 60" in make_plan(problem, "sdmp-r", Budget(0)).targets["a"].why
