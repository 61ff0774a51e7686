import asyncio

import numpy as np
import pytest

from ptzd.commissioning.knock import Knock
from ptzd.runtime.storage import aim_corrections
from ptzd.runtime.storage.store import Directory
from ptzd.site import Site
from tests.runtime.checks.test_patrol import ring


@pytest.mark.parametrize("tilt", [0, -4])
def test_a_sweep_after_a_corrected_knock_blanks_where_the_zone_truly_is(tmp_path, tilt):
    site = Site.model_validate(ring())
    asyncio.run(aim_corrections.save(Directory(tmp_path), "c", site.cameras["c"], (5, tilt)))
    by_readings = np.zeros((180, 360, 3), np.uint8)
    by_readings[90 + 20, 180 + 100] = 255
    shifted = Knock.of(site, "c", tmp_path).allowed_for(by_readings, site, "c", tmp_path)
    assert np.argwhere(shifted[..., 0]).tolist() == [[90 + 20 - tilt, 180 + 105]]
