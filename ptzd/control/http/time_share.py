"""Keeping readers from crowding out moves. An answer's cost grows with the site, so the limit is on time."""

import asyncio
from collections.abc import Callable

from aiohttp import web
from aiohttp.typedefs import Handler

from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import respond
from ptzd.runtime.clock import now
from ptzd.runtime.rate_limit import RateLimit

SHARE_OF_THE_TIME = 0.2
MOST_WAITING = 50


def time_shared(answer: Callable[[web.Request], web.Response]) -> Handler:
    """Wrap a handler so that it takes no more than its share of the loop's time.

    Requests take turns, with a rest after each in proportion to the work that it took.
    """
    turn = asyncio.Lock()
    waiting = 0
    seconds = RateLimit(SHARE_OF_THE_TIME)

    async def in_turn(request: web.Request) -> web.Response:
        nonlocal waiting
        if waiting >= MOST_WAITING:
            return respond(Reply.error(f"{MOST_WAITING} requests for this are waiting; slow down", 429))
        waiting += 1
        try:
            async with turn:
                await asyncio.sleep(seconds.seconds_in_debt())
                began = now()
                response = answer(request)
                seconds.spend(now() - began)
                return response
        finally:
            waiting -= 1

    return in_turn
