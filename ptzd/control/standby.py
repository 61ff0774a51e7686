"""What a standby answers over HTTP: its role, and where the active node is."""

from collections.abc import Awaitable, Callable
from html import escape
from typing import Any

from aiohttp import web

from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import respond
from ptzd.control.http.metrics import metrics_route
from ptzd.control.node_standing import Standing

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark"><meta http-equiv="refresh" content="3">
<title>ptzd standby</title><h1>Standby</h1><p>{}</p></html>
"""


def standby_routes(
    site: str, standing: Standing, reload: Callable[[], Awaitable[Reply]]
) -> list[web.RouteDef]:
    """Return a standby's routes, which give its state and metrics, reload it, and refuse other commands."""

    async def state(_: web.Request) -> web.Response:
        said = standing.as_json() | {"role": "standby"}
        return web.json_response({"name": site, **said, "reason": _explained(said)})

    async def reload_here(_: web.Request) -> web.Response:
        return respond(await reload())

    async def refuse(_: web.Request) -> web.Response:
        said = standing.as_json() | {"role": "standby"}
        return respond(Reply(Reply.error(_explained(said), 503).body | said, 503))

    async def page(_: web.Request) -> web.Response:
        """Answer with a link to the active node. This needs no token, so it tells nothing more."""
        url = (standing.as_json()["active"] or {}).get("url") or ""
        link = f'<a href="{escape(url)}/">Go to the active node.</a>'
        words = link if url.startswith("http") else "`ptzd cluster` says which node is active, if any."
        return web.Response(text=_PAGE.format(words), content_type="text/html")

    return [
        web.get("/api/state", state),
        web.post("/api/reload", reload_here),
        web.route("*", "/api/{rest:.*}", refuse),
        metrics_route(standing),
        web.get("/", page),
    ]


def _explained(said: dict[str, Any]) -> str:
    active = said["active"]
    if said["cluster_error"]:
        rest = f"and knows of no active node: {said['cluster_error']}"
    elif not active or active["node"] == said["node"]:
        rest = "and the site is changing hands; try again in a moment"
    elif active["url"]:
        rest = f"and {active['node']} is active, at {active['url']}"
    else:
        rest = (
            f"and {active['node']} is active, but listens only on its own machine; go there, or set http.host"
        )
    return f"{said['node']} is a standby, {rest}"
