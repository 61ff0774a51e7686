"""The suite does not run the benchmarks, so this keeps them from falling behind a rename."""

from importlib import import_module

import pytest

from tests.support.shared import ROOT


@pytest.mark.parametrize("name", sorted(page.stem for page in (ROOT / "docs/benchmarks").glob("*.md")))
def test_each_page_has_a_benchmark_that_loads(name):
    assert callable(import_module(f"benchmarks.{name}").main)
