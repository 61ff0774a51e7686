"""The papers' worked examples."""

import numpy as np
import pytest

from ptzd.planning.algorithms import make_plan
from ptzd.planning.evaluation.grading import GradedView
from ptzd.planning.geometry.views import View
from ptzd.planning.problem import Problem
from ptzd.planning.published import cover
from ptzd.planning.published.ecrs import ecrs
from ptzd.planning.published.sdmp import sdmp, sdmp_r
from tests.support.sites import camera, make_site, target


def sets(*members):
    return [frozenset(targets) for targets in members]


FIGURE_5_2 = {
    "S1": sets("", "", "28", "56"),
    "S2": sets("28", "1", "", "347"),
    "S3": sets("56", "234", "7", ""),
}


def served(chosen):
    return set().union(*(FIGURE_5_2[name][index] for name, indexes in chosen.items() for index in indexes))


def test_sdmp_serves_figure_5_2_with_two_sectors_each():
    chosen = sdmp(FIGURE_5_2)
    assert served(chosen) == set("12345678")
    assert chosen["S2"][0] == 1
    assert max(map(len, chosen.values())) == 2


def test_sdmp_r_serves_figure_5_2_with_the_least_delay():
    def delay(indexes):
        ordered = sorted(set(indexes))
        turns = [(b - a) % 4 for a, b in zip(ordered, ordered[1:] + ordered[:1], strict=True)]
        return len(ordered) + sum(min(turn, 4 - turn) for turn in turns)

    chosen = sdmp_r(
        FIGURE_5_2, lambda _, taken: np.array([delay([*taken, index]) for index in range(4)], float)
    )
    assert served(chosen) == set("12345678")
    assert max(map(delay, chosen.values())) == 4


@pytest.mark.parametrize(("sectors", "crossed"), [((0, 2, 3), 6), ((0, 3, 6), 8)])
def test_sdmp_r_turns_back_within_a_half_circle_and_goes_round_otherwise(sectors, crossed):
    """The two cases of figure 5.3, with sectors of 45 degrees that take a second to cross."""
    rig = camera(z=1, hfov=20, zoom=1, pan_speed=45, settle=0)
    site = make_site({"c": rig}, {f"t{sector}": target(45 * sector) for sector in sectors})
    assert make_plan(Problem(site), "sdmp-r").cameras["c"].cycle == pytest.approx(3 * 2 + crossed, abs=0.01)


def test_ecrs_follows_table_1():
    demands = {"1": (10, 4), "2": (1, 2), "3": (5, 4), "4": (5, 2), "5": (10, 6), "6": (1, 4)}

    def views(*members):
        return [GradedView(View("", shown), sum(demands[t][0] for t in shown)) for shown in sets(*members)]

    found = {"c1": views("1", "23", "3", "4"), "c2": views("5", "6", "3")}
    dwells = ecrs(found, demands, lambda _, spent: 10 - sum(spent.values()))
    assert dwells == {"c1": {0: 4, 1: 4, 3: 2}, "c2": {0: 6, 1: 4}}


def test_ecrs_puts_a_target_on_the_edge_of_the_band_and_ecrs_c_on_the_axis():
    problem = Problem(make_site({"c": camera(z=1)}, {"t": target(50)}, planning={"objective": "grade"}))
    pans = [make_plan(problem, name).cameras["c"].stops[0].goal.pan for name in ("ecrs", "ecrs-c")]
    assert pans == pytest.approx([40, 50], abs=0.05)


FIGURE_3 = {"c1": sets("1", "23"), "c2": sets("23", "5"), "c3": sets("23", "5"), "c4": sets("34", "5")}


@pytest.mark.parametrize(
    ("pick", "covered"), [("cga", "2345"), ("cfa", "2345"), *((p, "12345") for p in ("gtoh", "ptoh", "htoh"))]
)
def test_only_the_target_oriented_heuristics_cover_the_lonely_target_of_figure_3(pick, covered):
    chosen = cover.select(FIGURE_3, getattr(cover, pick))
    assert set().union(*(FIGURE_3[name][index] for name, index in chosen.items())) == set(covered)


def test_htoh_ends_as_in_figure_4():
    assert cover.select(FIGURE_3, cover.htoh) == {"c1": 0, "c4": 0, "c2": 0, "c3": 1}
