import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptzd.planning.geometry.views import find_views
from ptzd.planning.problem import Problem
from ptzd.planning.review import review
from tests.support.sites import camera, make_site, random_site, target
from tests.support.truth.geometry import TrueCamera

WALL = {"wall": {"footprint": [[-10, 10], [10, 10], [10, 12], [-10, 12]], "height": 5}}


def views_of(rig, targets, **sections):
    return Problem(make_site({"c": rig}, targets, **sections)).views("c")


@given(st.integers(0, 10**6))
def test_views_are_true_reachable_and_maximal(seed):
    site = random_site(seed)
    for name, views in Problem(site).all_views.items():
        truth = TrueCamera(site, name)
        for view in views:
            assert view.targets <= truth.shows(view.pose)
            assert site.cameras[name].usable.reaches(view.pose)
            assert sum(view.targets <= other.targets for other in views) == 1


@pytest.mark.parametrize("seed", range(8))
def test_the_plain_sweep_finds_the_views_of_the_compiled_one(seed):
    sight = Problem(random_site(seed, cameras=1, targets=12)).sight("c0")
    plain, compiled = (find_views(sight, compiled=is_compiled).views for is_compiled in (False, True))
    assert [view.targets for view in plain] == [view.targets for view in compiled]
    assert [view.pose for view in plain] == [pytest.approx(view.pose, abs=0.01) for view in compiled]


@pytest.mark.slow
def test_it_finds_what_a_brute_force_sweep_finds():
    found = []
    for seed in range(13):
        site = random_site(seed, cameras=1, targets=22)
        views = Problem(site).views("c0")
        found += [
            any(swept <= view.targets for view in views) for swept in TrueCamera(site, "c0").maximal_sets(0.5)
        ]
    assert len(found) > 100
    assert all(found)


@pytest.mark.parametrize("radius", [0, 0.1, 0.3, 0.5])
@pytest.mark.parametrize("further", [0, 1], ids=["left", "right"])
def test_two_targets_that_barely_fit_share_a_view(radius, further):
    """The further one needs the more zoom, and so anchors the sweep."""
    distances = [20 + 0.01 * (side == further) for side in (0, 1)]
    rig, density = camera(z=1), 1662.8 / 20 * 1.001
    off_centre = 29.85 - math.degrees(math.asin(radius / 20))
    for bearing in range(0, 100, 7):
        targets = {
            name: target(bearing + side * off_centre, distance, radius=radius, density=density)
            for name, side, distance in zip("ab", (-1, 1), distances, strict=True)
        }
        assert [view.targets for view in views_of(rig, targets, planning={"margin": 0})] == [{"a", "b"}]


def test_an_endless_head_sees_across_the_seam():
    [view] = views_of(camera(), {"a": target(170), "b": target(-170)})
    assert view.targets == {"a", "b"}
    assert abs(view.pose.pan) == pytest.approx(180, abs=0.05)


def test_a_limited_head_looks_into_its_dead_arc_from_the_edge():
    [view] = views_of(camera(pan=[-170, 170]), {"a": target(178)})
    assert abs(view.pose.pan) == 170


def test_limits_narrow_what_is_used():
    assert not views_of(camera(limits={"pan": [-30, 30]}), {"a": target(90)})


def test_a_view_is_centred_with_zoom_to_spare():
    [view] = views_of(camera(z=1), {"a": target(40, 60, density=100), "b": target(46, 60, density=100)})
    needed = 100 * 60 / 1662.8
    assert (view.pose.pan, view.pose.tilt) == pytest.approx((43, 0), abs=0.05)
    assert needed * 1.02 < view.pose.zoom < needed * 1.2


def test_a_far_target_is_not_joined_to_a_near_one_by_zooming_out():
    views = views_of(camera(), {"far": target(0, 100, density=125), "near": target(20)})
    assert [view.targets for view in views] == [{"far"}, {"near"}]


def test_a_camera_sees_over_a_wall_but_not_through_it():
    targets = {"behind": target(0, 14), "beyond": target(0, 90, density=5)}
    assert [view.targets for view in views_of(camera(), targets, obstacles=WALL)] == [{"beyond"}]


def test_a_camera_may_hang_on_a_wall():
    assert views_of(camera(0, 10, 3), {"a": target(180)}, obstacles=WALL)


@pytest.mark.parametrize(
    ("rig", "place", "words"),
    [
        (camera(), target(0, 14), "hidden from c by wall"),
        (camera(zoom=1), target(180, 100), "too far from c for the density"),
        (camera(range=20), target(180), "its range is 20 m"),
        (camera(pan=[-60, 60]), target(150), "beyond the pan of c: it needs 150"),
        (camera(), target(180, 5, z=60), "beyond the tilt of c"),
        (camera(), target(180, radius=8, density=250), "too large"),
        (camera(), target(0, 11), "is inside wall"),
        (camera(0, 11, 2), target(180), "is inside wall"),
    ],
)
def test_check_says_why(rig, place, words):
    warnings = review(Problem(make_site({"c": rig}, {"t": place}, obstacles=WALL)))
    assert words in "\n".join(text for _, text in warnings)


@given(seed=st.integers(0, 999), change=st.sampled_from(["move", "add", "remove", "camera", "obstacle"]))
def test_what_is_kept_from_an_earlier_site_is_what_would_be_found_afresh(seed, change):
    site = random_site(seed, cameras=6)
    cameras = {
        name: far_sighted.model_copy(update={"range": 35}) for name, far_sighted in site.cameras.items()
    }
    earlier = Problem(site := site.model_copy(update={"cameras": cameras}))
    before = {name: earlier.sight(name) for name in cameras}
    changes = {
        "move": {"targets": site.targets | {"t0": site.targets["t1"]}},
        "add": {"targets": site.targets | {"van": site.targets["t1"]}},
        "remove": {"targets": dict(list(site.targets.items())[1:])},
        "camera": {"cameras": cameras | {"c0": cameras["c1"]}},
        "obstacle": {"obstacles": {}},
    }
    site = site.model_copy(update=changes[change])
    later, afresh = Problem(site, earlier), Problem(site)
    for name in cameras:
        assert later.sight(name).fingerprint == afresh.sight(name).fingerprint
    assert change != "camera" or later.sight("c2") is before["c2"]
