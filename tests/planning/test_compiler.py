"""Machine code, and the folder that it is kept in."""

import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from ptzd.planning.compiler import Kernel, NotCompiled, without_compiling
from ptzd.planning.compiler.bits import lowest_bit

PLANNING = """
import sys
from ptzd.planning.algorithms import make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.problem import Problem
from ptzd.cli.options import DEMO_SITE
from ptzd.site import load_site
plan = make_plan(Problem(load_site(DEMO_SITE), compiled=True), "best", Budget(0).keeping(-300))
print("numba" in sys.modules)
"""


class Pair(NamedTuple):
    table: np.ndarray
    factor: float


def _mixed(pair, word, negate, out):
    out[0] = pair.table[1, 2] * pair.factor + lowest_bit(word)
    return -out[0] if negate else out[0]


def _refuses(value):
    if value < 0:
        raise ValueError
    return value


@pytest.fixture
def shelf(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "shelf"))
    return tmp_path / "shelf"


@pytest.mark.usefixtures("shelf")
def test_machine_code_gives_what_python_gives_for_each_kind_of_argument():
    kernel = Kernel(_mixed)
    for dtype in (float, np.int32):
        for negate in (False, True):
            pair, out = Pair(np.arange(6, dtype=dtype).reshape(2, 3), 0.5), np.zeros(1)
            assert kernel.compiled(pair, 5 << 40, negate, out) == _mixed(pair, 5 << 40, negate, np.zeros(1))
            assert out[0] == 42.5


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        Kernel(_mixed).compiled(Pair(np.zeros((3, 3)).T, 1.0), 1, False, np.zeros(1))


@pytest.mark.usefixtures("shelf")
def test_an_exception_is_not_lost():
    with pytest.raises(RuntimeError):
        Kernel(_refuses).compiled(-1)


def test_kept_code_is_loaded_unless_it_is_damaged(shelf):
    assert Kernel(_refuses).compiled(3) == 3
    [kept] = shelf.iterdir()
    with without_compiling():
        assert Kernel(_refuses).compiled(4) == 4
        kept.write_bytes(kept.read_bytes()[:-10])
        with pytest.raises(NotCompiled):
            Kernel(_refuses).compiled(4)
    assert Kernel(_refuses).compiled(5) == 5


def test_it_runs_with_nowhere_to_keep_the_code(shelf):
    shelf.touch()
    assert Kernel(_refuses).compiled(3) == 3


def test_once_compiled_a_plan_does_not_import_numba():
    for _ in range(2):
        printed = subprocess.check_output([sys.executable, "-c", PLANNING], text=True, timeout=300)
    assert printed.strip() == "False"
