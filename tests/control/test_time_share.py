import asyncio
from collections import Counter

import pytest
from aiohttp import web

from ptzd.control.http.time_share import MOST_WAITING, SHARE_OF_THE_TIME, time_shared
from ptzd.runtime.clock import now

pytestmark = pytest.mark.usefixtures("virtual_clock")


async def test_a_flood_of_readers_gets_only_its_share_of_the_time():
    loop, began = asyncio.get_running_loop(), now()

    @time_shared
    def costly(_):
        loop._selector.select(0.05)  # moves the virtual clock
        return web.Response()

    replies = await asyncio.gather(*(costly(None) for _ in range(80)))
    assert Counter(reply.status for reply in replies) == {200: MOST_WAITING, 429: 80 - MOST_WAITING}
    assert MOST_WAITING * 0.05 / (now() - began) == pytest.approx(SHARE_OF_THE_TIME, rel=0.05)
    assert (await costly(None)).status == 200
