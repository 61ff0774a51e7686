"""Each target's promised and measured gap, kept up to date."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from rich.live import Live
from rich.table import Table
from rich.text import Text

from ptzd.cli.output import console, seconds, table
from ptzd.control.state import target_state
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol

_ON_A_TERMINAL = 0.25
_IN_A_PIPE = 10.0


@asynccontextmanager
async def showing(patrol: Patrol) -> AsyncIterator[None]:
    """Keep the table of gaps up to date while the block runs, and print it once more at the end."""
    out = console()
    with Live(console=out, auto_refresh=False, transient=True) as live:

        async def refresh() -> None:
            while True:
                await asyncio.sleep(_ON_A_TERMINAL if out.is_terminal else _IN_A_PIPE)
                if out.is_terminal:
                    live.update(gap_table(patrol), refresh=True)
                else:
                    out.print(gap_table(patrol))

        refreshing = asyncio.create_task(refresh())
        try:
            yield
        finally:
            refreshing.cancel()
    out.print(gap_table(patrol))


def gap_table(patrol: Patrol) -> Table:
    """Return a table of each target's limit, promised gap and measured gap."""
    rows = []
    for name, watch in patrol.meter.watches.items():
        state = target_state(patrol, name)
        status = Text(f"unwatched for {watch.unwatched_for(now()):.0f} s", "red" if watch.overdue else "dim")
        if watch.cameras:
            status = Text(f"watched by {', '.join(state['watched_by'])}", "green")
        rows.append((name, seconds(watch.max_gap), seconds(state["promised"]), seconds(state["gap"]), status))
    return table("target,>max gap,>promised,>measured,now", rows)
