"""Asking a site's active node to make way, as for maintenance."""

import asyncio
from collections import Counter
from collections.abc import Sequence

from ptzd.cluster.etcd import Etcd, put
from ptzd.cluster.keys import Keys
from ptzd.cluster.roster import HandoverRequest, Node, read_roster, read_rosters
from ptzd.errors import Failure, unknown

_DEADLINE = 15


async def hand_over(etcd: Etcd, site: str, to: str | None, prefer: Sequence[str]) -> Node:
    """Move a site to a standby, and return the node that then has it. Raises Failure.

    By default that is the most preferred standby, or else the one with the fewest sites.
    """
    rosters = await read_rosters(etcd)
    if site not in rosters:
        raise unknown("site", site, rosters)
    roster = rosters[site]
    if roster.holder is None or roster.active is None:
        raise Failure(f"{site} has no active node")
    if to == roster.active.name:
        return roster.active
    standbys = [node.name for node in roster.standbys]
    if not standbys:
        raise Failure(f"{site} has no standby, so {roster.active.name} keeps it; start one first")
    if to is not None and to not in standbys:
        raise unknown("standby", to, standbys)
    load = Counter(other.active.name for other in rosters.values() if other.active)
    to = to or next((name for name in prefer if name in standbys), min(standbys, key=load.__getitem__))
    request = HandoverRequest(term=roster.holder.value.decode(), to=to)
    await etcd.change(
        put(Keys(site).handover, request.model_dump_json().encode(), await etcd.grant(_DEADLINE))
    )
    for _ in range(10 * _DEADLINE):
        await asyncio.sleep(0.1)
        later = await read_roster(etcd, site)
        if later.holder and later.active and later.holder.value != roster.holder.value:
            if later.active.name != to:
                raise Failure(
                    f"{to} did not take {site}, and {later.active.name} has it; see the log of {to}"
                )
            return later.active
    raise Failure(f"{site} was not handed over within {_DEADLINE} s; see the log of {roster.active.name}")
