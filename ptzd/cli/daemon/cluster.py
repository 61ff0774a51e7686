"""ptzd cluster"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptzd.cli.options import Json
from ptzd.errors import BadInput

if TYPE_CHECKING:
    from ptzd.cluster.etcd import Etcd
    from ptzd.cluster.roster import Roster


def cluster(
    site_path: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", show_default="the service's", help="It names the etcd.")
    ] = None,
    hand_over: Annotated[
        bool, typer.Option("--hand-over", help="Move that site to a standby, as for maintenance.")
    ] = False,
    to: Annotated[
        str | None,
        typer.Option(metavar="NODE", show_default="preferred, or least busy", help="Which standby."),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the sites of a cluster, with their nodes and the one that is active."""
    from ptzd.cli import output
    from ptzd.cli.daemon_lookup import ask_etcd, service_sites
    from ptzd.cli.whole_site import read_settings
    from ptzd.cluster import handing_over
    from ptzd.cluster.roster import read_rosters

    paths = [site_path] if site_path else service_sites()
    if not paths or ((hand_over or to) and len(paths) > 1):
        raise BadInput("name the site file")
    site = read_settings(paths[0])
    if (settings := site.cluster) is None:
        raise BadInput(
            f'{paths[0]} has no cluster section; add one, like cluster: {{etcd: ["http://host:2379"]}}'
        )

    async def work(etcd: "Etcd") -> dict[str, Any]:
        if hand_over or to:
            successor = await handing_over.hand_over(etcd, site.name, to, settings.prefer)
            output.note(f"{successor.name} has {site.name} now.")
        return {name: _as_json(roster) for name, roster in (await read_rosters(etcd)).items()}

    sites = ask_etcd(settings, work)
    if as_json:
        output.print_json({"sites": sites})
        return
    rows = []
    for name, listed in sites.items():
        for node in listed["nodes"]:
            differs = (
                f"its site file differs in {', '.join(node['differs_in'])}" if node["differs_in"] else ""
            )
            rows.append((name, node["name"], node["role"], node["url"], differs))
        if listed["active"] is None:
            rows.append((name, "", "", "", "no node is active"))
    output.console().print(
        output.table("site,node,role,address, ", rows) if rows else "No node has joined yet."
    )


def _as_json(roster: "Roster") -> dict[str, Any]:
    active = roster.active
    nodes = [
        {
            "name": node.name,
            "role": "active" if node is active else "standby",
            "url": node.url,
            "machine": node.machine,
            "differs_in": node.differs_from(active) if active else [],
        }
        for node in roster.nodes.values()
    ]
    return {"active": active and active.name, "nodes": sorted(nodes, key=lambda node: str(node["role"]))}
