"""One patrol after another in one process."""

import pytest

from ptzd.control.restarts import serve_with_restarts
from ptzd.site import load_site
from tests.support.sites import two_masts, write_site


async def test_an_error_while_serving_does_not_look_like_a_clean_stop(tmp_path):
    async def fail(patrol, url):
        raise ZeroDivisionError

    path = write_site(tmp_path, two_masts() | {"http": {"port": 0}})
    with pytest.raises(ExceptionGroup) as raised:
        await serve_with_restarts(load_site(path), path, tmp_path, fail)
    assert raised.group_contains(ZeroDivisionError)
