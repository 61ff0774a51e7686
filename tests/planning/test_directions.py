import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptzd.planning.algorithms import PUBLISHED, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.problem import Problem
from ptzd.site.diagnostics import SiteError
from ptzd.site.readers.site_file import read_site_file
from ptzd_drivers import Pose
from tests.support.sites import DOME, box, camera, make_site, site_data, target, write_site
from tests.support.truth.geometry import holds_box


def random_boxes(seed, count=12):
    rng = random.Random(seed)
    sizes = [(0, 0), (6, 4), (15, 2), (2, 8)]
    return {
        f"t{index}": box(
            "c", rng.uniform(-90, 90), rng.uniform(-70, 5), rng.choice(sizes), rng.choice([1, 1, 2])
        )
        for index in range(count)
    }


def assert_true(site, goals):
    for pose, names in goals:
        for name in names:
            assert holds_box(site.cameras["c"], pose, site.targets[name].seen_from["c"], site.planning.margin)


@given(st.integers(0, 10**6))
def test_every_view_holds_all_of_each_box_that_it_claims(seed):
    site = make_site({"c": DOME}, random_boxes(seed))
    views = Problem(site).views("c")
    assert_true(site, [(view.pose, view.targets) for view in views])
    assert frozenset().union(*(view.targets for view in views)) == site.targets.keys()


@pytest.mark.parametrize(
    ("objective", "algorithm"), [(o, a) for o in PUBLISHED for a in ("best", next(iter(PUBLISHED[o])))]
)
def test_every_objective_fits_several_in_one_picture(objective, algorithm):
    site = make_site({"c": DOME}, random_boxes(1), planning={"objective": objective})
    stops = make_plan(Problem(site), algorithm, Budget(1.5)).cameras["c"].stops
    assert_true(site, [(stop.goal, stop.targets) for stop in stops])
    assert max(len(stop.targets) for stop in stops) > 1


def test_a_box_may_be_wider_than_the_picture_is_high():
    assert Problem(make_site({"c": DOME}, {"road": box("c", 0, -8, (50, 4))})).views("c")


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        (box("c", 0, -8, zoom=30), "needs a zoom of 30, and c has 20"),
        (box("c", 0, -8, (20, 4), zoom=5), "too large for the picture of c at zoom 5"),
        (box("c", 0, 60), "beyond the tilt of c"),
        (target(0), "no camera has a position"),
    ],
)
def test_the_plan_says_why_not(wanted, words):
    assert words in make_plan(Problem(make_site({"c": DOME}, {"t": wanted})), "sdmp-r").targets["t"].why


def test_both_kinds_share_a_view():
    site = make_site({"c": camera(z=1, heading=90)}, {"placed": target(95), "drawn": box("c", -5, 0)})
    assert [view.targets for view in Problem(site).views("c")] == [{"placed", "drawn"}]


def test_a_zone_by_direction_stays_out_of_the_picture():
    site = make_site(
        {"c": DOME},
        {"gate": box("c", 0, -10), "window": box("c", 20, -10)},
        privacy={"house": box("c", 20, -10, (10, 10))},
    )
    problem = Problem(site)
    plan = make_plan(problem, "sdmp-r")
    [stop] = plan.cameras["c"].stops
    assert stop.goal.pan + np.degrees(np.arctan(np.tan(np.radians(30)) / stop.goal.zoom)) < 15
    assert "privacy zone house" in plan.targets["window"].why
    assert not problem.permits("c", Pose(0, -10, 1))


def test_faults_in_the_site_file(tmp_path):
    with pytest.raises(SiteError, match=r"seen_from\.nort: no camera is called 'nort'; did you mean 'north'"):
        read_site_file(write_site(tmp_path, site_data({"north": DOME}, {"t": box("nort", 0, 0)})))
    [warning] = read_site_file(
        write_site(tmp_path, site_data({"c": DOME}, {"t": target(0)}))
    ).serious_warnings
    assert "has no position" in warning.message
