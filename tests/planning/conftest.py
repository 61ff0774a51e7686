import pytest

from ptzd.planning import problem


@pytest.fixture(autouse=True)
def _compiled_sweeps(monkeypatch):
    """A process that plans many small sites gains by loading them. `test_views` holds the plain ones to the same."""
    monkeypatch.setattr(problem, "_MOST_PLAIN_WORK", 0)
