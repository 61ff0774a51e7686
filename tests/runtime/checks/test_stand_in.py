import pytest

from tests.support.outside.spoilt_dome import checks_to_alarm, confirmed_patrol, knock

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("faults", [("fogged", "frozen"), ("out of focus", "slipping")])
async def test_each_fault_raises_its_alarm(faults):
    async with confirmed_patrol(zoom=3, stops=2) as running:
        for fault in faults:
            assert await checks_to_alarm(*running, fault) <= 3


@pytest.mark.parametrize("zoom", [1, 19])
async def test_a_knock_is_corrected(zoom):
    async with confirmed_patrol(zoom, stops=2) as (dome, site, _):
        _, left = await knock(dome, site, 2.4, -1.8)
        assert left <= 0.2
        assert not site.told("view_wrong")
