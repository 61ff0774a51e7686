import itertools

import pytest

from ptzd.planning.algorithms import PUBLISHED, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.geometry.views import aim_at
from ptzd.planning.problem import Problem
from ptzd.site import Site
from tests.support.sites import camera, make_site, random_site, target
from tests.support.truth.geometry import TrueCamera

OFF = [(1, 0), (-1, 0), (0, 1), (0, -1), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7), (-0.7, -0.7)]


def with_error(site: Site, degrees):
    cameras = {
        name: exact.model_copy(update={"pointing_error": degrees}) for name, exact in site.cameras.items()
    }
    return site.model_copy(update={"cameras": cameras})


def lost(site, plan):
    """With each head a degree off, whichever way."""
    missed = set()
    for name, tour in plan.cameras.items():
        truth = TrueCamera(with_error(site, 0), name)
        for stop, (pan, tilt) in itertools.product(tour.stops, OFF):
            landed = stop.goal._replace(pan=stop.goal.pan + pan, tilt=stop.goal.tilt + tilt)
            missed |= set(stop.targets) - truth.shows(landed)
    return missed


@pytest.mark.parametrize(
    ("objective", "algorithm"), [(o, a) for o in PUBLISHED for a in ("best", next(iter(PUBLISHED[o])))]
)
def test_no_target_is_lost_by_a_head_that_is_off_by_its_error(objective, algorithm):
    site = with_error(random_site(4, targets=20, planning={"objective": objective, "margin": 0}), 1)
    plan = make_plan(Problem(site), algorithm, Budget(2))
    assert any(tour.stops for tour in plan.cameras.values())
    assert not lost(site, plan)


def test_without_the_key_some_are():
    site = random_site(4, targets=20, planning={"margin": 0})
    assert lost(site, make_plan(Problem(site), "best", Budget(2).keeping(-300)))


def test_a_target_that_the_error_puts_out_of_reach_says_what_would_help():
    site = make_site({"c": camera(pointing_error=2)}, {"plate": target(0, 200, density=125)})
    why = make_plan(Problem(site), "sdmp-r").targets["plate"].why
    assert "pointing_error of 2" in why
    assert "calibration would bring it back" in why


def test_a_privacy_zone_just_outside_the_picture_counts_as_shown():
    house = {"house": {"polygon": [[18, 29], [24, 29], [24, 30], [18, 30]], "height": 3}}

    def allows(error):
        site = make_site(
            {"c": camera(z=2, pointing_error=error, zoom=1, resolution=[3840, 2160])},
            {"t": target(0)},
            privacy=house,
        )
        problem = Problem(site)
        return problem.permits("c", aim_at(Problem(site.model_copy(update={"privacy": {}})).sight("c"), 0))

    assert allows(0) is True
    assert allows(3) is False
