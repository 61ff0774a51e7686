import itertools
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptzd.planning.algorithms import PUBLISHED, first_plan, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.best.in_step import put_in_step
from ptzd.planning.evaluation.bounds import Bounds
from ptzd.planning.evaluation.gaps import Summary, evaluate
from ptzd.planning.evaluation.ranking import rank
from ptzd.planning.plan import Plan, Stop, Tour, WorstBound
from ptzd.planning.problem import Problem
from tests.support.sites import camera, make_site, random_site, target


def best(site, seconds=2.5, seed=0, start=None):
    """The work of a search of `seconds`, with all the time in the world to do it."""
    return make_plan(Problem(site), "best", Budget(seconds, seed).keeping(-300), start)


def ring(count, **keys):
    return {f"t{index}": target(360 * index / count, 60, density=100) | keys for index in range(count)}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("objective", PUBLISHED)
def test_it_is_never_worse_than_a_published_method(objective, seed):
    problem = Problem(random_site(seed, targets=15, planning={"objective": objective, "period": 20}))
    found = rank(problem, best(problem.site).cameras)
    assert all(found <= rank(problem, make_plan(problem, name).cameras) for name in PUBLISHED[objective])


def test_a_seed_repeats_and_the_search_gains():
    site = random_site(5, cameras=4, targets=40)
    plan = best(site, seed=3)
    assert plan == best(site, seed=3)
    assert (
        Summary.of(site, plan.targets).worst_lateness
        < Summary.of(site, first_plan(Problem(site)).targets).worst_lateness
    )


@pytest.mark.parametrize("objective", PUBLISHED)
def test_with_no_time_it_keeps_the_plan_that_it_starts_from(objective):
    problem = Problem(random_site(1, targets=15, planning={"objective": objective, "period": 20}))
    start = Plan.from_json(best(problem.site).as_json())
    assert rank(problem, make_plan(problem, "best", Budget(0), start).cameras) <= rank(problem, start.cameras)


def test_an_urgent_target_is_visited_more_than_once_a_cycle():
    targets = ring(6)
    targets["t0"]["max_gap"] = 8
    plan = best(make_site({"c": camera()}, targets))
    assert sum("t0" in stop.targets for stop in plan.cameras["c"].stops) > 1
    assert not plan.wanting


def test_stops_slide_toward_each_other():
    site = make_site({"c": camera(z=1, zoom=1)}, {"a": target(0), "b": target(100)})
    pans = sorted(stop.goal.pan for stop in best(site).cameras["c"].stops)
    assert pans == pytest.approx([27.4, 72.6], abs=0.2)


def test_neighbours_are_put_in_step_to_take_turns():
    site = make_site({}, {"a": target(0), "b": target(0), "both": target(0, max_gap=10)})
    tours = {
        camera_name: Tour((Stop("1", 2, 1, (camera_name,)), Stop("2", 2, travel, ("both",))))
        for camera_name, travel in (("a", 1), ("b", 1.1))
    }
    stepped = put_in_step(site, tours, Budget(60))
    assert stepped["a"].cycle == stepped["b"].cycle
    assert evaluate(stepped.values())["both"].gap < 1.2


def test_gentle_meets_every_gap_with_far_fewer_moves():
    plans = {
        pace: best(make_site({"a": camera(), "b": camera(3)}, ring(6), planning={"pace": pace}))
        for pace in ("fast", "gentle")
    }
    assert max(promise.gap for promise in plans["gentle"].targets.values()) == pytest.approx(57, abs=0.1)
    assert plans["gentle"].moves_per_day < plans["fast"].moves_per_day / 5


@pytest.mark.parametrize(
    ("objective", "algorithm"), [(o, a) for o in ("revisit", "grade") for a in ("best", *PUBLISHED[o])]
)
def test_max_moves_per_hour_is_a_hard_limit(objective, algorithm):
    site = make_site(
        {"c": camera(max_moves_per_hour=120)}, ring(5, min_watch=3), planning={"objective": objective}
    )
    assert 0 < make_plan(Problem(site), algorithm, Budget(2)).moves_per_day <= 120 * 24


def test_cameras_that_share_a_minimum_watch_at_different_times():
    cameras = {"a": camera(-20, range=45), "b": camera(20, range=45)}
    targets = {
        name: {"position": [x, 0, 1], "min_watch": need}
        for name, x, need in (("l", -50, 8), ("m", 0, 14), ("r", 50, 8))
    }
    plan = best(make_site(cameras, targets, planning={"objective": "grade", "period": 20}), seconds=30)
    assert plan.targets["m"].watch >= 14
    assert not plan.wanting


def test_minimums_that_cannot_be_met_are_named():
    plan = best(
        make_site({"c": camera()}, ring(3, min_watch=8), planning={"objective": "grade", "period": 22})
    )
    [short] = plan.wanting
    assert "min_watch of 8 s" in plan.targets[short].why


@pytest.mark.parametrize("seed", range(3))
def test_cover_is_exact(seed):
    problem = Problem(random_site(seed, targets=14, planning={"objective": "cover"}))
    choices = itertools.product(
        *([frozenset(), *(v.targets for v in views)] for views in problem.all_views.values())
    )
    optimum = min((-len(frozenset().union(*choice)), sum(map(bool, choice))) for choice in choices)
    plan = best(problem.site)
    assert rank(problem, plan.cameras) == optimum
    assert plan.notes == ("optimal over the views found",)


def test_impossible_is_said_only_when_proved():
    def late(max_gap):
        plan = best(make_site({"c": camera()}, ring(4, max_gap=max_gap)))
        return plan.targets[min(plan.wanting)]

    assert "impossible" in late(8).why
    close = late(10.75)
    assert close.bound <= close.gap
    assert ("impossible" in close.why) == (close.bound > 10.75)
    assert close.bottleneck == "c"


@given(st.integers(0, 10**6))
def test_no_plan_beats_a_lower_bound(seed):
    problem = Problem(random_site(seed, cameras=2, targets=12))
    gaps = make_plan(problem, "sdmp-r").targets
    for name, cameras in problem.watchers.items():
        bound = Bounds(problem, cameras[0]).of(name)
        assert max(gaps[member].gap for member in bound.targets) >= bound.seconds - 1e-3


@pytest.mark.parametrize("objective", PUBLISHED)
def test_a_repair_of_an_unchanged_site_changes_nothing(objective):
    problem = Problem(random_site(2, targets=15, planning={"objective": objective, "period": 20}))
    plan = best(problem.site)
    assert first_plan(problem, plan) == replace(plan, notes=(), bound=WorstBound())


def test_a_repair_finds_new_homes_and_leaves_far_cameras_alone():
    cameras = {"a": camera(range=80), "b": camera(5, range=80), "far": camera(900, range=80)}
    site = make_site(cameras, ring(6) | {f"f{b}": target(b, around=(900, 0)) for b in (0, 180)})
    problem = Problem(site)
    plan = first_plan(problem)
    without = Problem(
        site.model_copy(update={"cameras": {n: site.cameras[n] for n in ("b", "far")}}), problem
    )
    repaired = first_plan(without, plan)
    assert all(promise.gap is not None for promise in repaired.targets.values())
    assert repaired.cameras["far"] == plan.cameras["far"]
    assert without.views("b") is problem.views("b")
