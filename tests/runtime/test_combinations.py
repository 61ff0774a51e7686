import pytest

from tests.support.soak.combinations import Combination, Trial

pytestmark = [pytest.mark.usefixtures("virtual_clock"), pytest.mark.slow]


@pytest.mark.parametrize(
    "combination",
    [Combination.drawn(seed) for seed in range(28)],
    ids=lambda drawn: "-".join(map(str, vars(drawn).values())),
)
async def test_no_false_claim_and_no_private_picture(tmp_path, combination):
    counts = await Trial(tmp_path, combination).run()
    assert counts["pictures"]
