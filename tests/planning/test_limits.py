"""Planning where the site is too dense to list, or the planner is not compiled."""

import json
import os
import subprocess
import sys

from ptzd.planning.algorithms import first_plan
from ptzd.planning.geometry import shortlist
from ptzd.planning.problem import Problem
from tests.support.sites import camera, random_site, site_data, target, write_site

UNCOMPILED = """
import json, sys
from pathlib import Path
from ptzd.planning.algorithms import make_plan
from ptzd.planning.compiler import was_refused, without_compiling
from ptzd.planning.problem import Problem
from ptzd.site.readers.site_file import read_site_file
with without_compiling():
    plan = make_plan(Problem(read_site_file(Path(sys.argv[1])).site))
print(json.dumps(plan.as_json() | {"refused": was_refused()}))
"""


def seen(plan):
    return {name for name, promise in plan.targets.items() if promise.gap is not None}


def test_the_nearest_few_cameras_see_all_that_every_camera_does(monkeypatch):
    monkeypatch.setattr(shortlist, "_MOST_PAIRS", 10)
    monkeypatch.setattr(shortlist, "_MOST_FOR_A_TARGET", 2)
    site = random_site(3, cameras=12, targets=40)
    problem = Problem(site, nearest=1)
    plan = first_plan(problem)
    assert seen(plan) == seen(first_plan(Problem(site)))
    assert sum(map(len, problem.shortlist.values())) < 4 * len(site.targets)
    assert "nearest few" in plan.notes[0]


def test_progress_is_told_until_the_views_are_known():
    problem = Problem(random_site(0))
    problem.views("c0")
    assert problem.progress() == "Finding views: 1 of 3 cameras"
    assert problem.all_views
    assert problem.progress() is None


def test_before_compiling_a_plan_still_shows_every_target_and_says_so(tmp_path):
    targets = {f"t{bearing}": target(bearing) for bearing in range(0, 360, 3)}
    path = write_site(tmp_path, site_data({"c": camera()}, targets))
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = subprocess.check_output([sys.executable, "-c", UNCOMPILED, path], env=empty_cache, timeout=120)
    plan = json.loads(printed)
    assert plan["refused"]
    assert "not compiled yet" in plan["notes"][0]
    assert all(promise["gap"] is not None for promise in plan["targets"].values())
