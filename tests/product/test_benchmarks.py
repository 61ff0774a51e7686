"""The suite does not run the benchmarks, so this keeps them from falling behind a rename."""

from functools import partial
from importlib import import_module

import pytest

from benchmarks.support import baselines, sites
from ptzd.planning.problem import Problem
from tests.support.shared import ROOT


@pytest.mark.parametrize("name", sorted(page.stem for page in (ROOT / "docs/benchmarks").glob("*.md")))
def test_each_page_has_a_benchmark_that_loads(name):
    assert callable(import_module(f"benchmarks.{name.replace('-', '_')}").main)


@pytest.mark.parametrize(
    "generate", [baselines.b_efa, partial(baselines.discrete, step=10)], ids=["b-efa", "discrete"]
)
def test_the_papers_baselines_find_views_and_none_that_the_planner_lacks(generate):
    site = sites.cube(0, 1, 20)
    [ours] = Problem(site).all_views.values()
    [theirs] = baselines.WithViews(site, generate).all_views.values()
    assert len(theirs) > 1
    assert all(any(view.targets <= found.targets for found in ours) for view in theirs)
