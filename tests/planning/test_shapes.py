import json
import random

import numpy as np
import pytest
import shapely

from ptzd.planning.algorithms import PUBLISHED, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.parts.folding import folded
from ptzd.planning.problem import Problem
from ptzd.survey.placement import place
from tests.support.sites import camera, make_site, random_site, site_data, target, write_site
from tests.support.truth.shapes import Uprights, scattered

FENCE = {"line": [[-60, 40], [60, 40]]}
SHED = {"shed": {"footprint": [[-5, 18], [5, 18], [5, 20], [-5, 20]], "height": 8}}


def planned(site, algorithm="sdmp-r"):
    problem = Problem(site)
    return folded(make_plan(problem, algorithm, Budget(1)), problem.site.targets)


def random_shapes(seed):
    rng = random.Random(seed)
    shapes = {
        "fence": {"line": [[rng.uniform(-20, 100), rng.uniform(-20, 100)] for _ in range(4)]},
        "yard": {"polygon": [[5, 5], [rng.uniform(50, 80), 0], [75, 70], [40, rng.uniform(25, 60)], [0, 75]]},
    }
    shapes = {name: keys | {"density": rng.choice([25, 62.5])} for name, keys in shapes.items()}
    site = random_site(seed)
    wall = {"line": [[10, 60], [rng.uniform(0, 30), 20], [25, 10]], "height": 2.5}
    return make_site(site.cameras, shapes, obstacles=site.obstacles | {"wall": wall})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_promise_holds_at_every_point_of_a_share_that_is_nearly_all_that_can_be_seen(seed):
    site = random_shapes(seed)
    plan = planned(site, "best" if seed % 2 else "sdmp-r")
    assert list(plan.targets) == ["fence", "yard"]
    for name, promise in plan.targets.items():
        places = scattered(site.targets[name], 1500)
        posts = Uprights(site, name, places)
        blind = shapely.GeometryCollection(
            [shapely.geometry.shape(stretch["geometry"]) for stretch in promise.blind]
        )
        claimed = ~shapely.dwithin(blind, shapely.points(places), 0.08)
        assert (posts.gaps(plan)[claimed] <= (promise.gap or 0) + 0.01).all()
        assert promise.share == pytest.approx(claimed.mean(), abs=0.04)
        assert promise.share + sum(stretch["share"] for stretch in promise.blind) == pytest.approx(
            1, abs=0.005
        )
        assert claimed.mean() >= 0.95 * posts.could_be_shown().mean()


def test_a_blind_stretch_has_its_place_and_its_reason():
    promise = planned(make_site({"c": camera()}, {"fence": FENCE}, obstacles=SHED)).targets["fence"]
    [stretch] = promise.blind
    hidden = 2 * 40 * 5 / 18
    assert stretch["why"] == "hidden from c by shed"
    assert 1 - hidden / 120 - 0.02 < promise.share <= 1 - hidden / 120
    assert shapely.geometry.shape(stretch["geometry"]).bounds[::2] == pytest.approx((-11.1, 11.1), abs=1.3)


def test_cameras_share_a_fence_that_neither_reaches_alone():
    plan = planned(make_site({"a": camera(-30, 0, range=60), "b": camera(30, 0, range=60)}, {"fence": FENCE}))
    assert plan.targets["fence"].share == 1
    assert [{name for stop in tour.stops for name in stop.targets} for tour in plan.cameras.values()] == [
        {"fence"}
    ] * 2


def test_a_wall_hides_what_is_behind_it_and_not_itself():
    targets = {"fence": FENCE, "behind": target(0, 42), "far": target(0, 120, density=5)}
    plan = planned(make_site({"c": camera()}, targets, obstacles={"wall": FENCE | {"height": 3}}))
    assert plan.targets["fence"].share == 1
    assert plan.targets["behind"].why == "hidden from c by wall"
    assert plan.targets["far"].gap is not None


def test_a_privacy_zone_blinds_only_what_it_must():
    garden = {"garden": {"polygon": [[-3, 41], [3, 41], [3, 45], [-3, 45]]}}
    promise = planned(
        make_site({"c": camera()}, {"fence": FENCE | {"density": 125}}, privacy=garden)
    ).targets["fence"]
    assert 0.8 < promise.share < 0.96
    assert "privacy zone garden" in promise.blind[0]["why"]


@pytest.mark.parametrize("objective", PUBLISHED)
def test_every_objective_takes_an_area(objective):
    yard = {"polygon": [[-8, 50], [8, 50], [8, 70], [-8, 70]]}
    plan = planned(make_site({"c": camera()}, {"yard": yard}, planning={"objective": objective}), "best")
    assert plan.targets["yard"].share == 1
    assert plan.targets["yard"].gap == 0


def test_a_preset_may_show_a_line():
    site = make_site({"c": {"presets": {"1": ["fence"]}}}, {"fence": FENCE})
    assert planned(site).targets["fence"].share == 1


def test_place_names_the_whole_and_how_much_is_left():
    site = make_site({}, {"fence": FENCE}, mounts={"m": camera()}, obstacles=SHED, planning={"reaction": 9})
    placement = place(site)
    assert placement.posts["m"].targets == ("fence",)
    assert placement.unserved["fence"].endswith("% of it: hidden from m by shed")


def test_the_commands_show_one_target_and_its_blind_stretch(ptzd):
    path = write_site(ptzd.folder, site_data({"c": camera()}, {"fence": FENCE}, obstacles=SHED))
    printed = ptzd("plan", path, "--plot", "plan.png").stdout
    assert "Blind stretches" in printed
    assert "1 only in part" in printed
    assert "#" not in printed
    assert "% of it: hidden from c by shed" in ptzd("check", path).stdout
    [blind] = [
        feature
        for feature in json.loads(ptzd("plan", path, "--geojson").stdout)["features"]
        if "blind" in feature["properties"]
    ]
    assert np.array(blind["geometry"]["coordinates"])[:, 1].tolist() == [40, 40]
    assert {name for view in ptzd.json("views", path)["cameras"]["c"] for name in view["targets"]} == {
        "fence"
    }
