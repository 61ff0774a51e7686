"""Calling a URL at intervals, so that something outside notices when ptzd stops."""

import asyncio
import math
from collections.abc import Callable

import aiohttp

from ptzd.errors import Failure
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.signals import Signals
from ptzd.site import Site
from ptzd.site.model.messages import Heartbeat
from ptzd.site.model.secrets import expand

_DEADLINE = 10.0


class Pulse:
    """The caller of the heartbeat URL. It runs on the patrol's loop, so it stops when that does."""

    def __init__(self, site: Callable[[], Site], signals: Signals) -> None:
        self._site = site
        self._signals = signals
        self._site_changed = asyncio.Event()

    def use_site(self) -> None:
        """Look at the site's heartbeat settings again, and beat at once if they have changed."""
        self._site_changed.set()

    async def run(self) -> None:
        """Call the URL at each interval until cancelled, and announce the first of a run of failures."""
        is_failing = False
        while True:
            settings, began = self._site().heartbeat, now()
            try:
                if settings:
                    await beat(settings)
                is_failing = False
            except Failure as error:
                if not is_failing:
                    self._signals.announce("heartbeat_failed", warn=True, reason=str(error))
                is_failing = True
            due = began + settings.every if settings else math.inf
            while await wait_for(self._site_changed, due) and self._site().heartbeat == settings:
                pass


async def beat(settings: Heartbeat) -> None:
    """Call the heartbeat URL once. On an error, raise a Failure that quotes none of the URL."""
    url = expand(settings.url.get_secret_value())
    try:
        async with (
            asyncio.timeout(_DEADLINE),
            aiohttp.ClientSession(trust_env=True) as session,
            session.get(url) as reply,
        ):
            if reply.status >= 400:
                raise Failure(f"heartbeat.url answered with error {reply.status}; check it")
    except (aiohttp.ClientError, OSError, ValueError):
        raise Failure("heartbeat.url could not be reached; check it, and the network") from None
