import itertools
import random

import numpy as np
import pytest

from ptzd.planning.best.budget import Budget
from ptzd.site import Site, load_site
from ptzd.survey import placement_exact as exact_module
from ptzd.survey.placement import candidates, place
from ptzd.survey.placement_exact import exact
from ptzd.survey.placement_options import Options
from ptzd.survey.placement_tadptz import tadptz
from tests.support.shared import shared
from tests.support.sites import camera, random_site, site_data, target, write_site
from tests.support.truth.geometry import TrueCamera


def with_mounts(site, reaction):
    rng = random.Random(0)
    mounts = {
        name: chosen.model_dump(exclude_unset=True)
        | {"pan": chosen.pan or "endless", "cost": rng.choice([1, 2, 5])}
        for name, chosen in site.cameras.items()
    }
    planning = site.planning.model_copy(update={"reaction": reaction})
    return Site.model_validate(dict(site) | {"cameras": {}, "mounts": mounts, "planning": planning})


def options_of(sets, mounts=None, costs=None):
    serves = np.array([[target in served for target in range(12)] for served in sets])
    mounts = np.array(mounts or range(len(sets)))
    return Options([""] * len(sets), mounts, np.array(costs or [1.0] * len(sets))[mounts], serves)


def test_the_recheck_drops_a_camera_that_later_ones_make_needless():
    assert sorted(tadptz(options_of([{1, 2, 3, 4}, {0, 1, 2}, {3, 4, 5}]))) == [1, 2]


@pytest.mark.parametrize("all_at_once", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_exact_matches_brute_force(seed, all_at_once, monkeypatch):
    monkeypatch.setattr(exact_module, "_SMALL", 1000 * all_at_once)
    rng = random.Random(seed)
    sets = [set(rng.sample(range(12), rng.randint(2, 5))) for _ in range(12)]
    options = options_of(sets, sorted([*range(6)] * 2), [rng.choice([0.0, 1.0, 2.5, 7.0]) for _ in range(6)])
    picks = itertools.product(*([[], [2 * mount], [2 * mount + 1]] for mount in range(6)))
    best = min(options.rank([*itertools.chain(*pick)]) for pick in picks)
    solved = exact(options, Budget(60))
    assert options.rank(solved.chosen) == best
    assert solved.optimal is True
    assert solved.bound == pytest.approx(best[1])
    hurried = exact(options, Budget(0))
    assert hurried.bound <= options.rank(hurried.chosen)[1]


@pytest.mark.parametrize("seed", range(3))
def test_every_claim_has_a_pose_in_reach_and_more_time_never_costs_more(seed):
    ranks = []
    for reaction in (0, 0.8, 1.5):
        site = with_mounts(random_site(seed, cameras=4, targets=14), reaction)
        placement, everywhere = place(site, budget=Budget(60)), candidates(site)[0].site
        ranks.append((len(placement.unserved), placement.cost))
        for name, post in placement.posts.items():
            truth, head = TrueCamera(everywhere, name), site.mounts[name].usable
            assert head.reaches(post.rest)
            assert truth.shows(post.rest) >= set(post.in_view)
            assert seen_within(truth, head, post.rest, reaction) >= set(post.targets)
    assert ranks == sorted(ranks, reverse=True)
    assert ranks[0] > ranks[-1]


def seen_within(truth, head, rest, seconds):
    """By a sweep over all that the head can get to."""
    turning, seen = max(0, seconds - head.settle), set()
    factor = head.zoom ** (turning / head.zoom_time)
    tilts = np.clip(rest.tilt + np.linspace(-1, 1, 41) * turning * head.tilt_speed, *head.tilt)
    pans = np.clip(rest.pan + np.linspace(-1, 1, 61) * turning * head.pan_speed, *(head.pan or (-999, 999)))
    zooms = np.clip(truth.needs, max(1, rest.zoom / factor), min(head.zoom, rest.zoom * factor))
    for pan, zoom in itertools.product(set(pans), set(zooms)):
        seen.update(truth.names[truth.masks(pan, tilts, zoom, grace=1e-3).any(axis=0)])
    return seen


@pytest.mark.parametrize(
    ("reaction", "pan", "cost"), [(0.5, "endless", 2), (0.75, "endless", 1), (0.75, [-179, 179], 2)]
)
def test_the_reaction_time_is_spent_on_real_moves(reaction, pan, cost):
    """90 degrees apart and 55 in a picture: each way takes 0.5 s to settle, and 0.2 s to turn."""
    mounts = {"a": camera(pan=pan), "b": camera(0.1, pan=pan)}
    data = site_data(
        {}, {"one": target(135), "two": target(225)}, mounts=mounts, planning={"reaction": reaction}
    )
    assert place(Site.model_validate(data)).cost == cost


def test_a_crowd_of_targets_is_served_as_claimed():
    site = with_mounts(random_site(5, cameras=3, targets=200), 1.5)
    problem, costs = candidates(site)
    options = Options.of(problem, costs)
    assert max(len(problem.sight(name).names) for name in costs) > 80
    assert len(site.targets) - len(place(site, "tadptz").unserved) >= options.served(tadptz(options)).sum()


def test_the_optimum_of_cover_300():
    site = load_site(shared("sites/cover-300.yaml"))
    mounts = {
        name: placed.model_dump(exclude_unset=True) | {"pan": "endless"}
        for name, placed in site.cameras.items()
    }
    placement = place(Site.model_validate(dict(site) | {"cameras": {}, "mounts": mounts}), budget=Budget(60))
    assert placement.cost == 92
    assert len(placement.unserved) == 0
    assert placement.optimal is True


def test_the_command_counts_installed_cameras_as_free_and_writes_a_site(ptzd):
    mounts = {"cheap": camera(200, 0, cost=2), "dear": camera(201, 0, cost=9), "idle": camera(1, 0)}
    for mount in mounts.values():
        mount |= {"range": 60, "url": None}
    targets = {"gate": target(0), "dock": target(0, around=(200, 0)), "moon": target(0, 9000)}
    site = write_site(ptzd.folder, site_data({"mast": camera(range=60)}, targets, mounts=mounts))
    result = ptzd.json("place", site, "-o", "chosen.yaml", "--plot", "place.png", "--time-limit", 60)
    assert result["cost"] == 2
    assert list(result["cameras"]) == ["mast", "cheap"]
    assert "too far" in result["unserved"]["moon"]
    assert (ptzd.folder / "place.png").stat().st_size > 5000
    assert ptzd.json("plan", "chosen.yaml")["targets"]["dock"]["gap"] == 0
    assert (
        "1 new camera at a cost of 2"
        in ptzd("place", site, "--algorithm", "tadptz", "--strict", status=1).stdout
    )
