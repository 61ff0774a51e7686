import pytest

from tests.support.soak.combinations import Combination, Trial
from tests.support.soak.timed_combinations import TimedTrial, drawn

pytestmark = [pytest.mark.usefixtures("virtual_clock"), pytest.mark.slow]


@pytest.mark.parametrize(
    "combination",
    [Combination.drawn(seed) for seed in range(28)],
    ids=lambda drawn: "-".join(map(str, vars(drawn).values())),
)
async def test_no_false_claim_and_no_private_picture(tmp_path, combination):
    counts = await Trial(tmp_path, combination).run()
    assert counts["pictures"]


@pytest.mark.parametrize(
    "combination",
    [drawn(seed) for seed in range(7)],
    ids=lambda drawn: "-".join(map(str, vars(drawn).values())),
)
async def test_nor_from_a_head_that_is_steered_by_picture(tmp_path, combination):
    counts = await TimedTrial(tmp_path, combination).run()
    assert counts["pictures"]
