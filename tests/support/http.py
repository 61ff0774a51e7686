from contextlib import asynccontextmanager

from ptzd.control.http.port import opened


@asynccontextmanager
async def listening(settings, routes):
    async with opened(settings, "yard", None) as port, port.answering(routes):
        yield port.url
