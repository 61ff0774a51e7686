import logging

import pytest

from ptzd import logs
from tests.support.soak import soak

TOTALS = "monitoring.daily_totals"


@pytest.mark.usefixtures("virtual_clock")
@pytest.mark.slow
async def test_a_day_of_trouble(tmp_path, capsys, monkeypatch):
    # Idle bookkeeping would take most of the time. The benchmark's week runs at the real rates.
    for name, seconds in {"patrol._TICK": 2, f"{TOTALS}._SAMPLE": 10, f"{TOTALS}._WRITE": 600}.items():
        monkeypatch.setattr(f"ptzd.runtime.{name}", seconds)
    logs.configure(logging.ERROR)
    troubles, objects = await soak(tmp_path, hours=24, seed=1)
    assert troubles.pop("beyond a limit") == 0
    assert len(troubles) == 9
    assert objects[-1] - objects[15] < 1000
    assert capsys.readouterr().err == ""
